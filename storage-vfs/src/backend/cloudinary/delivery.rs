//! The addresses from which Cloudinary's CDN delivers assets.

use storage_rules::mime::mime_of;

use super::Cloudinary;
use super::ids::id_to_write;
use crate::backend::net::StatusError;
use crate::error::{Error, ErrorKind, Result};
use crate::metadata::Metadata;
use crate::path::VfsPath;
use crate::percent::escape;
use crate::provider::{SignOptions, Urls};

impl Urls for Cloudinary {
    /// Made without a lookup, since those have an hourly limit.
    fn public_url(&self, path: &VfsPath) -> Result<String> {
        let (id, kind) = (id_to_write(path)?, self.api.resource_type);
        // A version keeps a folder from being taken for a transformation. A change to the asset
        // drops this one from the caches.
        let version = if id.contains('/') { "v1/" } else { "" };
        let id = id.split('/').map(escape).collect::<Vec<_>>().join("/");
        let format = format_to_add(kind, path).map(|it| format!(".{it}")).unwrap_or_default();
        Ok(format!("{}/{kind}/upload/{version}{id}{format}", self.delivery_url))
    }

    fn signed_url(&self, _: &VfsPath, _: &SignOptions) -> Result<String> {
        let cause = "files on Cloudinary are public, so no URL of theirs expires; use `public_url`";
        Err(Error::new(ErrorKind::Unsupported, cause))
    }
}

/// In the URL of an image or a video, what follows the last dot is the format to deliver, and no
/// part of the ID. So an ID with a dot needs another.
fn format_to_add(kind: &str, path: &VfsPath) -> Option<String> {
    let (_, extension) = path.name().rsplit_once('.').filter(|_| kind != "raw")?;
    Some(match (kind, mime_of(path).split_once('/')?) {
        ("image", ("image", _) | (_, "pdf")) | ("video", ("video" | "audio", _)) => {
            extension.to_ascii_lowercase()
        }
        ("image", _) => "png".into(),
        _ => "mp4".into(),
    })
}

/// Says why a download was refused, if the file is of a kind that accounts must allow first.
pub(super) fn add_delivery_hint(error: Error, path: &VfsPath, file: &Metadata) -> Error {
    let is_restricted = |mime: &str| {
        let marks = ["pdf", "zip", "rar", "compressed", "x-tar"];
        mime.starts_with("application/") && marks.iter().any(|mark| mime.contains(mark))
    };
    let is_restricted =
        is_restricted(mime_of(path)) || file.content_type().is_some_and(is_restricted);
    match StatusError::of(&error) {
        Some(StatusError { status: status @ (401 | 403), message, .. }) if is_restricted => {
            let message = format!(
                "{message}; a free account delivers no PDF or ZIP files until \"Allow delivery of \
                 PDF and ZIP files\" is turned on in its security settings"
            );
            StatusError { status: *status, retry_after: None, message }.into_error(error.kind())
        }
        _ => error,
    }
}
