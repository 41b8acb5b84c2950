//! Telling text from binary data, and markup from other text.

/// The byte order of UTF-16.
#[derive(Clone, Copy)]
pub enum Endian {
    Little,
    Big,
}

/// Tells UTF-16 by its byte-order mark, or by the zeros beside its Latin letters.
pub fn utf16_order(head: &[u8]) -> Option<Endian> {
    let zeros_from = |start| head.iter().skip(start).step_by(2).filter(|byte| **byte == 0).count();
    match head {
        [0xFF, 0xFE, ..] => Some(Endian::Little),
        [0xFE, 0xFF, ..] => Some(Endian::Big),
        _ if zeros_from(1) > head.len() / 4 => Some(Endian::Little),
        _ if zeros_from(0) > head.len() / 4 && head.len() > 1 => Some(Endian::Big),
        _ => None,
    }
}

/// The content read as UTF-16, or as any encoding that extends ASCII.
pub fn decode(head: &[u8]) -> String {
    let unit = match utf16_order(head) {
        Some(Endian::Little) => u16::from_le_bytes,
        Some(Endian::Big) => u16::from_be_bytes,
        None => return String::from_utf8_lossy(head).into_owned(),
    };
    String::from_utf16_lossy(&head.as_chunks().0.iter().copied().map(unit).collect::<Vec<_>>())
}

/// Exports hold the odd control character that was scanned or pasted into a field, so a file whose
/// name says text may have a few. Binary data has more, or has zeros.
pub fn is_text(decoded: &str, has_text_name: bool) -> bool {
    // The "binary data bytes" of the WHATWG's MIME Sniffing standard, except the vertical tab and
    // ASCII's four separators.
    let controls = decoded.matches(|c| matches!(c, '\0'..='\x08' | '\x0E'..='\x19')).count();
    controls == 0 || has_text_name && !decoded.contains('\0') && controls <= decoded.len() / 50
}

/// HTML and SVG, by the first element. Markdown may start with a `<p>` or a comment, and is neither.
pub fn markup(text: &str) -> Option<&'static str> {
    let text = text.trim_start_matches('\u{FEFF}').to_ascii_lowercase();
    let mut rest = text.trim_start();
    while let Some((_, end)) =
        [("<?", "?>"), ("<!--", "-->")].into_iter().find(|(start, _)| rest.starts_with(start))
    {
        rest = rest.split_once(end)?.1.trim_start();
    }
    let tag = rest.strip_prefix('<')?;
    let tag = tag.strip_prefix("!doctype").map_or(tag, str::trim_start);
    match tag.split(|c: char| c.is_whitespace() || matches!(c, '>' | '/')).next()? {
        "html" | "head" | "body" | "script" | "iframe" => Some("html"),
        "svg" | "svg:svg" => Some("svg"),
        _ => None,
    }
}

/// Whether any text may be of this type.
pub fn is_text_type(content_type: &str) -> bool {
    match content_type.split_once('/') {
        Some(("text" | "message", _)) => true,
        Some(("application", format)) => {
            let ends = ["json", "+xml", "yaml", "toml", "sql", "x-sh", "x-tex", "x-subrip"];
            format == "xml" || ends.iter().any(|end| format.ends_with(end))
        }
        _ => false,
    }
}
