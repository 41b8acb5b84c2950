//! The files that a live embed had when it was compiled, for `asset!` to warn of a typo.

use storage_rules::hash::path_hash;

/// What the macro's `live_paths.rs` writes.
#[derive(Debug)]
pub struct PathHashes {
    /// Tells this embed from the others in the build.
    pub id: u32,
    /// The hash of each path, as little-endian `u32`, sorted.
    pub hashes: &'static [u8],
}

impl PathHashes {
    pub(crate) const fn may_contain(&self, key: &str) -> bool {
        let wanted = path_hash(key.as_bytes()) as u32;
        let mut hashes: &[[u8; 4]] = self.hashes.as_chunks().0;
        while let (lower, [middle, higher @ ..]) = hashes.split_at(hashes.len() / 2) {
            hashes = match u32::from_le_bytes(*middle) {
                hash if hash < wanted => higher,
                hash if hash > wanted => lower,
                _ => return true,
            };
        }
        false
    }

    pub(crate) const fn has_id_in(&self, mut ids: &[u32]) -> bool {
        while let [id, rest @ ..] = ids {
            if *id == self.id {
                return true;
            }
            ids = rest;
        }
        false
    }
}
