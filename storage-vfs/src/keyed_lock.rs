//! A lock for each key, among this process's threads.

use std::sync::{Condvar, Mutex, PoisonError};

use crate::sync::lock;

/// Lets one thread at a time hold each key. A key that nobody holds takes no room.
#[derive(Default)]
pub(crate) struct KeyedLock {
    /// Holds only the keys of the threads that are at work, so a linear search is quick.
    held: Mutex<Vec<String>>,
    released: Condvar,
}

#[must_use]
pub(crate) struct KeyedGuard<'a> {
    lock: &'a KeyedLock,
    keys: Vec<String>,
}

impl KeyedLock {
    /// Waits until all of `keys` are free, and takes them together. So two threads that each want
    /// the same two keys cannot wait for each other.
    pub fn lock(&self, keys: Vec<String>) -> KeyedGuard<'_> {
        let is_any_held = |held: &mut Vec<String>| keys.iter().any(|key| held.contains(key));
        let held = self.released.wait_while(lock(&self.held), is_any_held);
        held.unwrap_or_else(PoisonError::into_inner).extend_from_slice(&keys);
        KeyedGuard { lock: self, keys }
    }
}

impl Drop for KeyedGuard<'_> {
    fn drop(&mut self) {
        lock(&self.lock.held).retain(|key| !self.keys.contains(key));
        self.lock.released.notify_all();
    }
}
