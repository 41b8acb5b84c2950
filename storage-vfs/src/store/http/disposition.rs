//! `Content-Disposition`: written for downloads (RFC 6266), and read from uploads (RFC 7578).

use encoding_rs::{Encoding, WINDOWS_1252};
use percent_encoding::percent_decode_str;
use storage_rules::mime::mime_of;

use crate::serve::disposition;
use crate::store::keys::name;
use crate::store::stored::format::Details;

/// Whether browsers show this type without running anything that it holds as the site's own.
pub fn is_passive(content_type: &str) -> bool {
    match essence(content_type).split_once('/') {
        Some(("image", format)) => {
            matches!(format, "png" | "jpeg" | "gif" | "webp" | "avif" | "bmp")
        }
        Some(("audio" | "video", format)) => !format.contains("xml"),
        Some(whole) => matches!(whole, ("application", "pdf") | ("text", "plain")),
        None => false,
    }
}

pub fn essence(content_type: &str) -> String {
    content_type.split(';').next().unwrap_or_default().trim().to_ascii_lowercase()
}

pub fn content_disposition(file: &Details) -> String {
    let kind = if is_passive(&file.content_type) { "inline" } else { "attachment" };
    disposition::header(kind, &download_name(file))
}

/// A photo that was stored in another format is saved with that format's extension, and a file
/// that came with no extension, as a script's `blob` does, gets one.
fn download_name(file: &Details) -> String {
    // Proxies refuse long headers, and no disk would keep a longer name.
    const MAX_STEM_LEN: usize = 200;
    let (stem, extension) = match (name::split(&file.name), usual_extension(&file.content_type)) {
        // The end of `Screenshot 10.42` is no extension.
        ((_, own), Some(usual))
            if own.is_none_or(|own| own.bytes().all(|c| c.is_ascii_digit())) =>
        {
            (&*file.name, Some(usual))
        }
        (as_sent, _) => as_sent,
    };
    let named = mime_of(&file.name);
    let is_converted = named.starts_with("image/") && named != file.content_type;
    let extension = match file.content_type.strip_prefix("image/") {
        Some(format @ ("webp" | "png" | "jpeg")) if is_converted => Some(format),
        _ => extension,
    };
    name::with_extension(&stem[..stem.floor_char_boundary(MAX_STEM_LEN)], extension)
}

/// Knows only the types that people open with a click, so `README` and `Makefile` get no extension.
fn usual_extension(content_type: &str) -> Option<&'static str> {
    const USUAL: &str = "jpg png gif webp avif heic heif jxl bmp tif ico psd svg \
        mp3 m4a aac ogg wav flac aiff amr mka weba mp4 mov webm mkv avi 3gp 3g2 mpg wmv \
        pdf docx xlsx pptx odt ods odp epub";
    let essence = essence(content_type);
    USUAL.split(' ').find(|extension| mime_of(&format!("file.{extension}")) == essence)
}

/// The name of the file in a part of a form, or `None` if the part is no file.
pub fn sent_file_name(header: &[u8]) -> Option<String> {
    let header = utf8_or_latin1(header);
    let parameters = parameters(&header);
    let value = |wanted| parameters.iter().find(|(name, _)| name.eq_ignore_ascii_case(wanted));
    let extended = value("filename*").map(|(_, value)| extended_value(value));
    let plain = || {
        // Browsers escape these three, and nothing else. Older clients escape a quote as `\"`.
        let escapes = [("%22", "\""), ("%0D", "\r"), ("%0A", "\n"), ("\\\"", "\"")];
        let name = value("filename")?.1.to_owned();
        Some(escapes.iter().fold(name, |name, (escape, meaning)| name.replace(escape, meaning)))
    };
    match extended {
        Some(Ok(name)) if !name.is_empty() => Some(name),
        // A name with a wrongly decoded letter is better than skipping the file.
        extended => plain().or(extended.and_then(Result::err)),
    }
}

/// Reads `charset'language'text` (RFC 8187). `Err` holds a guess at one that is not well-formed.
fn extended_value(value: &str) -> Result<String, String> {
    let (charset, text) = match value.trim().splitn(3, '\'').collect::<Vec<_>>()[..] {
        [charset, _language, text] => (Encoding::for_label(charset.as_bytes()), text),
        _ => (None, value),
    };
    let bytes: Vec<u8> = percent_decode_str(text).collect();
    let name =
        charset.and_then(|it| it.decode_without_bom_handling_and_without_replacement(&bytes));
    name.map(String::from).ok_or_else(|| utf8_or_latin1(&bytes))
}

/// Clients that do not send UTF-8 send Latin-1, by which Windows means its own code page.
fn utf8_or_latin1(bytes: &[u8]) -> String {
    let latin1 = |_| WINDOWS_1252.decode_without_bom_handling(bytes).0.into();
    str::from_utf8(bytes).map_or_else(latin1, String::from)
}

/// Splits a header into names and values. A backslash is no escape here, since clients send those
/// of a Windows path unescaped.
fn parameters(header: &str) -> Vec<(&str, &str)> {
    let (mut parameters, mut rest) = (Vec::new(), header);
    while let Some((name, after)) = rest.split_once(';').and_then(|(_, next)| next.split_once('='))
    {
        let after = after.trim_start();
        let value;
        (value, rest) = match after.strip_prefix('"') {
            Some(quoted) => {
                let closes = |(end, _): &(usize, &str)| {
                    let following = quoted[end + 1..].trim_start();
                    following.is_empty()
                        || (following.starts_with(';') && !quoted[..*end].ends_with('\\'))
                };
                quoted
                    .split_at(quoted.match_indices('"').find(closes).map_or(quoted.len(), |m| m.0))
            }
            None => after.split_at(after.find(';').unwrap_or(after.len())),
        };
        parameters.push((name.trim(), value));
    }
    parameters
}
