//! Metadata and listings.

use std::collections::BTreeMap;

use futures_util::TryStreamExt;
use storage_rules::path::is_valid_name;

use super::attributes::{attributes_of, content_headers_of};
use super::client::Client;
use super::error_reply::{ErrorReply, LastErrorReply};
use super::errors::missing_bucket;
use super::keys::{folder_key, why_invalid};
use crate::error::{Error, ErrorKind, Result, found};
use crate::metadata::Metadata;
use crate::path::VfsPath;
use crate::provider::{LeftOut, Listing};

/// A file or folder in a listing.
pub(super) struct Item {
    /// That of a folder ends with a slash.
    pub key: String,
    pub metadata: opendal::Metadata,
}

impl Item {
    /// What is called `name` in the real folder `key`.
    #[cfg(any(feature = "ftp", feature = "sftp", feature = "webdav"))]
    pub fn inside(key: &str, name: &str, metadata: opendal::Metadata) -> Self {
        let (above, end) =
            (if key.is_empty() { "" } else { "/" }, if metadata.is_dir() { "/" } else { "" });
        Self { key: format!("{key}{above}{name}{end}"), metadata }
    }
}

impl Client {
    pub fn metadata(&self, path: &VfsPath) -> Result<Metadata> {
        self.stat(path).map(|raw| metadata_from(&raw))
    }

    pub fn stat(&self, path: &VfsPath) -> Result<opendal::Metadata> {
        let key = self.key(path)?;
        if path.is_root() {
            // The root is a folder even before its first file, but only if the service answers.
            self.is_folder(&key)?;
            return Ok(folder());
        }
        match self.stat_key(&key) {
            Err(miss) if miss.is_not_found() && self.is_folder(&key)? => Ok(folder()),
            Err(error) if self.is_due_to_a_file_above(path, &error) => {
                Err(ErrorKind::NotFound.into())
            }
            answer => answer,
        }
    }

    pub fn stat_file(&self, path: &VfsPath) -> Result<opendal::Metadata> {
        let existing = self.stat(path)?;
        if existing.is_dir() { Err(ErrorKind::IsADirectory.into()) } else { Ok(existing) }
    }

    /// On an object store, this finds only files, and the folders that Azure has markers for.
    pub fn stat_key(&self, key: &str) -> Result<opendal::Metadata> {
        match self.retry_policy.retry(|| self.service.stat(self, key)) {
            Err(error) if error.kind() == ErrorKind::IsADirectory => Ok(folder()),
            answer => answer,
        }
    }

    pub fn is_folder(&self, key: &str) -> Result<bool> {
        if !self.capability.list {
            return Ok(false);
        }
        if !self.is_object_store && !key.is_empty() {
            // Where folders cannot be made, opendal would answer for one by listing all of it.
            let key = if self.capability.create_dir { folder_key(key) } else { key.to_owned() };
            return Ok(found(self.stat_key(&key))?.is_some_and(|found| !found.is_file()));
        }
        if !self.is_object_store {
            return self.service.list(self, key, false).map(|_| true);
        }
        if !self.is_within_key_limit(&folder_key(key)) {
            return Ok(false);
        }
        let first = self.call_with_retry(&folder_key(key), |operator, key| async move {
            operator.lister_with(&key).limit(1).await?.try_next().await
        });
        Ok(first.map_err(|error| self.listing_error(error))?.is_some())
    }

    /// Whether `error` came from a file among the path's parents. Servers with real folders report
    /// that in many ways.
    fn is_due_to_a_file_above(&self, path: &VfsPath, error: &Error) -> bool {
        let is_file = |above: VfsPath| {
            self.service.stat(self, &self.root.concat(&above)).is_ok_and(|found| found.is_file())
        };
        matches!(error.kind(), ErrorKind::NotADirectory | ErrorKind::Other)
            && path.folders_above().any(is_file)
    }

    pub fn list(&self, path: &VfsPath) -> Result<Listing> {
        let key = self.key(path)?;
        if !self.capability.list {
            return Err(Error::new(ErrorKind::Unsupported, "the service cannot list folders"));
        }
        // Asked to list a file, a server with real folders may fail, or list that file.
        if !self.is_object_store && !path.is_root() {
            self.require_folder(path)?;
        } else if !self.is_object_store && !key.is_empty() && !self.is_folder(&key)? {
            return Ok(Listing::new());
        }
        let entries = self.service.list(self, &key, false)?;
        if self.is_object_store && entries.is_empty() && !path.is_root() {
            let is_marker = self.stat_key(&key)?.is_dir();
            return if is_marker {
                Ok(Listing::new())
            } else {
                Err(ErrorKind::NotADirectory.into())
            };
        }
        let mut listing = listing_from(&key, &entries);
        if self.marker_has_content(&key, &entries)? {
            listing.leave_out(if path.is_root() { "/" } else { "" }, LeftOut::INVALID_NAME);
        }
        Ok(listing)
    }

    fn require_folder(&self, path: &VfsPath) -> Result<()> {
        if self.stat(path)?.is_dir() { Ok(()) } else { Err(ErrorKind::NotADirectory.into()) }
    }

    /// Every page of what is in a folder. The folder itself may be among them.
    pub fn list_key(&self, key: &str, recursive: bool) -> Result<Vec<Item>> {
        let entries = self.call_with_retry(&folder_key(key), |operator, key| async move {
            operator.list_with(&key).recursive(recursive).await
        });
        let own_key = folder_key(key);
        let item = |entry: opendal::Entry| {
            let key = match self.is_object_store || entry.path() == own_key {
                true => entry.path().to_owned(),
                // OneDrive lists the folder's part of a path percent-encoded.
                false => format!("{own_key}{}", entry.name()).trim_start_matches('/').to_owned(),
            };
            Item { key, metadata: entry.into_parts().1 }
        };
        let mut entries = entries.map_err(|error| self.listing_error(error))?;
        // Some FTP servers list these two.
        entries.retain(|entry| self.is_object_store || !matches!(entry.name(), "./" | "../"));
        Ok(entries.into_iter().map(item).collect())
    }

    /// An object store lists any prefix, so only its bucket can be missing.
    pub fn listing_error(&self, error: Error) -> Error {
        if self.is_object_store && error.is_not_found() {
            missing_bucket(&self.name)
        } else {
            error
        }
    }
}

pub(super) async fn look_up(
    operator: opendal::Operator,
    key: String,
) -> opendal::Result<opendal::Metadata> {
    let is_bad_request =
        |error: &opendal::Error| ErrorReply::of(error).is_some_and(|reply| reply.status == 400);
    let reply = LastErrorReply::default();
    let operator = reply.record(operator);
    match operator.stat(&key).await.map_err(|error| reply.attach_to(error)) {
        Ok(blob) if is_marker(&blob) && operator.info().scheme() == "azblob" => Ok(folder()),
        // A reply to HEAD has no body to say whether the token or the region is wrong. A reply to a
        // listing has one.
        Err(error) if is_bad_request(&error) => {
            let listing =
                async { operator.lister_with(&folder_key(&key)).limit(1).await?.try_next().await };
            let clearer = listing.await.err().map(|error| reply.attach_to(error));
            Err(clearer.filter(is_bad_request).unwrap_or(error))
        }
        answer => answer,
    }
}

/// Whether it is the empty blob that stands for a folder, as blobfuse and Data Lake accounts write.
fn is_marker(blob: &opendal::Metadata) -> bool {
    let mark = blob.user_metadata().and_then(|custom| custom.get("hdi_isfolder"));
    mark.is_some_and(|mark| mark.eq_ignore_ascii_case("true")) && blob.content_length() == 0
}

pub(super) fn folder() -> opendal::Metadata {
    opendal::MetadataBuilder::dir().build()
}

pub(super) fn listing_from(key: &str, entries: &[Item]) -> Listing {
    let (mut listing, mut names) = (Listing::new(), BTreeMap::new());
    // In a bucket, a file and a folder can share a name. A lookup finds the file.
    let (folders, files): (Vec<_>, Vec<_>) = entries.iter().partition(|it| it.key.ends_with('/'));
    for entry in files.into_iter().chain(folders) {
        let path = entry.key.strip_suffix('/').unwrap_or(&entry.key);
        let name = path.rsplit('/').next().unwrap_or(path);
        if path == key {
            continue;
        }
        let is_folder = path != entry.key;
        let is_hidden = is_folder && names.get(name).is_some_and(Metadata::is_file);
        let reason = why_invalid(name)
            .or((!is_valid_name(name)).then_some(LeftOut::INVALID_NAME))
            .or(is_hidden.then_some(LeftOut::HIDDEN));
        match reason {
            Some(reason) => listing.leave_out(&entry.key[path.len() - name.len()..], reason),
            None if is_folder => drop(names.insert(name, Metadata::dir())),
            None => drop(names.insert(name, metadata_from(&entry.metadata))),
        }
    }
    for (name, metadata) in names {
        // With only a length, a change token would miss an edit, so such a file is looked up on
        // demand.
        if metadata.is_file() && metadata.etag().is_none() && metadata.modified().is_none() {
            listing.push_file_name(name);
        } else {
            listing.push(name, metadata);
        }
    }
    listing
}

pub(super) fn metadata_from(raw: &opendal::Metadata) -> Metadata {
    if raw.is_dir() {
        return Metadata::dir();
    }
    let mut metadata = Metadata::file(raw.content_length())
        .with_modified(raw.last_modified().map(Into::into))
        .with_attributes(attributes_of(raw));
    metadata.content_headers = content_headers_of(raw);
    // Listings and lookups differ in whether they quote it. Apache calls it weak for a second.
    let etag = raw.etag().map(|etag| etag.trim_start_matches("W/").replace('"', ""));
    match etag.filter(|etag| !etag.is_empty()) {
        Some(etag) => metadata.with_etag(etag),
        None => metadata,
    }
}
