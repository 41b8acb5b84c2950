//! Hashes of content and of paths.

#[cfg(any(test, not(feature = "blake3")))]
mod portable;

use std::fmt;

/// A BLAKE3 hash. It displays as 64 hexadecimal digits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Digest(pub [u8; 32]);

/// Hashes `content`.
pub fn digest(content: &[u8]) -> Digest {
    #[cfg(feature = "blake3")]
    return Digest(blake3::hash(content).into());
    #[cfg(not(feature = "blake3"))]
    Digest(portable::hash(content))
}

impl fmt::Display for Digest {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let digits: String = (self.0.iter().flat_map(|byte| [byte >> 4, byte & 15]))
            .map(|digit| char::from(b"0123456789abcdef"[usize::from(digit)]))
            .collect();
        f.pad(&digits)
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
