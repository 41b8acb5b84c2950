//! A limit on how many bytes a library may read, since it holds headers in memory before it returns
//! any.

use std::cell::Cell;
use std::io::{self, Read, Seek, SeekFrom};

#[derive(Default)]
pub(super) struct ReadLimit {
    left: Cell<u64>,
    has_hit_eof: Cell<bool>,
}

impl ReadLimit {
    pub fn allow(&self, bytes: u64) {
        self.left.set(bytes);
    }

    pub fn is_exhausted(&self) -> bool {
        self.left.get() == 0
    }

    /// Whether a read has reached the end of the input.
    #[cfg(feature = "tar")]
    pub fn has_hit_eof(&self) -> bool {
        self.has_hit_eof.get()
    }

    pub fn wrap<R>(&self, reader: R) -> LimitedReader<'_, R> {
        LimitedReader { read_limit: self, reader }
    }
}

pub(super) struct LimitedReader<'a, R> {
    read_limit: &'a ReadLimit,
    reader: R,
}

impl<R: Read> Read for LimitedReader<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let ReadLimit { left, has_hit_eof } = self.read_limit;
        if self.read_limit.is_exhausted() {
            return Err(io::Error::other("a header is far too long"));
        }
        let count = self.reader.read(buffer)?;
        left.set(left.get().saturating_sub(count as u64));
        has_hit_eof.set(has_hit_eof.get() || count == 0 && !buffer.is_empty());
        Ok(count)
    }
}

impl<R: Seek> Seek for LimitedReader<'_, R> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.reader.seek(target)
    }
}
