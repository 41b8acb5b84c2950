//! A bound on the headers that a library reads into memory before it shows any of them.

use std::cell::Cell;
use std::io::{self, Read, Seek, SeekFrom};

#[derive(Default)]
pub(super) struct Meter {
    left: Cell<u64>,
    has_met_end: Cell<bool>,
}

impl Meter {
    pub fn allow(&self, bytes: u64) {
        self.left.set(bytes);
    }

    pub fn has_run_out(&self) -> bool {
        self.left.get() == 0
    }

    /// Whether a read has found nothing more.
    #[cfg(feature = "tar")]
    pub fn has_met_end(&self) -> bool {
        self.has_met_end.get()
    }

    pub fn over<R>(&self, reader: R) -> Metered<'_, R> {
        Metered { meter: self, reader }
    }
}

pub(super) struct Metered<'a, R> {
    meter: &'a Meter,
    reader: R,
}

impl<R: Read> Read for Metered<'_, R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let Meter { left, has_met_end } = self.meter;
        if self.meter.has_run_out() {
            return Err(io::Error::other("a header is far too long"));
        }
        let count = self.reader.read(buffer)?;
        left.set(left.get().saturating_sub(count as u64));
        has_met_end.set(has_met_end.get() || count == 0 && !buffer.is_empty());
        Ok(count)
    }
}

impl<R: Seek> Seek for Metered<'_, R> {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.reader.seek(target)
    }
}
