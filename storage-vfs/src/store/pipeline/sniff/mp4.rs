//! MP4 and all else that is made of ISO boxes: QuickTime, 3GP, M4A, HEIF and AVIF.

use super::Detected;

/// Every maker of cameras has brands of its own, so a brand only chooses among these formats.
pub fn recognise(head: &[u8], named: &str) -> Option<Detected> {
    // A program or an HTML page could have a box's name at byte 4, but never starts with a zero.
    // This also turns away a first box of 16 MiB or more, which only the oldest QuickTime files
    // have.
    if head.first() != Some(&0) {
        return None;
    }
    let mut top = boxes(head);
    let extension = match (top.next()?, top.next()) {
        ((b"ftyp", brands), next) if next.is_some() || head.len() < brands.len() + 16 => {
            by_brand(brands)?
        }
        // Old QuickTime files have no `ftyp` box.
        ((b"free" | b"skip" | b"wide" | b"pnot", _), Some(_)) => "mov",
        ((b"moov" | b"mdat", _), _) => "mov",
        // A segment of a stream.
        ((b"styp" | b"sidx" | b"moof", _), Some(_)) => "m4s",
        _ => return None,
    };
    // Phones record to these containers, and name the file after the codec.
    let is_named_as_sound = matches!(named, "3ga" | "aac" | "amr");
    let is_audio_only = is_audio_only(head).unwrap_or(is_named_as_sound);
    Some(Detected { is_audio_only, ..Detected::by_extension(extension) })
}

fn by_brand(brands: &[u8]) -> Option<&'static str> {
    let ([major, _version, compatible @ ..], []) = brands.as_chunks::<4>() else { return None };
    let has = |names: &[&[u8; 4]]| compatible.iter().chain([major]).any(|own| names.contains(&own));
    Some(match major {
        _ if has(&[b"avif", b"avis"]) => "avif",
        _ if has(&[b"heic", b"heix", b"mif1", b"mif2", b"msf1"]) => "heif",
        b"crx " => "cr3",
        b"qt  " => "mov",
        b"M4A " | b"M4B " => "m4a",
        [b'M', b'4', b'V', _] => "m4v",
        [b'3', b'g', b'2', _] => "3g2",
        [b'3', b'g', ..] => "3gp",
        _ => "mp4",
    })
}

/// `None` unless the list of tracks comes before the media data, as it does in a browser's
/// recording.
fn is_audio_only(head: &[u8]) -> Option<bool> {
    let movie = children(head, b"moov").next()?;
    let handlers = children(movie, b"trak")
        .flat_map(|track| children(track, b"mdia"))
        .flat_map(|media| children(media, b"hdlr"));
    let kinds: Vec<_> = handlers.filter_map(|handler| handler.get(8..12)).collect();
    let is_whole =
        movie.as_ptr_range().end < head.as_ptr_range().end || head.len() < super::SNIFF_LEN;
    if kinds.contains(&&b"vide"[..]) {
        return Some(false);
    }
    is_whole.then(|| kinds.contains(&&b"soun"[..]))
}

fn children<'a>(bytes: &'a [u8], name: &'a [u8; 4]) -> impl Iterator<Item = &'a [u8]> {
    boxes(bytes).filter(move |(own, _)| *own == name).map(|(_, body)| body)
}

/// Each box's name, and as much of its body as is there.
fn boxes(mut bytes: &[u8]) -> impl Iterator<Item = (&[u8; 4], &[u8])> {
    std::iter::from_fn(move || {
        let (len, rest) = bytes.split_first_chunk()?;
        let (name, rest) = rest.split_first_chunk::<4>()?;
        let (len, rest) = match u32::from_be_bytes(*len) {
            0 => (u64::MAX, rest),
            1 => {
                let (len, rest) = rest.split_first_chunk()?;
                (u64::from_be_bytes(*len).checked_sub(16)?, rest)
            }
            len => (u64::from(len).checked_sub(8)?, rest),
        };
        let body;
        (body, bytes) = rest.split_at(len.min(rest.len() as u64) as usize);
        name.iter().all(|byte| matches!(byte, b' '..=b'~')).then_some((name, body))
    })
}
