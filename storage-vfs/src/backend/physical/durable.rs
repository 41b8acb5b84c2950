//! What differs between systems in making a write last, and in keeping who may read it.

use std::fs::File;
use std::io;

use cap_std::fs::{Dir, Metadata};

/// Makes the names in `folder` outlast a power cut.
pub(super) fn sync_folder(folder: &Dir) -> io::Result<()> {
    use io::ErrorKind::{InvalidInput, PermissionDenied, Unsupported};
    if cfg!(windows) {
        return Ok(());
    }
    // Opened again, because a `Dir` may be a handle that serves only to look names up.
    match folder.open(".").and_then(|folder| folder.sync_all()) {
        // A folder without read permission cannot be opened, and some network file systems cannot
        // sync a folder.
        Err(error) if matches!(error.kind(), InvalidInput | PermissionDenied | Unsupported) => {
            Ok(())
        }
        outcome => outcome,
    }
}

/// Gives `file` the permissions of `old`, and its owner and group as far as this process may.
/// If it `is_executable`, whoever may read it may also run it.
#[cfg(unix)]
pub(super) fn inherit_access(file: &File, old: &Metadata, is_executable: bool) -> io::Result<()> {
    use std::os::unix::fs::{PermissionsExt, fchown};

    use cap_std::fs::MetadataExt;

    let mut mode = old.mode() & 0o7777;
    if is_executable && mode & 0o100 == 0 {
        mode |= (mode & 0o444) >> 2;
    }
    if fchown(file, Some(old.uid()), Some(old.gid())).is_err() {
        // Set-user-ID must not pass to a new owner.
        mode &= 0o777;
        let _ = fchown(file, None, Some(old.gid()));
    }
    match file.set_permissions(PermissionsExt::from_mode(mode)) {
        // FAT and some shares give every file the same mode, and refuse to be told it.
        Err(_) if file.metadata()?.permissions().mode() & 0o7666 == mode & 0o7666 => Ok(()),
        outcome => outcome,
    }
}

#[cfg(not(unix))]
pub(super) fn inherit_access(file: &File, old: &Metadata, _: bool) -> io::Result<()> {
    file.set_permissions(old.permissions().into_std(file)?)
}
