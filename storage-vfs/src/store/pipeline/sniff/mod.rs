//! What a file is, judged by its first bytes. Its name only chooses among types that look alike.

mod matroska;
mod mp4;
mod office;
mod streams;
pub(in crate::store) mod text;

use infer::MatcherType;
use storage_rules::mime::mime_of;

use self::text::is_text_type;

/// How many bytes are looked at.
pub const SNIFF_LEN: usize = 16 * 1024;

pub const UNKNOWN: &str = "application/octet-stream";

/// Each row has extensions whose files share a signature. Those of Office's zip files are in
/// `office`.
const SAME_SIGNATURE: &[&[&str]] = &[
    &["ole", "doc", "dot", "xls", "xlt", "ppt", "pps", "pot", "msg", "vsd", "msi"],
    &["mp4", "m4a", "m4b", "m4p", "m4r", "m4v", "mov", "qt", "3gp", "3gpp", "3g2", "f4v"],
    &["m4s", "mp4", "cmfa", "cmfv"],
    &["ogg", "oga", "ogv", "opus"],
    &["mkv", "mka", "mk3d", "webm", "weba"],
    &["wmv", "wma", "asf"],
    &["heif", "heic"],
    &["ttf", "otf"],
    &["ps", "eps"],
];

/// Signatures that `infer` lacks: the start of the file, what comes at byte 8, and the extension.
const MORE_SIGNATURES: &[(&[u8], &[u8], &str)] = &[
    // Adobe's programs put a preview beside the PostScript.
    (b"\xC5\xD0\xD3\xC6", b"", "eps"),
    (b"RF64", b"WAVE", "wav"),
    (b"BW64", b"WAVE", "wav"),
    (b"FORM", b"AIFC", "aiff"),
    (b"caff\0\x01", b"desc", "caf"),
    (b".snd\0", b"", "au"),
    (b"#!AMR-WB\n", b"", "amr"),
];

/// The type of each container for video, and its type when it holds only sound.
const AUDIO_ONLY: &[(&str, &str)] = &[
    ("video/webm", "audio/webm"),
    ("video/mp4", "audio/mp4"),
    ("video/3gpp", "audio/3gpp"),
    ("video/3gpp2", "audio/3gpp2"),
    ("video/matroska", "audio/matroska"),
];

#[derive(Clone, Debug)]
pub struct Sniffed {
    pub content_type: &'static str,
    /// It differs from `content_type` for sound in a container for video, which passes as both.
    pub container_type: &'static str,
    /// The name's own extension if it suits the content, else the usual one.
    pub extension: String,
    /// Whether the name's extension promises something that the content is not.
    pub contradicts_name: bool,
}

/// The format that was detected from the content.
#[derive(Clone, Copy)]
struct Detected {
    extension: &'static str,
    content_type: &'static str,
    /// Both of these are false where the tracks are not known.
    is_audio_only: bool,
    has_video: bool,
}

impl Detected {
    fn new(extension: &'static str, content_type: &'static str) -> Self {
        Self { extension, content_type, is_audio_only: false, has_video: false }
    }

    fn by_extension(extension: &'static str) -> Self {
        Self::new(extension, type_of(extension))
    }

    fn is_active_content(&self) -> bool {
        matches!(self.extension, "html" | "svg" | "exe" | "elf" | "mach")
    }

    fn shares_signature_with(&self, named: &str) -> bool {
        let claimed = type_of(named);
        share_signature(self.extension, named)
            && claimed != UNKNOWN
            && !(self.has_video && claimed.starts_with("audio/"))
    }
}

/// `named` is the extension of the file's name, in lower case, or empty.
pub fn sniff(content: &[u8], named: &str) -> Sniffed {
    let head = &content[..content.len().min(SNIFF_LEN)];
    let claimed = type_of(named);
    let decoded = text::decode(head);
    let is_text = text::is_text(&decoded, is_text_type(claimed));
    let found = text::markup(&decoded).map(Detected::by_extension);
    let found = found.or_else(|| signature(head, is_text, named));
    let (extension, container_type) = match found {
        Some(found) if found.shares_signature_with(named) => (named, claimed),
        Some(found) => (found.extension, found.content_type),
        None if is_text && is_text_type(claimed) => (named, claimed),
        None if is_text => ("txt", "text/plain"),
        None => ("bin", UNKNOWN),
    };
    let is_audio_only = found.is_some_and(|found| found.is_audio_only);
    let as_audio = AUDIO_ONLY.iter().find(|(video, _)| is_audio_only && *video == container_type);
    let matches_name = extension == named || (container_type == claimed && claimed != UNKNOWN);
    // Illustrator's files were PostScript, and are PDF today.
    let is_name_valid = matches_name || (extension, named) == ("pdf", "ai");
    let is_active_content = found.is_some_and(|found| found.is_active_content());
    Sniffed {
        content_type: as_audio.map_or(container_type, |(_, audio)| audio),
        container_type,
        extension: if matches_name { named } else { extension }.to_owned(),
        contradicts_name: !is_name_valid
            && (is_detectable(named) || is_active_content && claimed != UNKNOWN),
    }
}

pub fn type_of(extension: &str) -> &'static str {
    mime_of(&format!("file.{extension}"))
}

fn signature(head: &[u8], is_text: bool, named: &str) -> Option<Detected> {
    if head.strip_prefix(b"\xEF\xBB\xBF").unwrap_or(head).trim_ascii_start().starts_with(b"%PDF-") {
        return Some(Detected::by_extension("pdf"));
    }
    if named == "mp3" && streams::is_mp3_in_wav(head) {
        return Some(Detected::by_extension("mp3"));
    }
    if let Some(rest) = streams::after_id3(head) {
        return Some(detect_after_id3(rest, named));
    }
    let has = |(start, at_8, _): &&(&[u8], &[u8], _)| {
        head.starts_with(start) && head.get(8..).is_some_and(|rest| rest.starts_with(at_8))
    };
    let binary = || {
        let listed = MORE_SIGNATURES.iter().find(has).map(|(.., own)| Detected::by_extension(own));
        listed.or_else(|| mp4::recognise(head, named)).or_else(|| matroska::recognise(head))
    };
    office::recognise(head, named)
        .or_else(|| (!is_text).then(binary)?)
        .or_else(|| detect_with_infer(head, is_text, named))
        .or_else(|| (!is_text).then(|| streams::recognise(head, named))?)
}

/// An ID3 tag is MP3's, but programs put one before any kind of sound.
fn detect_after_id3(rest: &[u8], named: &str) -> Detected {
    if rest.len() < 4 {
        return match named {
            "ape" => Detected::new("ape", "audio/x-ape"),
            "flac" => Detected::by_extension("flac"),
            "aac" => Detected::by_extension("aac"),
            _ => Detected::by_extension("mp3"),
        };
    }
    let found = text::markup(&text::decode(rest)).map(Detected::by_extension);
    let found = found.or_else(|| detect_with_infer(rest, false, named));
    let found =
        found.filter(|found| found.is_active_content() || found.content_type.starts_with("audio/"));
    found.or_else(|| streams::recognise(rest, named)).unwrap_or(Detected::by_extension("mp3"))
}

fn detect_with_infer(head: &[u8], is_text: bool, named: &str) -> Option<Detected> {
    let found = infer::get(head).filter(|found| found.matcher_type() != MatcherType::Text)?;
    // Short signatures turn up in text: a list of cars may start with the `BM` of a bitmap.
    let could_be_words = head.iter().take(2).all(u8::is_ascii) || head.starts_with(b"\xFF\xFE");
    let agrees = type_of(found.extension()) == type_of(named) && type_of(named) != UNKNOWN;
    if is_text && (could_be_words || str::from_utf8(head).is_ok()) && !agrees {
        return None;
    }
    // `infer` takes any PDF header near the start, where other formats could hide one.
    if found.extension() == "pdf" && !agrees {
        return None;
    }
    Some(match type_of(found.extension()) {
        known if known != UNKNOWN && found.matcher_type() != MatcherType::App => {
            Detected::new(found.extension(), known)
        }
        _ => Detected::new(found.extension(), found.mime_type()),
    })
}

fn share_signature(a: &str, b: &str) -> bool {
    let mut groups = SAME_SIGNATURE.iter().chain(&office::OPEN_XML).chain(&office::OPEN_DOCUMENT);
    groups.any(|group| group.contains(&a) && group.contains(&b))
}

/// Whether a genuine file with this extension would have been detected.
fn is_detectable(extension: &str) -> bool {
    let claimed = type_of(extension);
    extension == "svg"
        || is_text_type(claimed)
        // To `infer` that is a compiler's output, and to most people a 3D model.
        || infer::is_supported(extension) && extension != "obj"
        || share_signature(extension, extension)
        || (claimed != UNKNOWN && infer::is_mime_supported(claimed))
}
