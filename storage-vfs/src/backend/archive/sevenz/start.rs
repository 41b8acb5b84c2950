//! Finding a 7z archive's start header, which in a self-extracting one comes after a program.

use std::io::Read;

use crate::backend::archive::errors::detect_format;
use crate::backend::source::{Source, Window};
use crate::error::Result;

const SIGNATURE: &[u8] = b"7z\xBC\xAF\x27\x1C";
const HEADER_LEN: usize = 32;
const MAX_STUB_LEN: u64 = 8 << 20;

/// The archive in `source`, or `None` if it has no entries. Where there is no start header, that
/// is all of `source`, for the library to refuse.
pub(super) fn locate(source: &Source) -> Result<Option<Window>> {
    let mut head = Vec::new();
    let mut input = source.whole();
    input.by_ref().take(512).read_to_end(&mut head)?;
    // A 7z that lies in a zip or a tar is one of its files.
    if detect_format(&head).is_none() {
        input.take(MAX_STUB_LEN).read_to_end(&mut head)?;
    } else {
        head.truncate(HEADER_LEN);
    }
    let Some(start) = head.windows(HEADER_LEN).position(is_start_header) else {
        return Ok(Some(source.whole()));
    };
    let has_no_list = head[start + 20..start + 28] == [0; 8];
    Ok((!has_no_list).then(|| source.window(start as u64, source.len() - start as u64)))
}

/// A self-extractor's program holds the signature too, but without a valid checksum after it.
fn is_start_header(header: &[u8]) -> bool {
    header.starts_with(SIGNATURE) && header[8..12] == crc32fast::hash(&header[12..]).to_le_bytes()
}
