//! On Windows, the lock is having the lock file open and sharing it with nobody. The system removes
//! the file when it is closed.

use std::fs::File;
use std::io;
use std::path::Path;
use std::time::Duration;

use cap_std::fs::{Dir, OpenOptions, OpenOptionsExt};

const FILE_FLAG_DELETE_ON_CLOSE: u32 = 0x0400_0000;
const ERROR_SHARING_VIOLATION: i32 = 32;
const PAUSE: Duration = Duration::from_millis(2);
/// Windows denies access both to a file that is being removed and in a folder that we may not
/// write. Only the first passes, so the retries are limited.
const MAX_DENIALS: u32 = 50;

/// The same for every path to the folder.
pub(super) fn id_of(_: &Dir, path: &Path) -> io::Result<String> {
    Ok(path.canonicalize()?.to_string_lossy().to_lowercase())
}

pub(super) fn acquire(folder: &Dir, name: &str) -> io::Result<File> {
    let mut options = OpenOptions::new();
    options.write(true).create(true).share_mode(0).custom_flags(FILE_FLAG_DELETE_ON_CLOSE);
    let mut denials = 0;
    loop {
        match folder.open_with(name, &options) {
            Err(error) if error.raw_os_error() == Some(ERROR_SHARING_VIOLATION) => denials = 0,
            Err(_) if denials < MAX_DENIALS => denials += 1,
            opened => return opened.map(cap_std::fs::File::into_std),
        }
        std::thread::sleep(PAUSE);
    }
}
