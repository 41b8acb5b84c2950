//! Removing files and folders.

use futures_util::{StreamExt, TryStreamExt, stream};
use http::{HeaderValue, header};
use opendal::Operator;
use opendal::options::DeleteOptions;
use opendal::raw::oio::Delete;
use opendal::raw::{OpDelete, Service as _};
use storage_rules::path::is_valid_name;

use super::client::Client;
use super::keys::{folder_key, why_invalid};
use super::lookup::metadata_from;
use super::transport::map_requests;
use crate::backend::net::StatusError;
use crate::error::{Error, ErrorKind, Result, found};
use crate::metadata::Metadata;
use crate::path::VfsPath;

const DELETES_IN_FLIGHT: usize = 16;

impl Client {
    pub fn remove(&self, path: &VfsPath, with_content: bool) -> Result<()> {
        let key = self.key(path)?;
        // What a link leads to stays.
        if self.service.is_link(self, &key)? {
            return self.delete_keys(vec![key]);
        }
        if !self.stat(path)?.is_dir() {
            if with_content && self.is_object_store && self.hides_a_folder(&key)? {
                self.remove_folder(&key, true)?;
            }
            self.delete_keys(vec![key.clone()])?;
        } else if !(with_content && self.service.remove_tree(self, &key)?) {
            self.remove_folder(&key, with_content)?;
        }
        // opendal's FTP service returns Ok after a refusal, so check that it is gone.
        if !self.is_object_store && found(self.stat(path))?.is_some() {
            let cause = format!("{} refused to remove it", self.name);
            return Err(Error::new(ErrorKind::PermissionDenied, cause));
        }
        Ok(())
    }

    /// In a bucket, a file and a folder can share a name.
    fn hides_a_folder(&self, file: &str) -> Result<bool> {
        match self.is_folder(file) {
            // Removing a file takes no right to list.
            Err(error) if error.kind() == ErrorKind::PermissionDenied => Ok(false),
            answer => answer,
        }
    }

    fn remove_folder(&self, key: &str, with_content: bool) -> Result<()> {
        let own_key = folder_key(key);
        let entries = self.service.list(self, key, self.is_object_store && with_content)?;
        let inside = entries.iter().map(|entry| &*entry.key).filter(|path| *path != own_key);
        let (mut folders, files): (Vec<_>, Vec<_>) =
            inside.clone().partition(|path| path.ends_with('/'));
        let has_entries = folders.len() + files.len() > 0;
        if !with_content && (has_entries || self.marker_has_content(key, &entries)?) {
            return Err(ErrorKind::DirectoryNotEmpty.into());
        }
        if let Some(key) = inside.clone().find(|key| !self.can_address(key)) {
            return Err(cannot_remove(key, "a request for it would reach another file"));
        }
        self.delete_keys(files.iter().map(|&file| file.into()).collect())?;
        // Some stores keep a folder that was only ever the prefix of a file.
        let implied =
            files.iter().flat_map(|file| file.match_indices('/').map(|(end, _)| &file[..=end]));
        folders.extend(implied.filter(|folder| folder.len() > own_key.len()));
        // Inner folders first.
        folders.sort_unstable_by(|a, b| b.cmp(a));
        folders.dedup();
        for folder in folders.iter().map(|folder| &folder[..folder.len() - 1]) {
            match self.is_object_store {
                true => self.service.remove_dir(self, folder)?,
                false => self.remove_folder(folder, true)?,
            }
        }
        // A bucket reports success for a key that it does not have, such as one mangled on the way.
        if self.is_object_store && inside.into_iter().any(has_invalid_name) {
            let left = self.service.list(self, key, true)?;
            if let Some(entry) = left.iter().find(|entry| has_invalid_name(&entry.key)) {
                return Err(cannot_remove(&entry.key, "it is still there after its removal"));
            }
        }
        self.service.remove_dir(self, key)
    }

    fn can_address(&self, key: &str) -> bool {
        if self.is_object_store {
            // An HTTP client resolves dots in a path. Only GCS takes a whole key as one name.
            self.scheme() == "gcs" || !key.split('/').any(|name| matches!(name, "." | ".."))
        } else {
            // opendal trims, and servers differ in whether they do.
            key.trim_end() == key
        }
    }

    /// One request a key, because S3-compatible services each have their own rules for a batch.
    pub fn delete_keys(&self, keys: Vec<String>) -> Result<()> {
        if !self.is_object_store {
            let delete = |key: &String| self.retry_policy.retry(|| self.service.delete(self, key));
            return keys.iter().try_for_each(delete);
        }
        keys.chunks(DELETES_IN_FLIGHT * 8).try_for_each(|keys| {
            self.call_with_retry("", |operator, _| {
                let keys = stream::iter(keys.to_vec()).map(Ok);
                keys.try_for_each_concurrent(DELETES_IN_FLIGHT, move |key| {
                    delete_exactly(operator.clone(), key)
                })
            })
        })
    }

    /// `Unsupported` where the service takes no condition.
    pub fn remove_if_unchanged(&self, path: &VfsPath, expected: &Metadata) -> Result<()> {
        let capability = self.capability;
        if !(capability.delete_with_if_match
            || capability.delete_with_if_version_match
            || self.service.deletes_if_match())
        {
            return Err(ErrorKind::Unsupported.into());
        }
        // The condition guards against a change after this lookup. Some S3-compatible services
        // ignore it.
        let (key, version) = (self.key(path)?, self.stat(path)?);
        if !metadata_from(&version).is_same_version(expected) {
            return Err(Error::changed_meanwhile());
        }
        match self.delete_version(&key, &version) {
            // A file that is gone fails the condition too, as after a reply that was lost.
            Err(error) if error.kind() == ErrorKind::AlreadyExists => {
                found(self.stat_key(&key))?.map_or(Ok(()), |_| Err(Error::changed_meanwhile()))
            }
            // Other S3-compatible services refuse it, with 400 or 501.
            Err(error)
                if error.kind() == ErrorKind::Other
                    && StatusError::of(&error).is_some_and(|refusal| refusal.status == 400) =>
            {
                Err(ErrorKind::Unsupported.into())
            }
            outcome => outcome,
        }
    }

    fn delete_version(&self, key: &str, version: &opendal::Metadata) -> Result<()> {
        let mut options = DeleteOptions::default();
        if self.capability.delete_with_if_version_match {
            options.if_version_match =
                Some(version.version().ok_or(ErrorKind::Unsupported)?.into());
        } else {
            // A weak ETag never matches, and nor does one without its quotes.
            let strong = version.etag().filter(|etag| etag.starts_with('"'));
            options.if_match = Some(strong.ok_or(ErrorKind::Unsupported)?.into());
        }
        let manual_etag = options.if_match.take_if(|_| !self.capability.delete_with_if_match);
        let manual_etag = manual_etag.and_then(|etag| HeaderValue::try_from(etag).ok());
        self.call_with_retry(key, |operator, key| {
            let (options, etag) = (options.clone(), manual_etag.clone());
            let operator = map_requests(operator, move |request| {
                let etag = etag.clone().filter(|_| request.method() == "DELETE");
                request.headers_mut().extend(etag.map(|etag| (header::IF_MATCH, etag)));
            });
            async move { operator.delete_options(&key, options).await }
        })
    }
}

/// Bypasses the operator, which would trim `key` and merge its slashes.
pub(super) async fn delete_exactly(operator: Operator, key: String) -> opendal::Result<()> {
    let mut deleter = operator.service().delete(operator.context())?;
    deleter.delete(&key, OpDelete::new()).await?;
    deleter.close().await
}

/// Whether `key` holds a name that no path can spell.
fn has_invalid_name(key: &str) -> bool {
    key.split_terminator('/').any(|name| !is_valid_name(name) || why_invalid(name).is_some())
}

fn cannot_remove(key: &str, reason: &str) -> Error {
    Error::new(ErrorKind::InvalidPath, format!("it holds {key:?}, and {reason}"))
}
