//! Attributes as FastDFS's pairs of name and value.

use crate::error::{Result, invalid};
use crate::metadata::Attributes;

const RECORD_SEPARATOR: char = '\x01';
const FIELD_SEPARATOR: char = '\x02';

pub(super) fn encode(attributes: &Attributes) -> Result<Vec<u8>> {
    let mut pairs = Vec::new();
    for (name, value) in attributes.to_pairs()? {
        // A server would cut a longer name short without a word.
        let is_text = |text: &str| !text.contains(['\0', RECORD_SEPARATOR, FIELD_SEPARATOR]);
        if name.len() > 64 || !is_text(&name) || !is_text(value) {
            return Err(invalid(format!(
                "FastDFS cannot keep the attribute {name:?}: a name has up to 64 bytes, and both \
                 it and the value are text"
            )));
        }
        pairs.push(format!("{name}{FIELD_SEPARATOR}{value}"));
    }
    Ok(pairs.join(&RECORD_SEPARATOR.to_string()).into_bytes())
}

pub(super) fn decode(pairs: &[u8]) -> Attributes {
    let pairs = String::from_utf8_lossy(pairs);
    Attributes::from_pairs(
        pairs.split(RECORD_SEPARATOR).filter_map(|pair| pair.split_once(FIELD_SEPARATOR)),
    )
}
