//! An upload's content, counted against the size limit as it arrives.

use bytes::{Bytes, BytesMut};
use futures_util::stream::{BoxStream, Fuse, StreamExt};

use super::limits::Limits;
use crate::error::Result;

pub struct LimitedBody<'a> {
    source: Fuse<BoxStream<'static, Result<Bytes>>>,
    limits: &'a Limits,
    received: u64,
}

impl<'a> LimitedBody<'a> {
    pub fn new(source: BoxStream<'static, Result<Bytes>>, limits: &'a Limits) -> Self {
        Self { source: source.fuse(), limits, received: 0 }
    }

    /// Adds to `start` until it has at least `wanted` bytes, or the content ends.
    pub async fn read_at_least(&mut self, start: Bytes, wanted: usize) -> Result<Bytes> {
        // Content that comes in one piece is never copied.
        let mut whole = start;
        let mut joined = BytesMut::new();
        while whole.len() + joined.len() < wanted
            && let Some(chunk) = self.source.next().await.transpose()?
        {
            self.received += chunk.len() as u64;
            if self.received > self.limits.max_size() {
                return Err(self.limits.too_large());
            }
            joined.extend_from_slice(&std::mem::replace(&mut whole, chunk));
        }
        if joined.is_empty() {
            return Ok(whole);
        }
        joined.extend_from_slice(&whole);
        Ok(joined.freeze())
    }
}
