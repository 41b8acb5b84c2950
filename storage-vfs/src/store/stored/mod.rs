//! Keeping a file and its details together. Everything here may block.
//!
//! A sidecar is written before its file, and describes both the old and the new content while one
//! replaces the other. So a crash at any moment leaves each file with its own details.
//!
//! On a disk, a lock keeps other processes out meanwhile. Elsewhere two writers can interleave, so
//! a public sidecar names the digest of its content, and counts for no other.

pub(super) mod digest;
pub(super) mod file;
pub(super) mod format;
pub(super) mod lock;
mod transfer;
mod writing;

use std::io::Read;

use self::digest::Digest;
use self::format::{Details, Envelope, MAX_ENVELOPE_LEN};
pub(super) use self::transfer::{Transfer, TransferKind};
use super::keys::SIDECAR_FOLDER;
use crate::error::{Error, ErrorKind, Result, found};
use crate::metadata::Metadata;
use crate::path::VfsPath;
use crate::provider::WriteOptions;
use crate::vfs::Vfs;

/// How often to start again on a file that another writer keeps changing.
const MAX_ATTEMPTS: usize = 8;

/// Refers to a file that may or may not exist: its provider, and its path from the container's
/// root.
#[derive(Clone, Debug)]
pub(super) struct FileRef {
    pub fs: Vfs,
    pub path: VfsPath,
}

/// What is known of a file that exists.
#[derive(Clone, Debug)]
pub(super) struct FileInfo {
    pub metadata: Metadata,
    /// `None` for a file that was put there by other means.
    pub details: Option<Details>,
    /// The content's digest, if the details were matched by it.
    pub digest: Option<Digest>,
}

impl FileInfo {
    pub fn details_or_guess(&self, path: &VfsPath) -> Details {
        self.details.clone().unwrap_or_else(|| Details::guess(path, &self.metadata))
    }
}

impl FileRef {
    /// A folder is `NotFound`, since a container has only files.
    pub fn metadata(&self) -> Result<Metadata> {
        Ok(Some(self.fs.metadata_at(&self.path)?)
            .filter(Metadata::is_file)
            .ok_or(ErrorKind::NotFound)?)
    }

    pub fn exists(&self) -> Result<bool> {
        Ok(found(self.metadata())?.is_some())
    }

    pub fn stat(&self) -> Result<FileInfo> {
        let mut metadata = self.metadata()?;
        for _ in 0..MAX_ATTEMPTS {
            if let Some(envelope) = Envelope::from_attributes(metadata.attributes(), &self.path)? {
                return Ok(FileInfo { metadata, details: Some(envelope.details), digest: None });
            }
            let has_digest = |digest: &Digest| self.has_digest(&metadata, digest);
            let described = self.read_sidecar()?.map(|it| it.details_for(&metadata, has_digest));
            // Readers take no lock, so the sidecar may be that of a newer file.
            let now = self.metadata()?;
            if format::stamp(&now) == format::stamp(&metadata) {
                let (details, digest) = described.transpose()?.unwrap_or_default();
                return Ok(FileInfo { metadata, details, digest });
            }
            metadata = now;
        }
        Err(keeps_changing())
    }

    /// Whether another file has taken the place of `file`.
    pub fn has_replaced(&self, file: &FileInfo) -> Result<bool> {
        let Some(now) = found(self.metadata())? else { return Ok(false) };
        let has_digest = |digest| self.has_digest(&now, digest);
        Ok(format::stamp(&now) != format::stamp(&file.metadata)
            || !file.digest.as_ref().map_or(Ok(true), has_digest)?)
    }

    /// The digest of the content that `file`'s details belong to.
    fn digest_of(&self, file: &FileInfo) -> Result<Digest> {
        if let Some(known) = &file.digest {
            return Ok(known.clone());
        }
        let digest = self.read_digest(std::io::sink())?;
        // A writer changes the sidecar first, so reading it again shows whether the content that
        // was hashed is another writer's.
        let now = self.stat()?;
        let is_same = format::stamp(&now.metadata) == format::stamp(&file.metadata)
            && now.details == file.details
            && now.digest.is_none_or(|now| now == digest);
        is_same.then_some(digest).ok_or_else(Error::changed_meanwhile)
    }

    /// The next save replaces a sidecar that stays, so a failure is only logged.
    pub fn discard_sidecar(&self) {
        if let Err(error) = found(self.fs.remove(&self.sidecar_path())) {
            log::warn!("a sidecar stays behind: {error}");
        }
    }

    fn sidecar_path(&self) -> VfsPath {
        let folder = self.path.parent().unwrap_or_default().child(SIDECAR_FOLDER);
        folder.child(&format!("{}.json", self.path.name()))
    }

    fn read_sidecar(&self) -> Result<Option<Envelope>> {
        let Some(file) = found(self.fs.open(&self.sidecar_path()))? else { return Ok(None) };
        let mut json = Vec::new();
        file.take(MAX_ENVELOPE_LEN).read_to_end(&mut json)?;
        Envelope::from_json(&json, &self.path)
    }

    fn write_sidecar(&self, sidecar: &Envelope, options: &WriteOptions) -> Result<()> {
        let path = self.sidecar_path();
        let written = self.fs.write_with(&path, sidecar.to_json(), options)?;
        if !storage_rules::unicode::equivalent(written.path(), &path) {
            log::warn!("`{}` keeps no details: its service picks every key", self.path);
            self.fs.remove(written.path())?;
        }
        Ok(())
    }
}

fn keeps_changing() -> Error {
    Error::new(ErrorKind::Unavailable, "the file keeps changing")
}
