//! The `Range` header: RFC 9110, section 14.

use std::ops::Range;

pub(super) enum Wanted {
    /// Never empty.
    Part(Range<u64>),
    /// The range lies beyond the end.
    Unsatisfiable,
}

/// What `header` asks of `len` bytes. `None` means all: it is malformed, or has several ranges.
pub(super) fn wanted(header: &str, len: u64) -> Option<Wanted> {
    let (unit, ranges) = header.trim().split_once('=')?;
    let mut ranges = ranges.split(',').map(str::trim).filter(|range| !range.is_empty());
    let range = ranges.next()?;
    if !unit.eq_ignore_ascii_case("bytes") || ranges.next().is_some() {
        return None;
    }
    let part = match range.split_once('-')? {
        ("", suffix) => match number(suffix)? {
            // The end of an empty file can be had, but no `Content-Range` can describe it.
            1.. if len == 0 => return None,
            suffix => len.saturating_sub(suffix)..len,
        },
        (first, "") => number(first)?..len,
        (first, last) => {
            let (first, last) = (number(first)?, number(last)?);
            (first <= last).then(|| first..last.saturating_add(1).min(len))?
        }
    };
    Some(if part.is_empty() { Wanted::Unsatisfiable } else { Wanted::Part(part) })
}

/// A number too large to hold lies beyond the end of any file.
fn number(digits: &str) -> Option<u64> {
    let is_number = !digits.is_empty() && digits.bytes().all(|byte| byte.is_ascii_digit());
    is_number.then(|| digits.parse().unwrap_or(u64::MAX))
}
