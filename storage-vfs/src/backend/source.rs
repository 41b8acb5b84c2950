//! Bytes that many open files read at once, each from a position of its own.

use std::io::{self, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex};

use bytes::Bytes;

use crate::backend::position::sought;
use crate::error::{Error, ErrorKind};
use crate::file::Reader;
use crate::sync::lock;

#[derive(Clone)]
pub(crate) enum Source {
    #[cfg_attr(not(feature = "__archive"), allow(dead_code))]
    Bytes(Bytes),
    File {
        file: Arc<Mutex<dyn Reader>>,
        len: u64,
    },
}

impl Source {
    pub fn file(file: impl Reader + 'static, len: u64) -> Self {
        Self::File { file: Arc::new(Mutex::new(file)), len }
    }

    pub fn len(&self) -> u64 {
        match self {
            Self::Bytes(bytes) => bytes.len() as u64,
            Self::File { len, .. } => *len,
        }
    }

    pub fn whole(&self) -> Window {
        self.window(0, self.len())
    }

    pub fn window(&self, start: u64, len: u64) -> Window {
        Window { source: self.clone(), start, len, position: 0 }
    }

    fn read_at(&self, offset: u64, buffer: &mut [u8]) -> io::Result<usize> {
        match self {
            _ if offset >= self.len() => Ok(0),
            Self::Bytes(bytes) => (&bytes[offset as usize..]).read(buffer),
            Self::File { file, .. } => {
                let mut file = lock(file);
                file.seek(SeekFrom::Start(offset))?;
                file.read(buffer)
            }
        }
    }
}

/// A range of a [`Source`]. Its I/O errors hold an [`Error`], so a decoder's caller does not
/// mistake them for damaged content.
#[derive(Clone)]
pub(crate) struct Window {
    source: Source,
    start: u64,
    len: u64,
    position: u64,
}

impl Read for Window {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self.len.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        if wanted == 0 {
            return Ok(0);
        }
        let offset = self.start.saturating_add(self.position);
        match self.source.read_at(offset, &mut buffer[..wanted]) {
            Ok(0) => Err(Error::new(ErrorKind::InvalidData, "the file is cut short").into()),
            Ok(count) => {
                self.position += count as u64;
                Ok(count)
            }
            Err(error) if error.kind() == io::ErrorKind::Interrupted => Err(error),
            Err(error) => Err(Error::from(error).into()),
        }
    }
}

impl Seek for Window {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.position = sought(target, self.position, self.len)?;
        Ok(self.position)
    }
}
