//! Empty files whose locks stand for a path.
//!
//! Only the holder of the lock removes such a file. So whoever gets the lock on a file that no
//! longer has its name holds nothing, and must start again.

use std::fs::File;

use cap_std::fs::{Dir, Metadata, MetadataExt};

/// Whether `name` still leads to the open `file`.
pub(super) fn has_name(file: &File, folder: &Dir, name: &str) -> bool {
    let id = |file: Metadata| (file.dev(), file.ino());
    let own = Metadata::from_file(file).map(id);
    own.is_ok_and(|own| folder.symlink_metadata(name).is_ok_and(|named| id(named) == own))
}
