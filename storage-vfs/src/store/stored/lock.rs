//! Lets one writer at a time change a file and its sidecar.
//!
//! Among this process's threads it always holds, and across containers, since two may share a
//! folder. Among processes it holds where the provider has locks, as a disk has.

use std::sync::{Condvar, Mutex, PoisonError};

use storage_rules::unicode::nfc;

use super::Slot;
use crate::error::{Error, Result};
use crate::provider::locks::PathLock;

static HELD: Mutex<Vec<String>> = Mutex::new(Vec::new());
static RELEASED: Condvar = Condvar::new();

#[must_use]
pub struct Lock {
    paths: Vec<String>,
    of_providers: Vec<Box<dyn PathLock>>,
    holds_off_processes: bool,
}

/// Locks a slot whose file must exist, one to be filled, or both. They are taken together and
/// in one order, so that two moves in opposite directions cannot wait for each other.
///
/// # Errors
///
/// `NotFound` may come early for `existing`, so that no folder is made just for its lock.
pub fn lock(existing: Option<&Slot>, to_fill: Option<&Slot>) -> Result<Lock> {
    let slots = || existing.into_iter().chain(to_fill);
    let mut lock = Lock::among_threads(slots().map(|slot| nfc(&slot.path).into()).collect());
    let lockers: Vec<_> = slots().map(|slot| slot.fs.locker_of(&slot.path)).collect();
    if let Some(slot) = existing.filter(|_| lockers.iter().any(Option::is_some)) {
        slot.metadata()?;
    }
    let wanted = lockers.len();
    // A file must still be deleted from a full disk, and copied from a read-only one.
    let note = |error: &Error| log::debug!("going on without a lock: {error}");
    let locks = &mut lock.of_providers;
    locks.extend(lockers.into_iter().flatten().filter_map(|get| get().inspect_err(note).ok()));
    let mut has_all = locks.len() == wanted;
    locks.sort_by(|a, b| a.id().cmp(b.id()));
    locks.dedup_by(|a, b| a.id() == b.id());
    locks.iter_mut().for_each(|lock| has_all &= lock.acquire().inspect_err(note).is_ok());
    lock.holds_off_processes = has_all;
    Ok(lock)
}

impl Lock {
    /// Whether other processes are kept from all of its slots.
    pub fn holds_off_processes(&self) -> bool {
        self.holds_off_processes
    }

    fn among_threads(paths: Vec<String>) -> Self {
        let held = HELD.lock().unwrap_or_else(PoisonError::into_inner);
        let mut held = RELEASED
            .wait_while(held, |held| paths.iter().any(|path| held.contains(path)))
            .unwrap_or_else(PoisonError::into_inner);
        held.extend_from_slice(&paths);
        Self { paths, of_providers: Vec::new(), holds_off_processes: false }
    }
}

impl Drop for Lock {
    fn drop(&mut self) {
        self.of_providers.clear();
        let mut held = HELD.lock().unwrap_or_else(PoisonError::into_inner);
        held.retain(|path| !self.paths.contains(path));
        RELEASED.notify_all();
    }
}
