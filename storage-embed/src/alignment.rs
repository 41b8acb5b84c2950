//! A file's bytes start at a multiple of 16, so that a cast that works live also works baked.

#[cfg(any(feature = "live", feature = "compress"))]
use storage_vfs::Bytes;

/// Aligns the bytes that it holds.
#[derive(Debug)]
#[repr(C, align(16))]
pub struct Aligned<const LEN: usize>(pub [u8; LEN]);

#[cfg(any(feature = "live", feature = "compress"))]
const ALIGNMENT: usize = align_of::<Aligned<0>>();

/// Copies `content` only if the allocator has not aligned it already, as most do.
#[cfg(any(feature = "live", feature = "compress"))]
pub(crate) fn aligned(content: Bytes) -> Bytes {
    if content.is_empty() {
        return Bytes::from_static(&Aligned([]).0);
    }
    if content.as_ptr().addr().is_multiple_of(ALIGNMENT) {
        return content;
    }
    let mut padded = Vec::<u8>::with_capacity(content.len() + ALIGNMENT);
    let start = padded.as_ptr().addr().wrapping_neg() % ALIGNMENT;
    padded.resize(start, 0);
    padded.extend_from_slice(&content);
    Bytes::from(padded).slice(start..)
}

/// `content`, which is aligned, as a `Cow` that is too.
///
/// A `Vec` starts wherever the allocator puts it. If that is not aligned, the content is leaked
/// instead, and interned so that the same bytes are leaked only once.
#[cfg(feature = "live")]
pub(crate) fn aligned_cow(content: Bytes) -> std::borrow::Cow<'static, [u8]> {
    use std::collections::BTreeSet;
    use std::sync::{Mutex, PoisonError};

    static INTERNED: Mutex<BTreeSet<&[u8]>> = Mutex::new(BTreeSet::new());

    let mut copy = Vec::<u8>::with_capacity((content.len() + 1).next_multiple_of(ALIGNMENT));
    if copy.as_ptr().addr().is_multiple_of(ALIGNMENT) {
        copy.extend_from_slice(&content);
        return copy.into();
    }
    let mut interned = INTERNED.lock().unwrap_or_else(PoisonError::into_inner);
    let known = interned.get(&content[..]).copied();
    let bytes = known.unwrap_or_else(|| Box::leak(Box::new(content)));
    interned.insert(bytes);
    bytes.into()
}
