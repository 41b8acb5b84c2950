//! Tying public details to their content, where no lock keeps two writers apart.
//!
//! A length, a time or an ETag can be the same for two writers' files, so only a digest will do.

use std::collections::HashMap;
use std::io;
use std::sync::{LazyLock, Mutex, PoisonError};
use std::time::{Duration, Instant, UNIX_EPOCH};

use serde::{Deserialize, Serialize};

use super::Slot;
use super::format::stamp;
use crate::error::Result;
use crate::metadata::Metadata;

/// BLAKE3, in hexadecimal.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Digest(String);

#[derive(Default)]
pub struct Hasher(Box<blake3::Hasher>);

impl Hasher {
    pub fn update(&mut self, chunk: &[u8]) {
        self.0.update(chunk);
    }

    pub fn finish(&self) -> Digest {
        Digest(self.0.finalize().to_hex().to_string())
    }
}

/// Servers keep times in seconds, so a file that is replaced at once may look the same. One that
/// has looked the same for this long, and still has the same content, is not read again.
const SETTLES_IN: Duration = Duration::from_secs(10);
/// The same for a time with no seconds, as FTP servers give.
const SETTLES_IN_MINUTES: Duration = Duration::from_secs(70);
/// The same by the server's own time, whose clock and zone may be wrong.
const LONG_AGO: Duration = Duration::from_secs(24 * 60 * 60);
const MOST_REMEMBERED: usize = 16 * 1024;

#[derive(Clone, Copy)]
enum Matched {
    FirstAt(Instant),
    ForGood,
}

/// Keyed by a hash of the place, the version and the digest.
static MATCHED: LazyLock<Mutex<HashMap<blake3::Hash, Matched>>> = LazyLock::new(Mutex::default);

impl Slot {
    /// Reads the whole file, and hands each part to `sink`.
    pub(in crate::store) fn read_digest(&self, mut sink: impl io::Write) -> Result<Digest> {
        let (mut file, mut hasher) = (self.fs.open(&self.path)?, Hasher::default());
        while let Some(chunk) = file.read_chunk(1 << 20)? {
            hasher.update(&chunk);
            sink.write_all(&chunk)?;
        }
        Ok(hasher.finish())
    }

    /// Whether the content of `file`, which is in this slot, has `digest`.
    pub(super) fn has_digest(&self, file: &Metadata, digest: &Digest) -> Result<bool> {
        let key = [self.fs.info().name(), &self.path, &stamp(file), &digest.0].join("\0");
        let key = blake3::hash(key.as_bytes());
        let matched = || MATCHED.lock().unwrap_or_else(PoisonError::into_inner);
        let known = matched().get(&key).copied();
        let first = match known {
            Some(Matched::ForGood) => return Ok(true),
            Some(Matched::FirstAt(first)) => first,
            None => Instant::now(),
        };
        let age = file.modified().and_then(|time| time.elapsed().ok());
        let time = file.modified().and_then(|time| time.duration_since(UNIX_EPOCH).ok());
        let is_in_minutes = time.is_some_and(|time| time.as_nanos() % 60_000_000_000 == 0);
        let settles_in = if is_in_minutes { SETTLES_IN_MINUTES } else { SETTLES_IN };
        let is_settled = first.elapsed() > settles_in || age.is_some_and(|age| age > LONG_AGO);
        if self.read_digest(io::sink())? != *digest {
            matched().remove(&key);
            return Ok(false);
        }
        if file.etag().is_some() || file.modified().is_some() {
            let mut matched = matched();
            if matched.len() >= MOST_REMEMBERED {
                matched.clear();
            }
            matched
                .insert(key, if is_settled { Matched::ForGood } else { Matched::FirstAt(first) });
        }
        Ok(true)
    }
}
