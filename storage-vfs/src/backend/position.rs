//! Seeking, for readers that keep their own position.

use std::io::{self, SeekFrom};

/// Where `target` leads from `position`, in a file of `len` bytes. It may lie past the end.
pub(crate) fn sought(target: SeekFrom, position: u64, len: u64) -> io::Result<u64> {
    match target {
        SeekFrom::Start(offset) => Some(offset),
        SeekFrom::Current(offset) => position.checked_add_signed(offset),
        SeekFrom::End(offset) => len.checked_add_signed(offset),
    }
    .ok_or_else(|| io::Error::new(io::ErrorKind::InvalidInput, "the seek leads out of the file"))
}
