//! Hashes of content and of paths.

#[cfg(any(test, not(feature = "__hash")))]
mod portable;

use std::fmt;

/// The BLAKE3 hash of a file's bytes. It displays as 64 hexadecimal digits.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct ContentHash([u8; 32]);

impl ContentHash {
    /// The hash as bytes.
    pub fn as_bytes(&self) -> &[u8; 32] {
        &self.0
    }
}

/// Takes a hash that was worked out earlier.
#[inline]
pub const fn hash_from_bytes(hash: [u8; 32]) -> ContentHash {
    ContentHash(hash)
}

/// Hashes `content`.
pub fn hash_of(content: &[u8]) -> ContentHash {
    #[cfg(feature = "__hash")]
    return ContentHash(blake3::hash(content).into());
    #[cfg(not(feature = "__hash"))]
    ContentHash(portable::hash(content))
}

impl fmt::Display for ContentHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits: String = (self.0.iter().flat_map(|byte| [byte >> 4, byte & 15]))
            .map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)]))
            .collect();
        f.pad(&digits)
    }
}

impl fmt::Debug for ContentHash {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "ContentHash({self})")
    }
}

/// A quick hash for tables of paths. It is the same on every target, and in a constant.
#[inline]
pub const fn path_hash(path: &[u8]) -> usize {
    const fn mix(hash: u64, word: u64) -> u64 {
        let product = (hash ^ word) as u128 * 0x9E37_79B9_7F4A_7C15;
        (product >> 64) as u64 ^ product as u64
    }
    let (mut hash, mut rest) = (path.len() as u64, path);
    while let Some((word, tail)) = rest.split_first_chunk() {
        (hash, rest) = (mix(hash, u64::from_le_bytes(*word)), tail);
    }
    let mut last = 0;
    if let Some(word) = path.last_chunk() {
        last = u64::from_le_bytes(*word);
    } else {
        while let [byte, tail @ ..] = rest {
            (last, rest) = (last << 8 | *byte as u64, tail);
        }
    }
    mix(hash, last) as u32 as usize
}
