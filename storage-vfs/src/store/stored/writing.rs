//! Saving, updating and removing a file together with its details.

use super::digest::Digest;
use super::format::{self, Details, Envelope};
use super::lock::{Lock, lock};
use super::{Found, Slot, TRIES, keeps_changing};
use crate::error::{ErrorKind, Result, found};
use crate::provider::WriteOptions;

impl Slot {
    /// How to write the content that `details` describe.
    pub fn write_options(&self, details: &Details, overwrite: bool) -> Result<WriteOptions> {
        details.check()?;
        let options = if overwrite { WriteOptions::new() } else { WriteOptions::new().if_absent() };
        Ok(options.with_attributes(details.attributes()))
    }

    pub(super) fn needs_sidecar(&self, details: &Details) -> bool {
        !self.fs.info().keeps_attributes() || !details.fit_in_attributes()
    }

    /// Whether [`Self::save`] wants a digest. Nobody can race for a key that was just made up.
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
        self.fill(&lock, &Envelope::sidecar(details.clone(), size, digest), overwrite, commit)
    }

    pub(super) fn fill<T>(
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
                        || matches!(self.is_taken(), Ok(false))
                    {
                        self.discard_sidecar();
                    }
                })
            }
            None => self.race_to_fill(sidecar, commit),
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

    /// The file that is here, with a digest if its details could pass for those of the next.
    fn find_to_replace(&self, lock: &Lock, overwrite: bool) -> Result<Found> {
        if !overwrite {
            return self.metadata().and(Err(ErrorKind::AlreadyExists.into()));
        }
        retrying(|| {
            let file = self.find()?;
            let is_public = file.details.as_ref().is_some_and(Details::is_public);
            if !is_public || lock.holds_off_processes() {
                return Ok(file);
            }
            Ok(Found { digest: Some(self.digest_of(&file)?), ..file })
        })
    }

    /// Fills an empty slot that another process may be filling too.
    fn race_to_fill<T>(&self, sidecar: &Envelope, commit: impl FnOnce() -> Result<T>) -> Result<T> {
        // One that is there already may be that of another server which is about to win the key.
        let is_ours = match self.write_sidecar(sidecar, &WriteOptions::new().if_absent()) {
            Err(error) if error.kind() == ErrorKind::AlreadyExists => false,
            written => written.map(|()| true)?,
        };
        // Or it was left behind, and must not make a private file public, even for a moment.
        if !is_ours
            && let Some(there) = self.read_sidecar()?.filter(|there| there.would_expose(sidecar))
        {
            self.write_sidecar(&sidecar.clone().beside(there), &WriteOptions::new())?;
        }
        let committed = commit().inspect_err(|_| {
            if is_ours && matches!(self.is_taken(), Ok(false)) {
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

    /// Gives the file the details that `change` makes of its own. Returns its length and those.
    pub fn update(&self, change: impl Fn(Details) -> Result<Details>) -> Result<(u64, Details)> {
        let lock = lock(Some(self), None)?;
        retrying(|| {
            let file = self.find()?;
            let details = change(file.details_or_guess(&self.path))?;
            self.describe(&lock, &file, &details)?;
            Ok((file.metadata.len(), details))
        })
    }

    fn describe(&self, lock: &Lock, file: &Found, details: &Details) -> Result<()> {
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

    /// Removes the file, and says whether it was there.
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
    (0..TRIES).map(|_| attempt()).find(is_final).unwrap_or_else(|| Err(keeps_changing()))
}
