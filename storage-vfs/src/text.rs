//! Bytes to text.

use std::borrow::Cow;

use crate::error::{Error, ErrorKind, Result};

/// Decodes UTF-8, or UTF-16 that starts with a byte-order mark. The mark is dropped.
pub fn decode_text(bytes: &[u8]) -> Result<Cow<'_, str>> {
    match bytes {
        [0xFF, 0xFE, 0, 0, ..] | [0, 0, 0xFE, 0xFF, ..] => Err(not_text("it is UTF-32".into())),
        [0xFF, 0xFE, rest @ ..] => utf16(rest, u16::from_le_bytes).map(Cow::Owned),
        [0xFE, 0xFF, rest @ ..] => utf16(rest, u16::from_be_bytes).map(Cow::Owned),
        _ => utf8(bytes).map(|text| Cow::Borrowed(text.strip_prefix('\u{FEFF}').unwrap_or(text))),
    }
}

fn utf8(bytes: &[u8]) -> Result<&str> {
    str::from_utf8(bytes).map_err(|error| {
        let offset = error.valid_up_to();
        let line = 1 + bytes[..offset].iter().filter(|&&byte| byte == b'\n').count();
        let byte = bytes[offset];
        not_text(format!("byte {byte:#04X} at offset {offset}, on line {line}, is not UTF-8"))
    })
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, []) = bytes.as_chunks() else {
        return Err(not_text("it is marked as UTF-16 but ends in half a character".into()));
    };
    char::decode_utf16(pairs.iter().copied().map(unit))
        .collect::<Result<_, _>>()
        .map_err(|error| not_text(format!("it is marked as UTF-16 but has an {error}")))
}

fn not_text(cause: String) -> Error {
    Error::new(ErrorKind::InvalidData, format!("{cause}; save it as UTF-8, or read it as bytes"))
}
