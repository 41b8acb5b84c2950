//! Saving, updating and removing a file together with its details.

use super::digest::Digest;
use super::format::{self, Details, Envelope};
use super::lock::{Lock, lock};
use super::{FileInfo, FileRef, MAX_ATTEMPTS, keeps_changing};
use crate::error::{ErrorKind, Result, found};
use crate::provider::WriteOptions;

impl FileRef {
    /// How to write the content that `details` describe.
    pub fn write_options(&self, details: &Details, overwrite: bool) -> Result<WriteOptions> {
        details.check()?;
        let options = if overwrite { WriteOptions::new() } else { WriteOptions::new().if_absent() };
        Ok(options.with_attributes(details.attributes()))
    }

    pub(super) fn needs_sidecar(&self, details: &Details) -> bool {
        !self.fs.info().keeps_attributes() || !details.fit_in_attributes()
    }

    /// Whether [`Self::save`] needs a digest. A key with a new UUID needs none, as no other writer
    /// can know it.
    pub fn wants_digest(&self, details: &Details) -> bool {
        details.is_public() && !details.unique_key && self.needs_sidecar(details)
    }

    /// Runs `commit`, which makes `size` bytes appear with [`Self::write_options`], and keeps
    /// `details` with them.
    pub fn save<T>(
        &self,
        details: &Details,
        size: u64,
        digest: Option<Digest>,
        overwrite: bool,
        commit: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        let lock = lock(None, Some(self))?;
        let digest = digest.filter(|_| !lock.holds_off_processes());
        self.commit_with_details(
            &lock,
            &Envelope::sidecar(details.clone(), size, digest),
            overwrite,
            commit,
        )
    }

    pub(super) fn commit_with_details<T>(
        &self,
        lock: &Lock,
        sidecar: &Envelope,
        overwrite: bool,
        commit: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        if !self.needs_sidecar(&sidecar.details) {
            let committed = commit()?;
            if overwrite {
                self.discard_sidecar();
            }
            return Ok(committed);
        }
        match found(self.find_to_replace(lock, overwrite))? {
            None if lock.holds_off_processes() => {
                self.write_sidecar(sidecar, &WriteOptions::new())?;
                commit().inspect_err(|error| {
                    // A file that came by other means must not get these details either.
                    if error.kind() == ErrorKind::AlreadyExists
                        || matches!(self.exists(), Ok(false))
                    {
                        self.discard_sidecar();
                    }
                })
            }
            None => self.create_without_lock(sidecar, commit),
            Some(earlier) => {
                self.write_sidecar(&sidecar.clone().replacing(earlier), &WriteOptions::new())?;
                let committed = commit()?;
                if let Err(error) = self.write_sidecar(sidecar, &WriteOptions::new()) {
                    log::warn!("a sidecar still describes the file that was replaced too: {error}");
                }
                Ok(committed)
            }
        }
    }

    /// The file that will be replaced. It gets a digest if its public details could be mistaken for
    /// the new file's.
    fn find_to_replace(&self, lock: &Lock, overwrite: bool) -> Result<FileInfo> {
        if !overwrite {
            return self.metadata().and(Err(ErrorKind::AlreadyExists.into()));
        }
        retrying(|| {
            let file = self.stat()?;
            let is_public = file.details.as_ref().is_some_and(Details::is_public);
            if !is_public || lock.holds_off_processes() {
                return Ok(file);
            }
            Ok(FileInfo { digest: Some(self.digest_of(&file)?), ..file })
        })
    }

    /// Creates a file that another process may be creating too.
    fn create_without_lock<T>(
        &self,
        sidecar: &Envelope,
        commit: impl FnOnce() -> Result<T>,
    ) -> Result<T> {
        // An existing sidecar may belong to another server whose file is about to take the key.
        let is_ours = match self.write_sidecar(sidecar, &WriteOptions::new().if_absent()) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => false,
            written => written.map(|()| true)?,
        };
        // It may also be left over from a deleted file, and must not make a private file public,
        // even for a moment.
        if !is_ours
            && let Some(there) = self.read_sidecar()?.filter(|there| there.would_expose(sidecar))
        {
            self.write_sidecar(&sidecar.clone().keeping_concurrent(there), &WriteOptions::new())?;
        }
        let committed = commit().inspect_err(|_| {
            if is_ours && matches!(self.exists(), Ok(false)) {
                self.discard_sidecar();
            }
        })?;
        let is_intact = || {
            sidecar.details.unique_key
                || self.read_sidecar().is_ok_and(|there| there.as_ref() == Some(sidecar))
        };
        if !is_ours || !is_intact() {
            self.write_sidecar(sidecar, &WriteOptions::new())?;
        }
        Ok(committed)
    }

    /// Replaces the file's details by the result of `change`. Returns the file's length and its new
    /// details.
    pub fn update(&self, change: impl Fn(Details) -> Result<Details>) -> Result<(u64, Details)> {
        let lock = lock(Some(self), None)?;
        retrying(|| {
            let file = self.stat()?;
            let details = change(file.details_or_guess(&self.path))?;
            self.write_details(&lock, &file, &details)?;
            Ok((file.metadata.len(), details))
        })
    }

    fn write_details(&self, lock: &Lock, file: &FileInfo, details: &Details) -> Result<()> {
        details.check()?;
        if self.needs_sidecar(details) {
            let needs_digest = details.is_public() && !lock.holds_off_processes();
            let digest = needs_digest.then(|| self.digest_of(file)).transpose()?;
            let sidecar = Envelope::sidecar(details.clone(), file.metadata.len(), digest);
            self.write_sidecar(&sidecar, &WriteOptions::new())?;
        }
        if self.fs.info().keeps_attributes() {
            let attributes = details.attributes_over(file.metadata.attributes());
            self.fs.set_attributes_if_unchanged(&self.path, &file.metadata, attributes)?;
        }
        if !self.needs_sidecar(details) {
            self.discard_sidecar();
        }
        Ok(())
    }

    /// Deletes the file and its sidecar, and says whether the file was there.
    pub fn delete(&self) -> Result<bool> {
        let Some(_lock) = found(lock(Some(self), None))? else { return Ok(false) };
        let Some(file) = found(self.metadata())? else { return Ok(false) };
        let was_there = found(self.fs.remove(&self.path))?.is_some();
        if !format::has_envelope(file.attributes()) {
            self.discard_sidecar();
        }
        Ok(was_there)
    }
}

/// Starts `attempt` again when another writer has changed the file under it.
fn retrying<T>(attempt: impl Fn() -> Result<T>) -> Result<T> {
    let is_final = |outcome: &Result<T>| !outcome.as_ref().is_err_and(|e| e.is_changed_meanwhile());
    (0..MAX_ATTEMPTS).map(|_| attempt()).find(is_final).unwrap_or_else(|| Err(keeps_changing()))
}
