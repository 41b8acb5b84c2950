//! The `charset` of a stored text. It is read from the content when the file is downloaded, so it
//! is also right for files that an earlier release or another program has stored.

use std::io::{self, Read};

use crate::serve::charset::declares_other;
use crate::store::pipeline::sniff::SNIFF_LEN;
use crate::store::pipeline::sniff::text::{Endian, utf16_order};

/// How far to look for a letter outside ASCII. An export may have its first after many rows.
const MAX_SCAN_LEN: usize = 1 << 20;

/// `None` for a legacy code page. Those cannot be told apart for certain, and a browser that gets
/// no charset goes by the file's own declaration, or guesses well.
pub fn charset_of(mut text: impl Read, mime: &str) -> io::Result<Option<&'static str>> {
    let (mut start, mut asked) = (Vec::new(), SNIFF_LEN);
    text.by_ref().take(SNIFF_LEN as u64).read_to_end(&mut start)?;
    match (utf16_order(&start), &start[..]) {
        (_, [0xFF, 0xFE, ..] | [0xFE, 0xFF, ..]) => return Ok(Some("utf-16")),
        (Some(Endian::Little), _) => return Ok(Some("utf-16le")),
        (Some(Endian::Big), _) => return Ok(Some("utf-16be")),
        (None, _) if declares_other(mime, &start) => return Ok(None),
        (None, _) => {}
    }
    // An all-ASCII start proves nothing, so read on. The last three bytes may be a truncated
    // character, and are not counted.
    if start.len() == SNIFF_LEN && start[..SNIFF_LEN - 3].is_ascii() {
        asked = MAX_SCAN_LEN;
        text.take((asked - SNIFF_LEN) as u64).read_to_end(&mut start)?;
    }
    let problem = str::from_utf8(&start).err();
    let is_utf8 =
        problem.is_none_or(|problem| problem.error_len().is_none() && start.len() == asked);
    Ok(is_utf8.then_some("utf-8"))
}
