//! Attributes for services that keep only short pairs of name and value.
//!
//! A long value goes on under `name+1`, `name+2` and so on. This is stored data.

use std::collections::BTreeMap;

use crate::error::{Result, invalid};
use crate::metadata::Attributes;

const CONTENT_TYPE: &str = "Content-Type";
const CACHE_CONTROL: &str = "Cache-Control";
const LONGEST_PIECE: usize = 255;

impl Attributes {
    pub(super) fn to_pairs(&self) -> Result<Vec<(String, &str)>> {
        let own = [(CONTENT_TYPE, self.content_type()), (CACHE_CONTROL, self.cache_control())];
        let own = own.into_iter().filter_map(|(name, value)| Some((name, value?)));
        let mut pairs = Vec::new();
        for (name, mut rest) in own.chain(self.custom().iter().map(|(n, v)| (&**n, &**v))) {
            if name.contains('+') {
                return Err(invalid(format!("the name of the attribute {name:?} holds a `+`")));
            }
            for number in 0.. {
                let piece;
                (piece, rest) = rest.split_at(rest.floor_char_boundary(LONGEST_PIECE));
                pairs.push((piece_name(name, number), piece));
                if rest.is_empty() {
                    break;
                }
            }
        }
        Ok(pairs)
    }

    pub(super) fn from_pairs<'a>(pairs: impl Iterator<Item = (&'a str, &'a str)>) -> Self {
        let (mut pairs, mut attributes) = (BTreeMap::from_iter(pairs), Self::new());
        // A name sorts before those of its further pieces.
        while let Some((name, first)) = pairs.pop_first() {
            let further = (1..).map_while(|number| pairs.remove(&*piece_name(name, number)));
            let value = String::from_iter(std::iter::once(first).chain(further));
            attributes = match name {
                CONTENT_TYPE => attributes.with_content_type(value),
                CACHE_CONTROL => attributes.with_cache_control(value),
                _ => attributes.with_custom(name, value),
            };
        }
        attributes
    }
}

fn piece_name(name: &str, number: usize) -> String {
    if number == 0 { name.to_owned() } else { format!("{name}+{number}") }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn long_value_is_stored_in_numbered_pieces() {
        let attributes = Attributes::new().with_custom("a", "é".repeat(1500));
        let pairs = attributes.to_pairs().unwrap();
        assert_eq!((&*pairs[11].0, pairs[0].1.len(), pairs.len()), ("a+11", 254, 12));
        let stored = pairs.iter().rev().map(|(name, value)| (&**name, *value));
        assert_eq!(Attributes::from_pairs(stored), attributes);
        assert!(attributes.with_custom("a+1", "").to_pairs().is_err());
    }
}
