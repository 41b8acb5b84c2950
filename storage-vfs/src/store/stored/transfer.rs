//! Copying or moving a file together with its details. It never ends up with another file's
//! details.

use super::digest::Digest;
use super::format::{Details, Envelope, has_envelope, have_same_envelope};
use super::lock::Lock;
use super::{FileInfo, FileRef};
use crate::error::{Error, Result, found};
use crate::path::VfsPath;
use crate::vfs::CopyOptions;

#[derive(Clone, Copy, PartialEq)]
pub(in crate::store) enum TransferKind {
    Copy,
    Move,
}

/// A copy or a move of `file`, which is in `source`.
pub(in crate::store) struct Transfer<'a> {
    pub source: &'a FileRef,
    pub file: &'a FileInfo,
    pub target: &'a FileRef,
    pub details: &'a Details,
    pub overwrite: bool,
    pub kind: TransferKind,
}

impl Transfer<'_> {
    /// Returns the path at which the file arrived. `lock` covers both source and target.
    pub fn run(&self, lock: &Lock) -> Result<VfsPath> {
        let Self { source, file, target, details, .. } = *self;
        let is_in_attributes = !target.needs_sidecar(details);
        let has_own = has_envelope(file.metadata.attributes());
        // Another process may replace the source before it is read.
        let is_safe = lock.holds_off_processes() || is_in_attributes && has_own;
        let needs_digest = details.is_public() && !is_safe;
        let digest = needs_digest.then(|| source.digest_of(file)).transpose()?;

        let sidecar = Envelope::sidecar(details.clone(), file.metadata.len(), digest.clone());
        // A rename or the service's own copy would let it arrive without its details.
        let must_stream = is_in_attributes && !has_own;
        let send = || if must_stream { self.stream(digest) } else { self.copy_or_move() };
        let path = target.commit_with_details(lock, &sidecar, self.overwrite, send)?;
        // It is still there if it was moved onto itself.
        if self.kind == TransferKind::Move && !source.exists()? {
            source.discard_sidecar();
        }
        Ok(path)
    }

    fn stream(&self, expected: Option<Digest>) -> Result<VfsPath> {
        let Self { source, file, target, details, .. } = *self;
        let options = target.write_options(details, self.overwrite)?;
        let mut writer = target.fs.writer_with(&target.path, &options)?;
        let digest = source.read_digest(&mut writer)?;
        if expected.is_some_and(|expected| expected != digest) {
            return Err(Error::changed_meanwhile());
        }
        let written = writer.commit()?;
        if self.kind == TransferKind::Move {
            match found(source.fs.remove_if_unchanged(&source.path, &file.metadata)) {
                // A source that has changed is kept. It is a later save, or the file that was just
                // written if two containers share a folder.
                Err(error) if !error.is_changed_meanwhile() => return Err(error),
                _ => {}
            }
        }
        Ok(written.path().clone())
    }

    fn copy_or_move(&self) -> Result<VfsPath> {
        let Self { source, file, target, details, .. } = *self;
        let options =
            if self.overwrite { CopyOptions::new().overwrite() } else { CopyOptions::new() };
        let copied = match self.kind {
            TransferKind::Copy => {
                source.fs.copy_to_with(&source.path, &target.fs, &target.path, &options)
            }
            TransferKind::Move => {
                source.fs.move_to_with(&source.path, &target.fs, &target.path, &options)
            }
        }?;
        let path = copied.destinations().first().unwrap_or(&target.path).clone();
        let own = file.metadata.attributes();
        let came_along = has_envelope(own) && file.details.as_ref() == Some(details);
        if target.fs.info().keeps_attributes() && !came_along {
            let arrived = target.fs.metadata_at(&path)?;
            if !have_same_envelope(arrived.attributes(), own) {
                return Err(Error::changed_meanwhile());
            }
            target.fs.set_attributes_if_unchanged(&path, &arrived, details.attributes_over(own))?;
        }
        Ok(path)
    }
}
