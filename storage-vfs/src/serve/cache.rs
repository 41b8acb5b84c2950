//! A bounded cache of what is worked out from a file's content.

use std::collections::{BTreeMap, HashMap};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};

use bytes::Bytes;

use super::blocking::{Stop, Thread};
use super::version::Version;
use crate::path::VfsPath;

/// Roughly what an entry costs besides its path and value.
const ENTRY_LEN: usize = 256;

/// One value for each path, with the version that it was made from. So none is ever stale, and a
/// file that keeps changing takes no more room.
pub(super) struct Cache {
    most_bytes: usize,
    entries: Mutex<Entries>,
}

#[derive(Default)]
struct Entries {
    slots: HashMap<VfsPath, Arc<Slot>>,
    /// The slots that have a value, by their numbers, each with its cost.
    filled: BTreeMap<u64, (VfsPath, usize)>,
    next_number: u64,
    bytes: usize,
}

struct Slot {
    number: u64,
    version: Version,
    value: OnceLock<Bytes>,
    /// Held while the value is made, so that a crowd makes it once.
    making: Mutex<()>,
}

impl Cache {
    pub fn new(most_bytes: usize) -> Self {
        Self { most_bytes, entries: Mutex::default() }
    }

    /// The value for a version of a file. Making it counts as slow work, and a failure is not kept.
    /// Nor is the value for a file that has no version.
    pub fn get_or_make(
        &self,
        path: &VfsPath,
        version: Option<Version>,
        thread: Thread,
        make: impl FnOnce() -> Result<Bytes, Stop>,
    ) -> Result<Bytes, Stop> {
        let Some(version) = version else { return thread.may_block().and_then(|()| make()) };
        if let Some(value) = lock(&self.entries).find(path, version).and_then(|s| s.value.get()) {
            return Ok(value.clone());
        }
        thread.may_block()?;
        let slot = lock(&self.entries).find_or_add(path, version);
        let _making = lock(&slot.making);
        if let Some(value) = slot.value.get() {
            return Ok(value.clone());
        }
        let made = make().map(|value| slot.value.get_or_init(|| value).clone());
        let mut entries = lock(&self.entries);
        // Another version may have taken the path meanwhile.
        if entries.find(path, version).is_some_and(|now| Arc::ptr_eq(now, &slot)) {
            match &made {
                Ok(value) => entries.account(path, slot.number, value.len(), self.most_bytes),
                Err(_) => entries.remove(path),
            }
        }
        made
    }
}

impl Entries {
    fn find(&self, path: &VfsPath, version: Version) -> Option<&Arc<Slot>> {
        self.slots.get(path).filter(|slot| slot.version == version)
    }

    fn find_or_add(&mut self, path: &VfsPath, version: Version) -> Arc<Slot> {
        if self.find(path, version).is_none() {
            self.remove(path);
            self.next_number += 1;
            let (value, making) = Default::default();
            let slot = Slot { number: self.next_number, version, value, making };
            self.slots.insert(path.clone(), Arc::new(slot));
        }
        Arc::clone(&self.slots[path])
    }

    fn remove(&mut self, path: &VfsPath) {
        let filled = self.slots.remove(path).and_then(|slot| self.filled.remove(&slot.number));
        self.bytes -= filled.map_or(0, |(_, cost)| cost);
    }

    fn account(&mut self, path: &VfsPath, number: u64, len: usize, most_bytes: usize) {
        let cost = ENTRY_LEN + 2 * path.len() + len;
        self.filled.insert(number, (path.clone(), cost));
        self.bytes += cost;
        while self.bytes > most_bytes
            && let Some((oldest, _)) = self.filled.values().next().cloned()
        {
            self.remove(&oldest);
        }
    }
}

fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::error::ErrorKind;

    fn get(cache: &Cache, name: u8, version: u8, thread: Thread) -> Option<Bytes> {
        let path = VfsPath::new(&name.to_string()).unwrap();
        let make = || Ok(vec![version; 100].into());
        cache.get_or_make(&path, Some(Version::of_content(&[version])), thread, make).ok()
    }

    #[test]
    fn oldest_values_go_when_the_bound_is_passed() {
        let cache = Cache::new(3 * (ENTRY_LEN + 102));
        assert!((0..10).all(|name| get(&cache, name, 0, Thread::Blocking).is_some()));
        let kept = (0..10).filter(|&name| get(&cache, name, 0, Thread::Async).is_some());
        assert_eq!(kept.collect::<Vec<_>>(), [7, 8, 9]);
    }

    #[test]
    fn new_version_takes_the_place_of_the_old() {
        let cache = Cache::new(1 << 20);
        for version in 0..10 {
            assert_eq!(get(&cache, 1, version, Thread::Blocking).unwrap()[0], version);
        }
        assert_eq!(lock(&cache.entries).bytes, ENTRY_LEN + 102);
    }

    #[test]
    fn failure_leaves_nothing_behind() {
        let (cache, version) = (Cache::new(1000), Some(Version::of_content(b"")));
        let fail = || Err(ErrorKind::Unavailable.into());
        assert!(cache.get_or_make(&VfsPath::root(), version, Thread::Blocking, fail).is_err());
        assert!(lock(&cache.entries).slots.is_empty());
    }
}
