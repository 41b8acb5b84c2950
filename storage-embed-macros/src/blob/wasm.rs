//! Writes the blob as a WebAssembly object, since stable Rust has no assembly for that target.
//!
//! The format is that of Linking.md in WebAssembly's tool conventions.

use std::io::{self, Write};
use std::path::Path;

use super::archive;
use crate::pack::ALIGNMENT;

const CUSTOM_SECTION: u8 = 0;
const IMPORT_SECTION: u8 = 2;
const DATA_SECTION: u8 = 11;
const IMPORT_MEMORY: u8 = 2;
const PAGE_LEN: usize = 1 << 16;
/// The expression `i32.const 0`. The linker gives the segment its real address.
const ADDRESS_ZERO: [u8; 3] = [0x41, 0, 0x0B];

const LINKING_VERSION: u8 = 2;
const SEGMENT_INFO: u8 = 5;
const SYMBOL_TABLE: u8 = 8;
const SYMBOL_DATA: u8 = 1;
const VISIBILITY_HIDDEN: u8 = 4;

/// Writes a static library that defines `symbol` as the bytes of `parts`, one after the other.
pub fn write_library(path: &Path, symbol: &str, parts: &[&[u8]]) -> io::Result<()> {
    let len = parts.iter().map(|part| part.len()).sum();
    let (before, after) = (before_the_data(len), linking_section(symbol, len));
    archive::create(path, symbol, (before.len() + len + after.len()) as u64, |object| {
        object.write_all(&before)?;
        parts.iter().try_for_each(|part| object.write_all(part))?;
        object.write_all(&after)
    })
}

/// Each list here and below starts with the number of its items, which is 1.
fn before_the_data(len: usize) -> Vec<u8> {
    let no_maximum = 0;
    let memory = [&[IMPORT_MEMORY, no_maximum][..], &leb128(len.div_ceil(PAGE_LEN))].concat();
    let imports = [vec![1], with_len(b"env"), with_len(b"__linear_memory"), memory].concat();
    let flags = 0;
    let segments = [&[1, flags][..], &ADDRESS_ZERO, &leb128(len)].concat();
    let data_header = [vec![DATA_SECTION], leb128(segments.len() + len), segments].concat();
    [b"\0asm\x01\0\0\0".to_vec(), section(IMPORT_SECTION, &imports), data_header].concat()
}

fn linking_section(symbol: &str, len: usize) -> Vec<u8> {
    let (segment, offset, flags) = (0, 0, 0);
    let symbols = [
        vec![1, SYMBOL_DATA, VISIBILITY_HIDDEN],
        with_len(symbol.as_bytes()),
        vec![segment, offset],
        leb128(len),
    ];
    let segment_name = with_len(format!(".rodata.{symbol}").as_bytes());
    let segments = [vec![1], segment_name, vec![ALIGNMENT.ilog2() as u8, flags]];
    let content = [
        with_len(b"linking"),
        vec![LINKING_VERSION],
        section(SYMBOL_TABLE, &symbols.concat()),
        section(SEGMENT_INFO, &segments.concat()),
    ];
    section(CUSTOM_SECTION, &content.concat())
}

fn section(id: u8, content: &[u8]) -> Vec<u8> {
    [vec![id], with_len(content)].concat()
}

fn with_len(bytes: &[u8]) -> Vec<u8> {
    [&leb128(bytes.len()), bytes].concat()
}

fn leb128(mut number: usize) -> Vec<u8> {
    let mut bytes = Vec::new();
    while number >= 0x80 {
        bytes.push(number as u8 | 0x80);
        number >>= 7;
    }
    bytes.push(number as u8);
    bytes
}
