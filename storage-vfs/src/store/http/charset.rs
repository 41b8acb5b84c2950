//! The `charset` of a stored text. It is read from the content when the file is downloaded, so it
//! is also right for files that an earlier release or another program has stored.

use std::io::{self, Read};

use crate::serve::charset::declares_other;
use crate::store::pipeline::sniff::HEAD;
use crate::store::pipeline::sniff::text::{Endian, utf16_order};

/// How far to look for a letter outside ASCII. An export may have its first after many rows.
const LONGEST_SEARCH: usize = 1 << 20;

/// `None` for a code page. No test tells those apart for certain, and a browser that is told
/// nothing goes by the file's own declaration, or guesses well.
pub fn charset_of(mut text: impl Read, mime: &str) -> io::Result<Option<&'static str>> {
    let (mut start, mut asked) = (Vec::new(), HEAD);
    text.by_ref().take(HEAD as u64).read_to_end(&mut start)?;
    match (utf16_order(&start), &start[..]) {
        (_, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]) => return Ok(Some("utf-16")),
        (Some(Endian::Little), _) => return Ok(Some("utf-16le")),
        (Some(Endian::Big), _) => return Ok(Some("utf-16be")),
        (None, _) if declares_other(mime, &start) => return Ok(None),
        (None, _) => {}
    }
    // The last letter may be cut, and then proves nothing.
    if start.len() == HEAD && start[..HEAD - 3].is_ascii() {
        asked = LONGEST_SEARCH;
        text.take((asked - HEAD) as u64).read_to_end(&mut start)?;
    }
    let fault = str::from_utf8(&start).err();
    let is_utf8 = fault.is_none_or(|fault| fault.error_len().is_none() && start.len() == asked);
    Ok(is_utf8.then_some("utf-8"))
}
