//! Temporary storage for unpacked content, since a compressed stream cannot seek.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex};

use tempfile::SpooledTempFile;

use super::Format;
use crate::backend::source::Source;
use crate::backend::spool::{cannot_spool, spool};
use crate::error::Result;
use crate::sync::lock;

/// It is append-only, so earlier content can be read while more is added.
#[derive(Clone)]
pub(super) struct Scratch(Arc<Mutex<SpooledTempFile>>);

impl Scratch {
    pub fn new() -> Self {
        Self(Arc::new(Mutex::new(spool())))
    }

    pub fn source(&self) -> Source {
        Source::File { file: self.0.clone(), len: u64::MAX }
    }

    /// Adds `content`, which must be `len` bytes long, and returns where it starts. One caller at a
    /// time may add.
    pub fn add(&self, mut content: impl Read, len: u64, format: &Format) -> Result<u64> {
        let start = lock(&self.0).seek(SeekFrom::End(0)).map_err(cannot_spool)?;
        let mut buffer = vec![0; len.clamp(1, 64 << 10) as usize];
        let mut added = 0;
        loop {
            let count = match content.read(&mut buffer) {
                Err(error) if error.kind() == io::ErrorKind::Interrupted => continue,
                read => read.map_err(|error| format.failed(error))?,
            };
            added += count as u64;
            if count == 0 && added == len {
                return Ok(start);
            } else if count == 0 || added > len {
                return Err(format.damaged("a file does not have the length that is listed"));
            }
            let mut file = lock(&self.0);
            file.seek(SeekFrom::End(0)).map_err(cannot_spool)?;
            file.write_all(&buffer[..count]).map_err(cannot_spool)?;
        }
    }
}
