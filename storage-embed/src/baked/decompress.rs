//! Decompresses each compressed file once, on first use.

use std::sync::OnceLock;

use storage_vfs::Bytes;

use super::table::Record;
use crate::alignment::aligned;

/// One slot for each record, made when the first is needed.
#[derive(Debug, Default)]
pub(crate) struct Decompressed(OnceLock<Vec<OnceLock<Bytes>>>);

impl Decompressed {
    pub const fn new() -> Self {
        Self(OnceLock::new())
    }

    pub(super) fn get(&self, record: Record) -> &[u8] {
        let slots = self.0.get_or_init(|| vec![OnceLock::new(); record.count_in_table()]);
        slots[record.number].get_or_init(|| {
            let mut plain = Vec::with_capacity(record.len());
            brotli_decompressor::BrotliDecompress(&mut record.stored(), &mut plain)
                .expect("the macro wrote valid brotli");
            aligned(plain.into())
        })
    }
}
