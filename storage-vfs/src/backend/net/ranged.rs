//! `Read + Seek` over a service that sends ranges of a file.

use std::io::{self, Read, Seek, SeekFrom};
use std::ops::Range;

use bytes::{Buf, Bytes};

use super::RetryPolicy;
use crate::backend::position::sought;
use crate::error::{Error, ErrorKind, Result};
use crate::file::CHUNK_LEN;

/// The bytes of one range, as they arrive.
pub(crate) type Chunks = Box<dyn Iterator<Item = Result<Bytes>> + Send>;

/// One version of one file.
pub(crate) trait RangeSource: Send + 'static {
    /// Asks for a range that is not empty and lies in the file. Fails if the file has changed.
    fn fetch(&self, range: Range<u64>) -> Result<Chunks>;
}

const WINDOW_GROWTH: u64 = 16;

/// Fetches nothing until it is read, and resumes a broken reply where it stopped.
pub(crate) struct RangedReader<R> {
    ranges: R,
    len: u64,
    retry_policy: RetryPolicy,
    position: u64,
    /// Bytes from `position` on.
    ready: Bytes,
    /// The reply that goes on after `ready`, and the offset at which it ends.
    reply: Option<(Chunks, u64)>,
    window: u64,
}

impl<R: RangeSource> RangedReader<R> {
    pub fn new(ranges: R, len: u64, retry_policy: RetryPolicy) -> Self {
        let window = CHUNK_LEN;
        Self { ranges, len, retry_policy, position: 0, ready: Bytes::new(), reply: None, window }
    }

    /// Makes at least one byte ready, unless the file is at its end. `wanted` sizes a new request.
    fn fill(&mut self, wanted: u64) -> Result<()> {
        let retry_policy = self.retry_policy;
        while self.ready.is_empty() && self.position < self.len {
            self.ready = retry_policy.retry(|| self.next_chunk(wanted))?;
        }
        Ok(())
    }

    fn next_chunk(&mut self, wanted: u64) -> Result<Bytes> {
        let (mut chunks, end) = match self.reply.take() {
            Some(reply) => reply,
            None => {
                let end = self.position.saturating_add(self.window.max(wanted)).min(self.len);
                let chunks = self.ranges.fetch(self.position..end)?;
                self.window = self.window.saturating_mul(WINDOW_GROWTH);
                (chunks, end)
            }
        };
        let chunk = chunks.next().unwrap_or_else(|| {
            let cause =
                format!("the reply was cut short at byte {} of {}", self.position, self.len);
            Err(Error::new(ErrorKind::Unavailable, cause))
        })?;
        let reached = self.position + chunk.len() as u64;
        if reached > end {
            return Err(Error::new(ErrorKind::InvalidData, "the reply is longer than was asked"));
        }
        self.reply = (reached < end).then_some((chunks, end));
        Ok(chunk)
    }

    fn advance(&mut self, count: usize) {
        self.ready.advance(count);
        self.position += count as u64;
    }
}

impl<R: RangeSource> Read for RangedReader<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.fill(buffer.len() as u64)?;
        let count = buffer.len().min(self.ready.len());
        buffer[..count].copy_from_slice(&self.ready[..count]);
        self.advance(count);
        Ok(count)
    }

    fn read_to_end(&mut self, buffer: &mut Vec<u8>) -> io::Result<usize> {
        let before = buffer.len();
        while self.position < self.len {
            self.fill(u64::MAX)?;
            buffer.extend_from_slice(&self.ready);
            self.advance(self.ready.len());
        }
        Ok(buffer.len() - before)
    }
}

impl<R: RangeSource> Seek for RangedReader<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let target = sought(to, self.position, self.len)?;
        match target.checked_sub(self.position) {
            Some(ahead) if ahead <= self.ready.len() as u64 => self.advance(ahead as usize),
            _ => {
                (self.position, self.window) = (target, CHUNK_LEN);
                (self.ready, self.reply) = (Bytes::new(), None);
            }
        }
        Ok(target)
    }
}
