//! The sizes and types that a container takes.

use serde::{Serialize, Serializer};

use super::sniff::{UNKNOWN, sniff, type_of};
use crate::error::{Error, Result, invalid};
use crate::store::RefusalKind;
use crate::store::keys::name;
use crate::store::settings::images::ImageSettings;

const DEFAULT_MAX_SIZE: u64 = 20_000_000;

const PLAIN_TEXT: &str = "text/plain";

pub(super) const EMPTY: &str = "The file is empty.";

/// Each row has the names that are in use for one MIME type.
const SYNONYMS: &[&[&str]] = &[
    &["image/jpeg", "image/jpg", "image/pjpeg"],
    &["image/x-icon", "image/vnd.microsoft.icon"],
    &["image/heic", "image/heif"],
    &["audio/mpeg", "audio/mp3"],
    &["audio/wav", "audio/x-wav", "audio/wave"],
    &["audio/flac", "audio/x-flac"],
    &["audio/mp4", "audio/m4a", "audio/x-m4a"],
    &["audio/aiff", "audio/x-aiff"],
    &["audio/matroska", "audio/x-matroska"],
    &["video/matroska", "video/x-matroska"],
    &["video/mp2t", "video/vnd.dlna.mpeg-tts"],
    &["application/zip", "application/x-zip-compressed"],
    &["application/gzip", "application/x-gzip"],
    &["application/vnd.rar", "application/x-rar-compressed"],
    &["application/xml", "text/xml"],
    &["application/rtf", "text/rtf"],
    &["application/yaml", "application/x-yaml", "text/yaml", "text/x-yaml"],
    &["text/javascript", "application/javascript"],
    &["text/markdown", "text/x-markdown"],
];

/// The type that earlier releases gave to files with this extension, where that is no synonym of
/// today's. `accept` lists that name it, or its kind as `text/*` does, go on taking those files.
fn former_type(extension: &str) -> Option<&'static str> {
    Some(match extension {
        "asf" => "video/x-ms-wmv",
        "f4v" => "video/mp4",
        "m3u8" => "audio/x-mpegurl",
        "m4b" => "audio/m4b",
        "m4p" | "m4r" => "audio/m4a",
        "m4v" => "video/x-m4v",
        "obj" => "application/x-tgif",
        "rpm" => "audio/x-pn-realaudio-plugin",
        "sql" => "application/x-sql",
        "stl" => "application/vnd.ms-pki.stl",
        "tgz" => "application/x-compressed",
        "toml" => "text/x-toml",
        "vcf" => "text/x-vcard",
        "weba" => "video/webm",
        "xslt" => "text/xml",
        "yaml" | "yml" => "text/x-yaml",
        "jsonl" | "ndjson" | "topojson" | "ttml" | "wgsl" => PLAIN_TEXT,
        _ => return None,
    })
}

/// What a container takes, so that a page can refuse a file before sending it.
///
/// It serializes as `{"max_size": 20000000, "accept": ["image/*", ".csv"], "images": null}`, where
/// `images` holds `width`, `min_width`, `max_width` and the same for the height, if it is set.
#[derive(Clone, Debug, Serialize)]
pub struct Limits {
    max_size: u64,
    accept: Vec<TypeRule>,
    #[serde(serialize_with = "dimensions")]
    pub(super) images: Option<ImageSettings>,
}

/// Serializes only the image settings that a web page can check before it uploads.
fn dimensions<S: Serializer>(images: &Option<ImageSettings>, to: S) -> Result<S::Ok, S::Error> {
    let Some(images) = images else { return to.serialize_none() };
    to.collect_map(images.bounds().into_iter().flat_map(|(side, values)| {
        ["", "min_", "max_"].map(|bound| format!("{bound}{side}")).into_iter().zip(values)
    }))
}

/// What a file is stored as.
#[derive(Clone, Debug)]
pub(in crate::store) struct FileType {
    pub content_type: &'static str,
    pub extension: String,
}

impl Limits {
    pub(in crate::store) fn new(
        max_size: Option<u64>,
        accept: Option<Vec<String>>,
        images: Option<ImageSettings>,
    ) -> Result<Self> {
        if max_size == Some(0) {
            return Err(invalid("`max_size` is 0, so that no file would pass"));
        }
        images.as_ref().map(ImageSettings::check).transpose()?;
        let accept = accept.iter().flatten().map(|rule| TypeRule::parse(rule));
        let mut accept = accept.collect::<Result<Vec<_>>>()?;
        if accept.iter().any(|rule| rule.0 == "*/*") {
            accept.clear();
        }
        Ok(Self { max_size: max_size.unwrap_or(DEFAULT_MAX_SIZE), accept, images })
    }

    /// The most bytes in one upload.
    pub fn max_size(&self) -> u64 {
        self.max_size
    }

    /// The accepted types, as the `accept` of an HTML file input spells them. None means any.
    pub fn accept(&self) -> impl Iterator<Item = &str> {
        self.accept.iter().map(|rule| &*rule.0)
    }

    pub(super) fn too_large(&self) -> Error {
        let limit = format_size(self.max_size);
        RefusalKind::TooLarge.with_message(format!("The file is too large: the limit is {limit}."))
    }

    /// Refuses a file of the wrong type. `head` is the start of its content.
    pub(super) fn check_type(&self, name: &str, head: &[u8]) -> Result<FileType> {
        let named = name::split(name).1.unwrap_or_default().to_ascii_lowercase();
        let sniffed = sniff(head, &named);
        let could_be_named_type = !named.is_empty() && !sniffed.contradicts_name;
        let matches_type = |own| self.accept.iter().any(|rule| rule.matches_type(own));
        // An RPM package must not pass `audio/*`, though its former type was one of audio.
        let former = former_type(&sniffed.extension).filter(|_| sniffed.extension != "rpm");
        let keeps_extension = if self.accept.is_empty() {
            !named.is_empty()
        } else if could_be_named_type
            && self.accept.iter().any(|rule| rule.matches_extension(&named))
        {
            true
        } else if matches_type(sniffed.content_type) || matches_type(sniffed.container_type) {
            // Use the content's extension: another server may go by it, and must not run a picture
            // as a script.
            false
        } else if former == Some(PLAIN_TEXT) && matches_type(PLAIN_TEXT) {
            return Ok(FileType { content_type: PLAIN_TEXT, extension: "txt".into() });
        } else if former.is_some_and(matches_type) {
            false
        } else if head.is_empty() {
            return Err(RefusalKind::WrongType.with_message(EMPTY));
        } else {
            let accepted = self.accept().collect::<Vec<_>>().join(", ");
            return Err(RefusalKind::WrongType.with_message(if sniffed.contradicts_name {
                format!("The file is not the .{named} that its name says. Accepted: {accepted}.")
            } else {
                format!("This type of file is not accepted. Accepted: {accepted}.")
            }));
        };
        let extension = if keeps_extension { named } else { sniffed.extension };
        Ok(FileType { content_type: sniffed.content_type, extension })
    }
}

/// `.extension`, `type/subtype` or `type/*`, in lower case.
#[derive(Clone, Debug, Serialize)]
pub(in crate::store) struct TypeRule(String);

impl TypeRule {
    pub fn parse(text: &str) -> Result<Self> {
        let rule = text.trim().to_ascii_lowercase();
        let extension = rule.rsplit('.').next().unwrap_or_default();
        match rule.split_once('/') {
            None if rule == "*" => Ok(Self("*/*".into())),
            None if name::is_extension(extension) && !rule.contains([',', ';', ' ']) => {
                Ok(Self(format!(".{extension}")))
            }
            Some((kind, "*")) if kind == "*" || is_type_name(kind) => Ok(Self(rule)),
            Some((kind, format)) if is_type_name(kind) && is_type_name(format) => Ok(Self(rule)),
            _ => Err(invalid(format!(
                "{text:?} is not a type to accept, such as \"application/pdf\", \"image/*\" or \".csv\""
            ))),
        }
    }

    /// Whether the rule is this extension, or the exact MIME type of this extension.
    fn matches_extension(&self, extension: &str) -> bool {
        self.0.strip_prefix('.') == Some(extension) || has_type(extension, &self.0)
    }

    fn matches_type(&self, content_type: &str) -> bool {
        match (self.0.strip_prefix('.'), self.0.strip_suffix('*')) {
            // A stylesheet is XML, whichever of the extensions it has.
            (Some("xslt"), _) if same_type(content_type, "text/xml") => true,
            (Some(extension), _) => {
                content_type != UNKNOWN && same_type(type_of(extension), content_type)
            }
            (_, Some(kind)) => content_type.starts_with(kind),
            _ => same_type(&self.0, content_type),
        }
    }
}

/// Whether `text` can stand on either side of a MIME type's slash (RFC 6838).
pub(in crate::store) fn is_type_name(text: &str) -> bool {
    (1..=127).contains(&text.len())
        && text.bytes().all(|byte| byte.is_ascii_alphanumeric() || b"!#$&-^_.+".contains(&byte))
}

/// Whether files with this extension have that type, today or in an earlier release.
fn has_type(extension: &str, content_type: &str) -> bool {
    let today = Some(type_of(extension)).filter(|own| *own != UNKNOWN);
    let former = former_type(extension).filter(|former| *former != PLAIN_TEXT);
    today.into_iter().chain(former).any(|own| same_type(own, content_type))
}

fn same_type(a: &str, b: &str) -> bool {
    a.eq_ignore_ascii_case(b) || SYNONYMS.iter().any(|same| same.contains(&a) && same.contains(&b))
}

/// Formats a size in the largest unit that shows it exactly with at most one decimal.
fn format_size(bytes: u64) -> String {
    let decimal = [("GB", 1_000_000_000), ("MB", 1_000_000), ("kB", 1000)];
    let binary = [("GiB", 1 << 30), ("MiB", 1 << 20), ("KiB", 1 << 10)];
    let is_exact = |(_, unit): &(&str, u64)| {
        bytes >= *unit && (u128::from(bytes) * 10).is_multiple_of(u128::from(*unit))
    };
    match decimal.into_iter().zip(binary).flat_map(<[_; 2]>::from).find(is_exact) {
        Some((name, unit)) => format!("{} {name}", bytes as f64 / unit as f64),
        None => format!("{bytes} bytes"),
    }
}
