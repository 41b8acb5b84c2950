//! Answers kept for a while, so that a layer costs no round trip for each request.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::time::{Duration, Instant};

use bytes::Bytes;

use super::client::Client;
use crate::change::Change;
use crate::error::{ErrorKind, Result};
use crate::file::File;
use crate::metadata::Metadata;
use crate::path::VfsPath;
use crate::provider::{Listener, Listing, Subscriber};

/// What an entry or a listed name is counted as, beside its text.
const OVERHEAD: u64 = 512;

pub(super) struct Cache {
    max_bytes: u64,
    lifetime: Duration,
    state: Mutex<State>,
}

#[derive(Default)]
struct State {
    entries: HashMap<Question, Entry>,
    /// Every entry's question, least recently used first.
    by_use: BTreeMap<u64, Question>,
    uses: u64,
    bytes: u64,
    /// Counts writes, so that an answer that was on its way during one is not kept.
    writes: u64,
}

#[derive(Clone, PartialEq, Eq, Hash)]
enum Question {
    WhatIs(VfsPath),
    WhatIsIn(VfsPath),
}

#[derive(Clone)]
#[expect(clippy::large_enum_variant, reason = "most answers are the large one")]
enum Answer {
    /// `NotFound` or `NotADirectory`.
    Refusal(ErrorKind),
    Found(Metadata, Option<Bytes>),
    Listing(Listing),
}

struct Entry {
    answer: Answer,
    asked: Instant,
    last_use: u64,
    bytes: u64,
}

impl Cache {
    pub fn new(max_bytes: u64, lifetime: Duration) -> Self {
        Self { max_bytes, lifetime, state: Mutex::default() }
    }

    pub fn metadata(&self, path: &VfsPath, client: &Client) -> Result<Metadata> {
        let question = Question::WhatIs(path.clone());
        match self.recall(&question) {
            Some(Answer::Refusal(kind)) => Err(kind.into()),
            Some(Answer::Found(metadata, _)) => Ok(metadata),
            _ => self.ask(question, || client.metadata(path), |it| Answer::Found(it.clone(), None)),
        }
    }

    pub fn open(&self, path: &VfsPath, client: &Client) -> Result<File> {
        let question = Question::WhatIs(path.clone());
        match self.recall(&question) {
            Some(Answer::Refusal(kind)) => Err(kind.into()),
            Some(Answer::Found(found, _)) if found.is_dir() => Err(ErrorKind::IsADirectory.into()),
            Some(Answer::Found(metadata, Some(content))) => Ok(File::from_bytes(metadata, content)),
            _ => {
                let largest = self.max_bytes / 8;
                self.ask(
                    question,
                    || client.open(path, largest),
                    |file| {
                        let content =
                            file.as_bytes().filter(|content| content.len() as u64 <= largest);
                        Answer::Found(file.metadata().clone(), content.cloned())
                    },
                )
            }
        }
    }

    pub fn list(&self, path: &VfsPath, client: &Client) -> Result<Listing> {
        let question = Question::WhatIsIn(path.clone());
        match self.recall(&question) {
            Some(Answer::Refusal(kind)) => Err(kind.into()),
            Some(Answer::Listing(listing)) => Ok(listing),
            _ => self.ask(question, || client.list(path), |it| Answer::Listing(it.clone())),
        }
    }

    /// Forgets `path`, what is below it, and the folders above it.
    pub fn forget(&self, path: &VfsPath) {
        let mut state = self.state();
        state.writes += 1;
        let is_related = |question: &&Question| {
            question.path().below(path).is_some() || path.below(question.path()).is_some()
        };
        let related: Vec<_> = state.entries.keys().filter(is_related).cloned().collect();
        related.iter().for_each(|question| state.remove(question));
    }

    fn recall(&self, question: &Question) -> Option<Answer> {
        let state = &mut *self.state();
        let entry = state.entries.get_mut(question)?;
        if entry.asked.elapsed() >= self.lifetime {
            state.remove(question);
            return None;
        }
        state.uses += 1;
        let question = state.by_use.remove(&entry.last_use)?;
        state.by_use.insert(state.uses, question);
        entry.last_use = state.uses;
        Some(entry.answer.clone())
    }

    fn ask<T>(
        &self,
        question: Question,
        ask: impl FnOnce() -> Result<T>,
        to_keep: impl FnOnce(&T) -> Answer,
    ) -> Result<T> {
        let (asked, writes) = (Instant::now(), self.state().writes);
        let result = ask();
        let answer = match result.as_ref().map_err(crate::error::Error::kind) {
            Ok(found) => to_keep(found),
            Err(kind @ (ErrorKind::NotFound | ErrorKind::NotADirectory)) => Answer::Refusal(kind),
            Err(ErrorKind::IsADirectory) => Answer::Found(Metadata::dir(), None),
            Err(_) => return result,
        };
        let bytes = OVERHEAD + 2 * question.path().len() as u64 + answer.bytes();
        let mut state = self.state();
        state.remove(&question);
        if state.writes == writes && bytes <= self.max_bytes {
            while state.bytes > self.max_bytes - bytes
                && let Some((_, oldest)) = state.by_use.pop_first()
            {
                state.remove(&oldest);
            }
            state.uses += 1;
            state.bytes += bytes;
            let last_use = state.uses;
            state.by_use.insert(last_use, question.clone());
            state.entries.insert(question, Entry { answer, asked, last_use, bytes });
        }
        result
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl State {
    fn remove(&mut self, question: &Question) {
        if let Some(entry) = self.entries.remove(question) {
            self.by_use.remove(&entry.last_use);
            self.bytes -= entry.bytes;
        }
    }
}

impl Question {
    fn path(&self) -> &VfsPath {
        let (Self::WhatIs(path) | Self::WhatIsIn(path)) = self;
        path
    }
}

impl Answer {
    fn bytes(&self) -> u64 {
        match self {
            Self::Refusal(_) => 0,
            Self::Found(metadata, content) => {
                let custom = metadata.attributes().custom().iter();
                let custom: usize = custom.map(|(name, value)| name.len() + value.len()).sum();
                (custom + content.as_ref().map_or(0, Bytes::len)) as u64
            }
            Self::Listing(listing) => {
                listing.items.iter().map(|item| OVERHEAD + item.name.len() as u64).sum()
            }
        }
    }
}

/// Forgets what has changed before `subscriber` hears of it, so that its next read is fresh.
pub(super) struct Forgetting {
    pub cache: Arc<Cache>,
    pub subscriber: Subscriber,
}

impl Listener for Forgetting {
    fn wants(&self, file: &VfsPath) -> bool {
        self.subscriber.wants(file)
    }

    fn wants_below(&self, folder: &VfsPath) -> bool {
        self.subscriber.wants_below(folder)
    }

    fn report(&self, change: Change) {
        self.cache.forget(change.path());
        self.subscriber.report(change);
    }
}
