//! An asset as the APIs describe it, and attributes as its contextual metadata.

use std::time::{Duration, UNIX_EPOCH};

use serde_json::Value;

use crate::error::{Result, invalid};
use crate::metadata::{Attributes, Metadata};

/// Cloudinary refuses an empty file, so one is stored as this, with `MARKER_KEY` set to `empty`.
pub(super) const PLACEHOLDER: &[u8] = b"\n";
/// A context key of our own. It is always sent, because an empty context would leave the old one in
/// place.
const MARKER_KEY: &str = "storage_vfs";

pub(super) struct Asset {
    /// Another client may have chosen one that no path leads to.
    pub id: String,
    pub metadata: Metadata,
    pub address: String,
}

impl Asset {
    /// `None` for one that was deleted but has a backup.
    pub fn parse(json: &Value) -> Option<Self> {
        let (id, version) = (json["public_id"].as_str()?, json["version"].as_u64()?);
        let len = json["bytes"].as_u64().filter(|_| json["placeholder"] != true)?;
        let context = &json["context"]["custom"];
        let len =
            if context[MARKER_KEY] == "empty" && len == PLACEHOLDER.len() as u64 { 0 } else { len };
        let pairs =
            context.as_object().into_iter().flatten().filter(|(name, _)| *name != MARKER_KEY);
        let mut attributes = Attributes::from_pairs(
            pairs.filter_map(|(name, value)| Some((&**name, value.as_str()?))),
        );
        // The ID of an image or a video seldom has an extension.
        if let (None, Some(format)) = (attributes.content_type(), json["format"].as_str()) {
            attributes =
                attributes.with_content_type(storage_rules::mime::mime_of(&format!("a.{format}")));
        }
        // Cloudinary's version is the Unix time of the upload.
        let metadata = Metadata::file(len)
            .with_modified(UNIX_EPOCH + Duration::from_secs((version as u32).into()))
            .with_etag(json["etag"].as_str().map_or(format!("{version}-{len}"), Into::into))
            .with_attributes(attributes);
        Some(Self { id: id.into(), metadata, address: json["secure_url"].as_str()?.into() })
    }
}

/// The `context` parameter: `name=value|name=value`.
pub(super) fn context(attributes: &Attributes, is_empty: bool) -> Result<String> {
    let mut context = format!("{MARKER_KEY}={}", if is_empty { "empty" } else { "file" });
    for (name, value) in attributes.to_pairs()? {
        let fits = |text: &str| {
            (1..=1024).contains(&text.chars().count())
                && !text.contains(|letter: char| letter == '\\' || letter.is_control())
        };
        if !fits(&name) || !fits(value) || name == MARKER_KEY {
            return Err(invalid(format!(
                "Cloudinary cannot keep the attribute {name:?}: a name or a value is printable \
                 and not empty, and has no backslash"
            )));
        }
        let [name, value] =
            [&*name, value].map(|text| text.replace('=', r"\=").replace('|', r"\|"));
        context.push_str(&format!("|{name}={value}"));
    }
    Ok(context)
}
