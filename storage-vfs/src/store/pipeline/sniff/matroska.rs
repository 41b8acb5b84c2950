//! Matroska, and WebM, which is a subset of it.

use super::Detected;

const HEADER: u64 = 0x1A45_DFA3;
const DOC_TYPE: u64 = 0x4282;
const SEGMENT: u64 = 0x1853_8067;
const TRACKS: u64 = 0x1654_AE6B;
const TRACK: u64 = 0xAE;
const TRACK_TYPE: u64 = 0x83;
const VIDEO: u8 = 1;
const AUDIO: u8 = 2;

pub fn recognise(head: &[u8]) -> Option<Detected> {
    let (HEADER, header) = elements(head).next()? else { return None };
    // Text may be padded with zeros.
    let doc_type =
        children(header, DOC_TYPE).next().and_then(|text| text.split(|c| *c == 0).next());
    let extension = match doc_type {
        Some(b"webm") => "webm",
        Some(b"matroska") | None => "mkv",
        Some(_) => return None,
    };
    let tracks = children(head, SEGMENT)
        .flat_map(|segment| children(segment, TRACKS))
        .flat_map(|tracks| children(tracks, TRACK));
    let kinds: Vec<_> = tracks.flat_map(|track| children(track, TRACK_TYPE)).flatten().collect();
    let has_video = kinds.contains(&&VIDEO);
    let is_audio_only = kinds.contains(&&AUDIO) && !has_video;
    Some(Detected { is_audio_only, has_video, ..Detected::by_extension(extension) })
}

fn children(bytes: &[u8], id: u64) -> impl Iterator<Item = &[u8]> {
    elements(bytes).filter(move |(own, _)| *own == id).map(|(_, body)| body)
}

/// Each element's id, and as much of its body as is there.
fn elements(mut bytes: &[u8]) -> impl Iterator<Item = (u64, &[u8])> {
    std::iter::from_fn(move || {
        let (id, _, rest) = number(bytes)?;
        let (marked, mark, rest) = number(rest)?;
        // A live recording does not know its length, and writes all ones for "unknown".
        let len = Some(marked ^ mark).filter(|len| *len != mark - 1).unwrap_or(u64::MAX);
        let body;
        (body, bytes) = rest.split_at(len.min(rest.len() as u64) as usize);
        Some((id, body))
    })
}

/// Reads an EBML variable-length integer, whose first set bit marks its width. Returns the integer
/// with that bit, the bit, and the bytes that follow.
fn number(bytes: &[u8]) -> Option<(u64, u64, &[u8])> {
    let width = bytes.first().filter(|first| **first != 0)?.leading_zeros() as usize + 1;
    let (own, rest) = bytes.split_at_checked(width)?;
    Some((
        own.iter().fold(0, |number, byte| number << 8 | u64::from(*byte)),
        1 << (7 * width),
        rest,
    ))
}
