//! Finding the records in a zip's central directory that the zip crate skips silently.

use std::collections::BTreeSet;
use std::io::{BufReader, Read};

use super::FORMAT;
use crate::backend::archive::index::{REPLACED, warn_left_out};
use crate::backend::source::Source;
use crate::error::Result;

/// `start` is the offset of the central directory. `kept` has the offset of each record that the
/// zip crate shows.
pub(super) fn check_for_hidden(source: &Source, start: u64, kept: &BTreeSet<u64>) -> Result<()> {
    let mut list = BufReader::new(source.window(start, source.len().saturating_sub(start)));
    let (mut record, mut at) = ([0; 46], start);
    while list.read_exact(&mut record).is_ok() && record.starts_with(b"PK\x01\x02") {
        let [name_len, extra_len, comment_len] =
            [28, 30, 32].map(|at| usize::from(u16::from_le_bytes([record[at], record[at + 1]])));
        let mut rest = vec![0; name_len + extra_len + comment_len];
        list.read_exact(&mut rest).map_err(|error| FORMAT.failed(error))?;
        // Tools without zip64 let the entry count wrap round at 65,536. A write would lose the
        // uncounted entries.
        if kept.last().is_none_or(|last| at > *last) {
            return Err(FORMAT.unsupported("has more entries than its end record counts"));
        } else if !kept.contains(&at) {
            warn_left_out(&String::from_utf8_lossy(&rest[..name_len]), REPLACED);
        }
        at += (record.len() + rest.len()) as u64;
    }
    Ok(())
}
