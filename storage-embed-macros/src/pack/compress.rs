//! Brotli, with results cached by the hash of the content. A missing or damaged cache costs time and nothing else.

use std::path::Path;
use std::{fs, io};

use brotli::enc::BrotliEncoderParams;
use storage_rules::hash::{Digest, digest};

use crate::options::Level;

/// The compressed form of `content`, if that is shorter.
pub fn compress_cached(
    content: &[u8],
    hash: Digest,
    level: Level,
    cache: &Path,
) -> Option<Vec<u8>> {
    let quality = match level {
        // Unoptimised, 5 takes twice as long as 4 and saves a fourteenth. On a small file its set-up
        // takes far longer still, and on a large one an edit would be slow.
        Level::Quick if (64 << 10..1 << 20).contains(&content.len()) => 5,
        Level::Quick => 4,
        Level::Best => 11,
    };
    let key = format!("{hash}-q{quality}");
    let compressed = read_cache(cache, &key).unwrap_or_else(|| {
        // An empty result records that the file does not shrink.
        let compressed = compress(content, quality).filter(|c| c.len() < content.len());
        let compressed = compressed.unwrap_or_default();
        let _ = write_cache(cache, &key, &compressed);
        compressed
    });
    (!compressed.is_empty()).then_some(compressed)
}

fn compress(mut content: &[u8], quality: i32) -> Option<Vec<u8>> {
    // A window larger than the file only costs memory. Browsers take up to 2^24 bytes.
    let lgwin = (content.len() + 16).next_power_of_two().ilog2().clamp(10, 24) as i32;
    let size_hint = content.len();
    let parameters = BrotliEncoderParams { quality, lgwin, size_hint, ..Default::default() };
    let mut compressed = Vec::new();
    brotli::BrotliCompress(&mut content, &mut compressed, &parameters).ok()?;
    Some(compressed)
}

/// Covers the key too, so that an intact entry under the wrong name is refused.
fn checksum(key: &str, compressed: &[u8]) -> Digest {
    digest(&[key.as_bytes(), &digest(compressed).0].concat())
}

fn read_cache(cache: &Path, key: &str) -> Option<Vec<u8>> {
    let mut compressed = fs::read(cache.join(key)).ok()?;
    let found = compressed.split_off(compressed.len().checked_sub(32)?);
    (found == checksum(key, &compressed).0).then_some(compressed)
}

fn write_cache(cache: &Path, key: &str, compressed: &[u8]) -> io::Result<()> {
    let writer = format!("{}-{:?}", std::process::id(), std::thread::current().id());
    let temporary = cache.join(writer);
    fs::create_dir_all(cache)?;
    fs::write(&temporary, [compressed, &checksum(key, compressed).0].concat())?;
    fs::rename(temporary, cache.join(key))
}
