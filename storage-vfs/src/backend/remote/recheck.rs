//! Watching a service that cannot list, by asking again about the paths that were looked up.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError, Weak};
use std::time::{Duration, SystemTime};

use super::client::Client;
use crate::change::{Change, ChangeKind};
use crate::error::{Error, Result};
use crate::metadata::Metadata;
use crate::path::VfsPath;
use crate::provider::{Subscriber, Subscription};

/// Requests may name any number of missing files.
const MOST_PATHS: usize = 10_000;

/// `None` where no file is.
type Version = Option<(u64, Option<SystemTime>, Option<String>)>;

#[derive(Clone, Default)]
pub(super) struct Recheck(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    seen: HashMap<VfsPath, Version>,
    /// Not empty exactly while the thread runs.
    subscribers: Vec<Weak<Subscriber>>,
}

impl Recheck {
    /// Notes the answer that a caller got.
    pub fn note(&self, path: &VfsPath, answer: Result<&Metadata, &Error>) {
        let Some(version) = version_in(answer) else { return };
        // A subscriber has yet to hear of any difference from what is noted.
        let is_watched = self.subscribers().any(|subscriber| subscriber.wants(path));
        let mut state = self.state();
        if state.seen.len() >= MOST_PATHS && version.is_some() {
            state.seen.retain(|_, version| version.is_some());
        }
        let has_room = state.seen.len() < MOST_PATHS;
        match state.seen.get_mut(path) {
            Some(seen) if !is_watched => *seen = version,
            None if has_room => drop(state.seen.insert(path.clone(), version)),
            _ => {}
        }
    }

    pub fn subscribe(
        &self,
        client: &Client,
        interval: Duration,
        subscriber: Subscriber,
    ) -> Result<Subscription> {
        let (subscriber, mut state) = (Arc::new(subscriber), self.state());
        if state.subscribers.is_empty() {
            let (recheck, client) = (self.clone(), client.clone());
            let thread = std::thread::Builder::new().name("vfs-watcher".into());
            thread.spawn(move || recheck.run(&client, interval))?;
        }
        state.subscribers.retain(|subscriber| subscriber.strong_count() > 0);
        state.subscribers.push(Arc::downgrade(&subscriber));
        Ok(Subscription::new(subscriber))
    }

    fn run(&self, client: &Client, interval: Duration) {
        loop {
            std::thread::sleep(interval);
            let mut state = self.state();
            state.subscribers.retain(|subscriber| subscriber.strong_count() > 0);
            if state.subscribers.is_empty() {
                return;
            }
            let paths: Vec<_> = state.seen.keys().cloned().collect();
            drop(state);
            paths.into_iter().for_each(|path| self.check(client, path));
        }
    }

    fn check(&self, client: &Client, path: VfsPath) {
        if !self.subscribers().any(|subscriber| subscriber.wants(&path)) {
            return;
        }
        let Some(now) = version_in(client.metadata(&path).as_ref()) else { return };
        let before = self.state().seen.insert(path.clone(), now.clone()).flatten();
        let kind = match (before, now) {
            (before, now) if before == now => return,
            (None, _) => ChangeKind::Created,
            (_, None) => ChangeKind::Removed,
            _ => ChangeKind::Modified,
        };
        self.subscribers()
            .for_each(|subscriber| subscriber.report(Change::new(path.clone(), kind)));
    }

    /// With the lock released, since a subscriber may read.
    fn subscribers(&self) -> impl Iterator<Item = Arc<Subscriber>> + use<> {
        self.state().subscribers.clone().into_iter().filter_map(|weak| weak.upgrade())
    }

    fn state(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

/// `None` for a failure, which is never a deletion.
fn version_in(answer: Result<&Metadata, &Error>) -> Option<Version> {
    match answer {
        Ok(found) => {
            let version = || (found.len(), found.modified(), found.etag().map(Into::into));
            Some(found.is_file().then(version))
        }
        Err(error) => error.is_not_found().then_some(None),
    }
}
