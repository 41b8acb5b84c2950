//! Locking a path on disk, through a lock file beside it.

use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;

use cap_std::fs::{Dir, MetadataExt, OpenOptions, OpenOptionsExt};

use super::lock_file::{LOCK, has_name};
use super::{Physical, unchecked_folder};
use crate::accents::composed;
use crate::provider::locks::{Locks, PathLock};
use crate::temporary::shared_temporary_name;
use crate::{Result, VfsPath};

#[derive(Debug)]
pub(super) struct DiskLocks(Physical);

impl DiskLocks {
    /// It shares no watcher with `physical`, and so keeps none running.
    pub fn of(physical: &Physical) -> Self {
        let (disk, is_optional) = (physical.disk.clone(), physical.is_optional);
        Self(Physical { disk, is_optional, ..unchecked_folder(physical.root()) })
    }
}

impl Locks for DiskLocks {
    fn lock_for(&self, path: &VfsPath) -> Result<Box<dyn PathLock>> {
        let (root, parent) = (self.0.enter_to_write()?, path.parent().unwrap_or_default());
        let folder = root.with_folder(&parent, || root.open_dir(&parent))?;
        // Names that a disk may take for one share a lock. Every release must pick the same name.
        let hash = blake3::hash(composed(path.name()).to_lowercase().as_bytes()).to_hex();
        let name = shared_temporary_name(&format!("{}{LOCK}", &hash[..16]));
        let place = folder.dir_metadata()?;
        let id = format!("{name} {} {}", place.ino(), place.dev());
        Ok(Box::new(LockFile { id, folder, name, held: None }))
    }
}

struct LockFile {
    id: String,
    folder: Dir,
    name: String,
    held: Option<File>,
}

impl LockFile {
    fn open(&self) -> io::Result<File> {
        // NFS locks only a file that is open for writing.
        let mut options = OpenOptions::new();
        options.write(true).custom_flags(libc::O_NONBLOCK);
        loop {
            match self.folder.open_with(&self.name, options.create_new(true)) {
                Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
                made => {
                    let file = made?.into_std();
                    // Another user's process must be able to wait for it.
                    let _ = file.set_permissions(Permissions::from_mode(0o666));
                    return Ok(file);
                }
            }
            match self.folder.open_with(&self.name, options.create_new(false)) {
                Err(_) if self.folder.symlink_metadata(&self.name).is_err() => {}
                // Its maker may not have opened it to others yet.
                Err(_) => return Ok(self.folder.open(&self.name)?.into_std()),
                Ok(file) => return Ok(file.into_std()),
            }
        }
    }
}

impl PathLock for LockFile {
    fn id(&self) -> &str {
        &self.id
    }

    fn acquire(&mut self) -> Result<()> {
        while self.held.is_none() {
            let file = self.open()?;
            match file.lock() {
                Ok(()) => self.held = has_name(&file, &self.folder, &self.name).then_some(file),
                Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
                Err(error) => {
                    // Nobody can hold it on a disk without locks.
                    let _ = self.folder.remove_file(&self.name);
                    return Err(error.into());
                }
            }
        }
        Ok(())
    }
}

impl Drop for LockFile {
    fn drop(&mut self) {
        if let Some(file) = &self.held {
            // If this fails, the next holder or a sweep removes it.
            let _ = self.folder.remove_file(&self.name);
            // Closing is not enough while a child process that is being started shares the file.
            let _ = file.unlock();
        }
    }
}
