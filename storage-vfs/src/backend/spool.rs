//! Content that must be whole before it can go on.

use std::io;

use tempfile::SpooledTempFile;

use crate::error::{Error, ErrorKind};

/// An empty file in memory, which moves to a nameless temporary file once it is large.
pub(crate) fn spool() -> SpooledTempFile {
    SpooledTempFile::new(8 << 20)
}

pub(crate) fn cannot_spool(error: io::Error) -> Error {
    // A missing temporary folder must not pass for a missing file.
    let kind = match error.kind().into() {
        ErrorKind::StorageFull => ErrorKind::StorageFull,
        _ => ErrorKind::Other,
    };
    Error::new(kind, format!("the system's temporary folder cannot be used: {error}"))
        .with_origin(error)
}
