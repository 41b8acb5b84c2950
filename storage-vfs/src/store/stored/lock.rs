//! Lets one writer at a time change a file and its sidecar.
//!
//! Among this process's threads it always holds, and across containers, since two may share a
//! folder. Among processes it holds where the provider has locks, as a disk has.

use std::sync::LazyLock;

use storage_rules::unicode::nfc;

use super::FileRef;
use crate::error::{Error, Result};
use crate::keyed_lock::{KeyedGuard, KeyedLock};
use crate::provider::locks::PathLock;

static AMONG_THREADS: LazyLock<KeyedLock> = LazyLock::new(KeyedLock::default);

#[must_use]
pub struct Lock {
    /// Declared first, so that they are released before another thread may ask for them.
    _of_providers: Vec<Box<dyn PathLock>>,
    _among_threads: KeyedGuard<'static>,
    holds_off_processes: bool,
}

/// Locks a file that must exist, one to be written, or both. They are locked together and
/// in one order, so that two moves in opposite directions cannot wait for each other.
///
/// # Errors
///
/// `NotFound` may come early for `existing`, so that no folder is made just for its lock.
pub fn lock(existing: Option<&FileRef>, to_write: Option<&FileRef>) -> Result<Lock> {
    let file_refs = || existing.into_iter().chain(to_write);
    let among_threads =
        AMONG_THREADS.lock(file_refs().map(|file_ref| nfc(&file_ref.path).into()).collect());
    let lockers: Vec<_> =
        file_refs().map(|file_ref| file_ref.fs.locker_of(&file_ref.path)).collect();
    if let Some(file_ref) = existing.filter(|_| lockers.iter().any(Option::is_some)) {
        file_ref.metadata()?;
    }
    let wanted = lockers.len();
    // A file must still be deleted from a full disk, and copied from a read-only one.
    let note = |error: &Error| log::debug!("going on without a lock: {error}");
    let mut locks = Vec::new();
    locks.extend(lockers.into_iter().flatten().filter_map(|get| get().inspect_err(note).ok()));
    let mut has_all = locks.len() == wanted;
    locks.sort_by(|a, b| a.id().cmp(b.id()));
    locks.dedup_by(|a, b| a.id() == b.id());
    locks.iter_mut().for_each(|lock| has_all &= lock.acquire().inspect_err(note).is_ok());
    Ok(Lock { _of_providers: locks, _among_threads: among_threads, holds_off_processes: has_all })
}

impl Lock {
    /// Whether it excludes other processes from all of its files.
    pub fn holds_off_processes(&self) -> bool {
        self.holds_off_processes
    }
}
