//! Converting attributes to a service's headers, and back.

use std::collections::HashSet;

use storage_rules::mime::mime_of;

use super::client::Client;
use super::errors::as_invalid_attributes;
use super::header_encoding::{protect_spaces, restore_spaces};
use super::lookup::metadata_from;
use crate::error::{Error, ErrorKind, Result, invalid};
use crate::metadata::{Attributes, ContentHeaders, Metadata};
use crate::path::VfsPath;

/// opendal has no place for `Content-Language`, so a lookup carries it as this custom value.
pub(super) const LANGUAGE: &str = "~content-language";
/// The most bytes of attributes: far above what any service takes, and below what makes opendal
/// panic.
const MAX_TOTAL_LEN: usize = 32 * 1024;
/// How often to start again on a file that keeps being replaced.
const MAX_ATTEMPTS: usize = 8;

impl Client {
    /// Attributes that fit in headers, with a content type, for a service would otherwise make one
    /// up.
    pub fn attributes_to_store(
        &self,
        attributes: &Attributes,
        path: &VfsPath,
    ) -> Result<Attributes> {
        let mime = attributes.content_type().unwrap_or_else(|| mime_of(path));
        let mime = printable("content type", mime)?.trim();
        let mut stored = Attributes::new().with_content_type(mime.to_owned());
        if let Some(header) = attributes.cache_control() {
            stored = stored.with_cache_control(printable("cache control", header)?.trim());
        }
        let (mut names, is_sent) = (HashSet::new(), self.capability.write_with_user_metadata);
        // Header names are case-insensitive. GCS keeps the values in JSON.
        let folds_case = is_sent && self.scheme() != "gcs";
        for (name, value) in attributes.custom() {
            self.check_name(name)?;
            if folds_case && !names.insert(name.to_ascii_lowercase()) {
                return Err(invalid(format!(
                    "{name:?} differs from another name only in letter case"
                )));
            }
            stored = stored.with_custom(name, protect_spaces(printable(name, value)?));
        }
        let custom = stored.custom().iter().map(|(name, value)| name.len() + value.len());
        let len = custom.sum::<usize>() + mime.len() + stored.cache_control().map_or(0, str::len);
        if is_sent && len > MAX_TOTAL_LEN {
            return Err(invalid(format!("the attributes are too large, at {len} bytes")));
        }
        Ok(stored)
    }

    fn check_name(&self, name: &str) -> Result<()> {
        let is_identifier = !name.starts_with(|first: char| first.is_ascii_digit())
            && name.bytes().all(|byte| byte.is_ascii_alphanumeric() || byte == b'_');
        let advice = if self.is_azure_blob() && !is_identifier {
            "on Azure; use letters, digits and `_`, with no digit first"
        } else if http::HeaderName::try_from(name).is_err() || name == LANGUAGE {
            "here; use lower-case letters, digits and `_`"
        } else {
            return Ok(());
        };
        Err(invalid(format!("{name:?} cannot be the name of a value {advice}")))
    }

    /// Replaces a file's attributes, and nothing else about it. With `expected`, only those of that
    /// version's.
    pub fn set_attributes(
        &self,
        path: &VfsPath,
        attributes: &Attributes,
        expected: Option<&Metadata>,
    ) -> Result<()> {
        let (attributes, key) = (self.attributes_to_store(attributes, path)?, self.key(path)?);
        for _ in 0..MAX_ATTEMPTS {
            let version = self.stat_file(path)?;
            if expected.is_some_and(|it| !it.is_same_version(&metadata_from(&version))) {
                break;
            }
            match self.service.set_attributes(self, &key, &version, &attributes) {
                Err(error) if error.kind() == ErrorKind::AlreadyExists => {}
                outcome => return outcome.map_err(as_invalid_attributes),
            }
        }
        Err(Error::changed_meanwhile())
    }
}

fn printable<'a>(name: &str, value: &'a str) -> Result<&'a str> {
    let is_printable = value.bytes().all(|byte| (b' '..=b'~').contains(&byte));
    let refusal = || invalid(format!("the value of `{name}` must be printable ASCII"));
    is_printable.then_some(value).ok_or_else(refusal)
}

pub(super) fn attributes_of(raw: &opendal::Metadata) -> Attributes {
    let mut attributes = Attributes::new();
    if let Some(mime) = raw.content_type().filter(|mime| !mime.is_empty()) {
        attributes = attributes.with_content_type(mime.to_owned());
    }
    if let Some(header) = raw.cache_control().filter(|header| !header.is_empty()) {
        attributes = attributes.with_cache_control(header);
    }
    let custom = raw.user_metadata().into_iter().flatten().filter(|(name, _)| *name != LANGUAGE);
    custom.fold(attributes, |all, (name, value)| all.with_custom(name, restore_spaces(value)))
}

pub(super) fn content_headers_of(raw: &opendal::Metadata) -> ContentHeaders {
    // A service that answers in JSON leaves accents as they are.
    let disposition = raw.content_disposition().map(super::header_encoding::ascii_disposition);
    let language = raw.user_metadata().and_then(|custom| custom.get(LANGUAGE));
    let all = [
        ("content-encoding", raw.content_encoding()),
        ("content-disposition", disposition.as_deref()),
        ("content-language", language),
    ];
    let present =
        |(name, value): (_, Option<&str>)| Some((name, value.filter(|it| !it.is_empty())?.into()));
    all.into_iter().filter_map(present).collect()
}
