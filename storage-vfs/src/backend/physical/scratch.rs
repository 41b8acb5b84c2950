//! Temporary files, and cleaning up those that a killed process left.
//!
//! A writer holds a lock on its file, which the system drops when the process dies. So a temporary
//! file that can be locked is a leftover.

use std::collections::HashMap;
use std::ffi::OsStr;
use std::fs::{File, TryLockError};
use std::io;
use std::sync::{Mutex, PoisonError};
use std::time::{Duration, Instant};

use crate::path::VfsPath;
use crate::temporary::temporary_name;
use cap_std::fs::{Dir, DirEntry, OpenOptions};
use storage_rules::path::is_temporary;

use super::disk::Root;
#[cfg(unix)]
use super::lock_file::has_name;
use super::target::Slot;

/// A temporary file, which is removed when dropped.
pub(super) struct Scratch {
    pub file: File,
    folder: Dir,
    name: String,
    is_placed: bool,
}

impl Scratch {
    /// `mode` is narrowed by the umask.
    pub fn new(folder: Dir, #[cfg_attr(not(unix), allow(unused))] mode: u32) -> io::Result<Self> {
        let mut options = OpenOptions::new();
        options.write(true).create_new(true);
        #[cfg(unix)]
        cap_std::fs::OpenOptionsExt::mode(&mut options, mode);
        loop {
            let name = temporary_name();
            let file = folder.open_with(&name, &options)?.into_std();
            // Until it is locked, a sweep may take it for a leftover.
            let is_taken = matches!(file.try_lock(), Err(TryLockError::WouldBlock));
            if !is_taken && folder.try_exists(&name)? {
                return Ok(Self { file, folder, name, is_placed: false });
            }
        }
    }

    pub fn exists(&self) -> bool {
        self.folder.exists(&self.name)
    }

    pub fn place(&mut self, slot: &Slot, overwrite: bool) -> io::Result<()> {
        slot.take(&self.folder, OsStr::new(&self.name), overwrite)?;
        self.is_placed = true;
        // Where locks are mandatory, this one would keep readers out.
        let _ = self.file.unlock();
        Ok(())
    }
}

impl Drop for Scratch {
    fn drop(&mut self) {
        if !self.is_placed {
            // If this fails, the file is a leftover like any other.
            let _ = self.folder.remove_file(&self.name);
        }
    }
}

/// When each folder was last swept. Sweeping at every write would make a large folder slow to fill.
#[derive(Debug, Default)]
pub(super) struct Sweeps(Mutex<HashMap<VfsPath, Instant>>);

impl Sweeps {
    const INTERVAL: Duration = Duration::from_secs(60);
    const REMEMBERED: usize = 4096;

    /// Whether `folder` is to be swept now.
    pub fn claim(&self, folder: &VfsPath) -> bool {
        let mut swept = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if swept.get(folder).is_some_and(|time| time.elapsed() < Self::INTERVAL) {
            return false;
        }
        if swept.len() >= Self::REMEMBERED {
            swept.clear();
        }
        swept.insert(folder.clone(), Instant::now());
        true
    }
}

/// The name for a file that is about to be removed. It has no lock, and may yet be put back.
pub(super) fn name_to_set_aside() -> String {
    temporary_name() + SET_ASIDE
}

const SET_ASIDE: &str = "-removed";

/// Removes the leftovers in `folder`. A failure costs only disk space, so it fails no write.
pub(super) fn sweep(folder: &Dir) {
    let is_scratch = |entry: &DirEntry| {
        entry.file_name().to_str().is_some_and(is_temporary)
            && entry.file_type().is_ok_and(|kind| kind.is_file())
    };
    let Ok(root) = folder.try_clone().map(Root::at) else { return };
    for entry in folder.entries().into_iter().flatten().flatten().filter(is_scratch) {
        let name = entry.file_name().to_string_lossy().into_owned();
        // Kept open, so that the lock is held until the name is gone.
        let file = root.open(&name);
        let is_leftover = match &file {
            #[cfg(unix)]
            Ok(file) if name.ends_with(crate::temporary::LOCK) => {
                file.try_lock().is_ok() && has_name(file, folder, &name)
            }
            _ if name.ends_with(SET_ASIDE) => is_long_untouched(&entry) && is_long_unmoved(&entry),
            Ok(file) => match file.try_lock_shared() {
                Ok(()) => true,
                Err(TryLockError::WouldBlock) => false,
                Err(TryLockError::Error(_)) => is_long_untouched(&entry),
            },
            Err(_) => is_long_untouched(&entry),
        };
        if is_leftover && let Err(error) = entry.remove_file() {
            log::debug!("the leftover {name:?} stays: {error}");
        }
    }
}

const DAY: Duration = Duration::from_secs(24 * 60 * 60);

/// An old file may have been set aside just now. On Unix, the rename has left its time.
fn is_long_unmoved(#[cfg_attr(not(unix), allow(unused))] entry: &DirEntry) -> bool {
    #[cfg(unix)]
    if let Ok(file) = entry.metadata() {
        let seconds = cap_std::fs::MetadataExt::ctime(&file).try_into().unwrap_or(0);
        let now = std::time::UNIX_EPOCH.elapsed().unwrap_or_default();
        return now.saturating_sub(Duration::from_secs(seconds)) > DAY;
    }
    true
}

/// The rule for a disk without locks, for another user's file, and for one that was set aside.
fn is_long_untouched(entry: &DirEntry) -> bool {
    let modified = entry.metadata().and_then(|metadata| metadata.modified());
    modified.is_ok_and(|time| time.into_std().elapsed().is_ok_and(|age| age > DAY))
}
