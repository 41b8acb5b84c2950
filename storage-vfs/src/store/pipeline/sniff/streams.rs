//! Sound and video that have no header of their own, only one frame after another.

use super::Detected;

/// How many frames in a row make a stream.
const FRAMES: usize = 4;

/// What follows the ID3 tags at the start, if there are any. It is empty if they fill `head`, as
/// a cover picture does.
pub fn after_id3(head: &[u8]) -> Option<&[u8]> {
    const HAS_FOOTER: u8 = 0x10;
    let mut rest = head;
    while let &[b'I', b'D', b'3', 2..=4, _, flags, a, b, c, d, ..] = rest {
        let len = [a, b, c, d].iter().fold(0, |len, byte| len << 7 | usize::from(byte & 0x7F));
        rest = rest.get(len + if flags & HAS_FOOTER == 0 { 10 } else { 20 }..).unwrap_or_default();
    }
    let padding = rest.iter().take_while(|byte| **byte == 0).count();
    (rest.len() < head.len()).then(|| &rest[padding..])
}

/// Older CD rippers put a WAV header before the frames of an MP3.
pub fn is_mp3_in_wav(head: &[u8]) -> bool {
    const LAYER_3: &[u8] = b"\x55\0";
    head.starts_with(b"RIFF")
        && head.get(8..16) == Some(b"WAVEfmt ")
        && head.get(20..22) == Some(LAYER_3)
}

pub fn recognise(head: &[u8], named: &str) -> Option<Detected> {
    // A recording of a broadcast starts in the middle of a frame.
    let latest_start = if matches!(named, "mp3" | "mp2" | "aac") { head.len() / 2 } else { 0 };
    let is_stream = |frame_len: fn(&[u8]) -> Option<usize>| {
        (0..=latest_start).any(|start| has_frames(&head[start..], frame_len, start == 0))
    };
    if is_stream(mpeg_frame_len) {
        Some(Detected::by_extension("mp3"))
    } else if is_stream(adts_frame_len) || is_stream(loas_frame_len) {
        Some(Detected::by_extension("aac"))
    } else {
        transport_stream(head, named)
    }
}

fn has_frames(bytes: &[u8], frame_len: fn(&[u8]) -> Option<usize>, may_be_short: bool) -> bool {
    let mut rest = bytes;
    for _ in 0..FRAMES {
        match frame_len(rest).and_then(|len| rest.get(len..)) {
            Some([]) => return may_be_short,
            Some(next) => rest = next,
            None => return false,
        }
    }
    true
}

/// Of MPEG 1, 2 and 2.5, in layers II and III.
fn mpeg_frame_len(frame: &[u8]) -> Option<usize> {
    const LAYER_2: [u16; 14] = [32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384];
    const LAYER_3: [u16; 14] = [32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320];
    const LOW_RATES: [u16; 14] = [8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160];
    let &[0xFF, kind @ 0xE0..=0xFF, rates, ..] = frame else { return None };
    let (kilobits, samples, slowdown) = match (kind >> 3 & 3, kind >> 1 & 3) {
        (3, 2) => (LAYER_2, 1152, 1),
        (3, 1) => (LAYER_3, 1152, 1),
        (2, 2) => (LOW_RATES, 1152, 2),
        (2, 1) => (LOW_RATES, 576, 2),
        (0, 1) => (LOW_RATES, 576, 4),
        _ => return None,
    };
    let bytes_a_second = usize::from(*kilobits.get(usize::from(rates >> 4).checked_sub(1)?)?) * 125;
    let hertz = [44_100, 48_000, 32_000].get(usize::from(rates >> 2 & 3))? / slowdown;
    Some(samples * bytes_a_second / hertz + usize::from(rates >> 1 & 1))
}

fn adts_frame_len(frame: &[u8]) -> Option<usize> {
    let &[0xFF, 0xF0 | 0xF1 | 0xF8 | 0xF9, _, a, b, c, ..] = frame else { return None };
    Some((u32::from_be_bytes([0, a, b, c]) >> 5 & 0x1FFF) as usize).filter(|len| *len >= 7)
}

/// AAC as digital radio and television send it.
fn loas_frame_len(frame: &[u8]) -> Option<usize> {
    let &[0x56, high @ 0xE0..=0xFF, low, ..] = frame else { return None };
    Some(3 + usize::from(u16::from_be_bytes([high & 0x1F, low])))
}

/// Camcorders put four bytes of time before each packet.
fn transport_stream(head: &[u8], named: &str) -> Option<Detected> {
    let is_synced = |start: usize, step: usize| {
        (0..2 * FRAMES).all(|packet| head.get(start + packet * step) == Some(&0x47))
    };
    (is_synced(0, 188) || is_synced(4, 192)).then(|| match named {
        // As television recorders name them.
        "mpg" | "mpeg" => Detected::by_extension("mpg"),
        "m2t" => Detected::new("m2t", "video/mp2t"),
        _ => Detected::by_extension("m2ts"),
    })
}
