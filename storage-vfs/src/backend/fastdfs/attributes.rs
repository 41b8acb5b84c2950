//! Attributes as FastDFS's pairs of name and value.

use crate::error::{Result, invalid};
use crate::metadata::Attributes;

const BETWEEN_PAIRS: char = '\x01';
const WITHIN_PAIR: char = '\x02';

pub(super) fn encode(attributes: &Attributes) -> Result<Vec<u8>> {
    let mut pairs = Vec::new();
    for (name, value) in attributes.to_pairs()? {
        // A server would cut a longer name short without a word.
        let is_text = |text: &str| !text.contains(['\0', BETWEEN_PAIRS, WITHIN_PAIR]);
        if name.len() > 64 || !is_text(&name) || !is_text(value) {
            return Err(invalid(format!(
                "FastDFS cannot keep the attribute {name:?}: a name has up to 64 bytes, and both \
                 it and the value are text"
            )));
        }
        pairs.push(format!("{name}{WITHIN_PAIR}{value}"));
    }
    Ok(pairs.join(&BETWEEN_PAIRS.to_string()).into_bytes())
}

pub(super) fn decode(pairs: &[u8]) -> Attributes {
    let pairs = String::from_utf8_lossy(pairs);
    Attributes::from_pairs(
        pairs.split(BETWEEN_PAIRS).filter_map(|pair| pair.split_once(WITHIN_PAIR)),
    )
}
