//! On Unix, the lock is a `flock` on the lock file.

use std::fs::{File, Permissions};
use std::io;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use cap_std::fs::{Dir, MetadataExt, OpenOptions, OpenOptionsExt};

use crate::backend::physical::lock_file::has_name;

/// The same for every path to `folder`.
pub(super) fn id_of(folder: &Dir, _: &Path) -> io::Result<String> {
    folder.dir_metadata().map(|place| format!("{} {}", place.ino(), place.dev()))
}

pub(super) fn acquire(folder: &Dir, name: &str) -> io::Result<File> {
    loop {
        let file = open(folder, name)?;
        match file.lock() {
            Ok(()) if has_name(&file, folder, name) => return Ok(file),
            Ok(()) => {}
            Err(error) if error.kind() == io::ErrorKind::Interrupted => {}
            Err(error) => {
                // Nobody can hold it on a disk without locks.
                let _ = folder.remove_file(name);
                return Err(error);
            }
        }
    }
}

fn open(folder: &Dir, name: &str) -> io::Result<File> {
    // NFS locks only a file that is open for writing.
    let mut options = OpenOptions::new();
    options.write(true).custom_flags(libc::O_NONBLOCK);
    loop {
        match folder.open_with(name, options.create_new(true)) {
            Err(error) if error.kind() == io::ErrorKind::AlreadyExists => {}
            made => {
                let file = made?.into_std();
                // Another user's process must be able to wait for it.
                let _ = file.set_permissions(Permissions::from_mode(0o666));
                return Ok(file);
            }
        }
        match folder.open_with(name, options.create_new(false)) {
            Err(_) if folder.symlink_metadata(name).is_err() => {}
            // The process that created it may not have made it writable for others yet.
            Err(_) => return Ok(folder.open(name)?.into_std()),
            Ok(file) => return Ok(file.into_std()),
        }
    }
}
