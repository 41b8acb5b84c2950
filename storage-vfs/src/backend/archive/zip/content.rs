//! A file's packed content, and reading a stored or deflated one as a stream that can seek.

use std::io::{self, BufReader, Read, Seek, SeekFrom};

use flate2::Crc;
use flate2::bufread::DeflateDecoder;
use zip::CompressionMethod;
use zip::read::ZipFile;

use super::FORMAT;
use crate::backend::archive::compression::Compression;
use crate::backend::position::sought;
use crate::backend::source::{Source, Window};
use crate::error::Result;

/// A file as it lies in the archive.
#[derive(Clone)]
pub(super) struct RawEntry {
    pub bytes: Window,
    pub method: Method,
    pub len: u64,
    pub checksum: u32,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Method {
    Stored,
    Deflated,
    /// Decoded by our own `Decompressor`: the zip crate has no memory limit for these, and its zstd
    /// needs a C compiler.
    Stream(Compression),
    Library,
    Unsupported(CompressionMethod),
}

impl RawEntry {
    pub fn of(entry: &ZipFile<'_, impl Read>, source: &Source) -> Result<Self> {
        let method = match entry.compression() {
            CompressionMethod::Stored => Method::Stored,
            CompressionMethod::Deflated => Method::Deflated,
            CompressionMethod::XZ => Method::Stream(Compression::Xz),
            CompressionMethod::ZSTD | CompressionMethod::ZSTD_DEPRECATED => {
                Method::Stream(Compression::Zstd)
            }
            CompressionMethod::DEFLATE64 | CompressionMethod::BZIP2 | CompressionMethod::LZMA => {
                Method::Library
            }
            other => Method::Unsupported(other),
        };
        let start = entry.data_start().ok_or_else(|| FORMAT.damaged("a file has no start"))?;
        let bytes = source.window(start, entry.compressed_size());
        Ok(Self { bytes, method, len: entry.size(), checksum: entry.crc32() })
    }

    /// Only for a file that is stored or deflated.
    pub fn open(&self) -> Result<EntryReader> {
        // No read would check the CRC of a file whose listed length was damaged to 0.
        if self.len == 0 && self.checksum != 0 {
            return Err(FORMAT.damaged("the file's checksum is wrong"));
        }
        Ok(EntryReader {
            packed: self.clone(),
            position: 0,
            inflater: None,
            checked: 0,
            crc: Crc::new(),
        })
    }
}

pub(super) struct EntryReader {
    packed: RawEntry,
    position: u64,
    /// Made by the first read, and again after a seek back.
    inflater: Option<DeflateDecoder<BufReader<Window>>>,
    /// How many bytes from the start `crc` covers. A seek forward in a stored file leaves a gap.
    checked: u64,
    crc: Crc,
}

impl EntryReader {
    /// Reads at least one byte into `buffer`, which ends within the file.
    fn read_some(&mut self, buffer: &mut [u8]) -> Result<usize> {
        let is_deflated = self.packed.method == Method::Deflated;
        if self.position < self.checked && (is_deflated || self.position == 0) {
            (self.inflater, self.checked, self.crc) = (None, 0, Crc::new());
        }
        if is_deflated && self.checked < self.position {
            let mut skipped = vec![0; 32 << 10];
            while self.checked < self.position {
                let gap = (self.position - self.checked).min(skipped.len() as u64);
                self.read_at(self.checked, &mut skipped[..gap as usize])?;
            }
        }
        self.read_at(self.position, buffer)
    }

    fn read_at(&mut self, offset: u64, buffer: &mut [u8]) -> Result<usize> {
        let RawEntry { bytes, method, len, checksum } = &mut self.packed;
        let read = if *method == Method::Deflated {
            let start = || DeflateDecoder::new(BufReader::with_capacity(32 << 10, bytes.clone()));
            self.inflater.get_or_insert_with(start).read(buffer)
        } else {
            bytes.seek(SeekFrom::Start(offset)).and_then(|_| bytes.read(buffer))
        };
        let count = read.map_err(|error| FORMAT.failed(error))?;
        if count == 0 {
            return Err(FORMAT.damaged("the file is shorter than is listed"));
        }
        if offset == self.checked {
            self.crc.update(&buffer[..count]);
            self.checked += count as u64;
        }
        // Fail the read that has the last bytes, since a caller may stop at the length and never
        // read to the end.
        if self.checked == *len && self.crc.sum() != *checksum {
            return Err(FORMAT.damaged("the file's checksum is wrong"));
        }
        Ok(count)
    }
}

impl Read for EntryReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let wanted = self.packed.len.saturating_sub(self.position).min(buffer.len() as u64);
        if wanted == 0 {
            return Ok(0);
        }
        let count = self.read_some(&mut buffer[..wanted as usize])?;
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for EntryReader {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.position = sought(target, self.position, self.packed.len)?;
        Ok(self.position)
    }
}
