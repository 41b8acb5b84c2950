//! Making a whole file appear, on services that would show it half-written or overwrite another.

use std::io::{Read, Seek};

use super::client::Client;
use super::parts::Upload;
use super::service::Staging;
use crate::error::{Error, ErrorKind, Result, found};
use crate::keyed_lock::KeyedGuard;
use crate::metadata::Attributes;
use crate::path::VfsPath;
use crate::temporary::temporary_name;

/// Where a file is written, and how.
pub(super) struct WriteTarget {
    pub path: VfsPath,
    pub key: String,
    pub overwrite: bool,
    /// The key of the file on the same server that this one is a copy of.
    pub original: Option<String>,
}

impl Client {
    /// Stands in for a conditional write. It holds off other threads, but not other processes.
    pub fn claim_absent(&self, key: &str) -> Result<KeyedGuard<'_>> {
        let claim = self.claims.lock(vec![key.to_owned()]);
        found(self.stat_key(key))?.map_or(Ok(claim), |_| Err(ErrorKind::AlreadyExists.into()))
    }

    /// Writes under a hidden name and renames, where the service can rename and needs to.
    pub fn put_whole(
        &self,
        target: &WriteTarget,
        content: &mut (impl Read + Seek),
        len: u64,
    ) -> Result<()> {
        let (key, overwrite) = (&*target.key, target.overwrite);
        let parent = target.path.parent().unwrap_or_default();
        self.create_folders(&parent)?;
        let is_direct = !self.can.rename
            || !self.service.can_target(key)
            || overwrite && self.service.is_upload_atomic(self, key)?;
        if !is_direct && self.put_by_rename(&parent, target, content, len)? {
            return Ok(());
        }
        let _claim = (!overwrite).then(|| self.claim_absent(key)).transpose()?;
        self.patience.retry(|| {
            content.rewind()?;
            self.service.upload(self, key, content, len)
        })
    }

    /// False if that would change the file's permissions.
    fn put_by_rename(
        &self,
        parent: &VfsPath,
        target: &WriteTarget,
        content: &mut (impl Read + Seek),
        len: u64,
    ) -> Result<bool> {
        let (key, overwrite, original) =
            (&*target.key, target.overwrite, target.original.as_deref());
        let staged = &self.root.concat(&parent.child(&temporary_name()));
        let is_staged = self.patience.retry(|| {
            content.rewind()?;
            self.service.stage(self, Staging { staged, key, overwrite, original, content, len })
        });
        let is_put = is_staged.and_then(|is_staged| {
            if is_staged {
                let _claim = (!overwrite).then(|| self.claim_absent(key)).transpose()?;
                self.rename_patiently(staged, key, overwrite)?;
            }
            Ok(is_staged)
        });
        if !matches!(is_put, Ok(true))
            && let Err(error) = self.service.delete(self, staged)
        {
            log::warn!("the hidden file {staged:?} may remain: {error}");
        }
        is_put
    }

    pub fn upload_key(&self, key: &str, content: &mut dyn Read, len: u64) -> Result<()> {
        Upload::new(self, key, &Attributes::new(), true).finish_with(content)?;
        // Not every client hears whether the last bytes arrived.
        match found(self.stat_key(key))?.map(|there| there.content_length()) {
            Some(kept) if kept == len => Ok(()),
            kept => {
                let cause = format!("{} kept {} of {len} bytes", self.name, kept.unwrap_or(0));
                Err(Error::new(ErrorKind::Unavailable, cause))
            }
        }
    }

    pub fn explain_write(&self, error: opendal::Error) -> Error {
        match self.explain(error) {
            // FTP has one code for a missing file and a forbidden one.
            miss if miss.is_not_found() && !self.is_object_store => {
                Error::new(ErrorKind::PermissionDenied, format!("{} refused the file", self.name))
            }
            miss if miss.is_not_found() => {
                let cause = format!("{} has no such bucket, or gave the upload up", self.name);
                Error::new(ErrorKind::Other, cause)
            }
            error => error,
        }
    }
}
