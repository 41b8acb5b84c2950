//! What a copy or a move can ask of the provider behind a path.

use std::any::Any;
use std::sync::Arc;

use super::Vfs;
use crate::error::{found, supported};
use crate::provider::{Edit, Location};
use crate::{Error, ErrorKind, File, Metadata, OpenOptions, Result, VfsPath};

/// A path in a provider that is neither a composite nor a mount.
#[derive(Clone)]
pub(super) struct Leaf {
    pub fs: Vfs,
    /// As the provider spells it.
    pub path: VfsPath,
}

impl Leaf {
    pub fn location(&self) -> Option<Location> {
        Some(self.fs.info().location.as_ref()?.resolve(&self.path))
    }

    /// Whether this is in the same provider as `folder`, and below it.
    pub fn is_below(&self, folder: &Self) -> bool {
        self.shares_provider_with(folder) && self.path.below(&folder.path).is_some()
    }

    /// Whether this is another path in the same provider.
    pub fn is_beside(&self, other: &Self) -> bool {
        self.shares_provider_with(other) && self.path != other.path
    }

    /// Whether the names of both providers start with the same scheme, or are the same.
    pub fn has_protocol_of(&self, other: &Self) -> bool {
        self.fs.info().name().split(':').next() == other.fs.info().name().split(':').next()
    }

    /// Past any cache: a move must not take an old version for the one that it removes.
    pub fn current_metadata(&self) -> Result<Metadata> {
        #[cfg(feature = "opendal")]
        if let Some(remote) = self.fs.provider_as::<crate::Remote>() {
            remote.forget(&self.path);
        }
        self.fs.0.provider.metadata(&self.path)
    }

    pub fn open(&self) -> Result<File> {
        self.fs.0.provider.open(&self.path, &OpenOptions::new())
    }

    /// Has the provider copy this file, or answers `Unsupported`.
    pub fn copy_to(&self, to: &Self, overwrite: bool) -> Result<()> {
        #[cfg(feature = "opendal")]
        if let (Some(source), Some(target), false) =
            (self.fs.provider_as(), to.fs.provider_as(), self.shares_provider_with(to))
        {
            return crate::Remote::copy_from(target, source, &self.path, &to.path, overwrite);
        }
        self.apply(to, &Edit::Copy { to: to.path.clone(), overwrite })
    }

    /// Has the provider move this file, or answers `Unsupported`.
    pub fn rename_to(&self, to: &Self, overwrite: bool) -> Result<()> {
        self.rename_on_disk(to, overwrite)
            .unwrap_or_else(|| self.apply(to, &Edit::Rename { to: to.path.clone(), overwrite }))
    }

    /// Removes this file if it is still `version`.
    pub fn remove_if_unchanged(&self, version: &Metadata) -> Result<()> {
        let conditional = Edit::RemoveIfUnchanged { version: Box::new(version.clone()) };
        self.apply_if_unchanged(version, &conditional, &Edit::Remove)
    }

    /// In one step where the provider can, and else right after a look at the file.
    pub fn apply_if_unchanged(
        &self,
        version: &Metadata,
        conditional: &Edit,
        plain: &Edit,
    ) -> Result<()> {
        let writable = self.fs.writable()?;
        let has_asked =
            self.fs.info().conditional_editor == Some(Any::type_id(&*self.fs.0.concrete));
        if has_asked && supported(writable.apply(&self.path, conditional))?.is_some() {
            return Ok(());
        }
        self.check_unchanged(version)?;
        writable.apply(&self.path, plain)
    }

    /// A miss passes: it may be a link to a file that was moved before it.
    pub fn check_unchanged(&self, version: &Metadata) -> Result<()> {
        match found(self.current_metadata())? {
            Some(now) if !now.is_same_version(version) => Err(Error::changed_meanwhile()),
            _ => Ok(()),
        }
    }

    fn apply(&self, to: &Self, edit: &Edit) -> Result<()> {
        if !self.shares_provider_with(to) {
            return Err(ErrorKind::Unsupported.into());
        }
        to.fs.writable()?.apply(&self.path, edit)
    }

    fn shares_provider_with(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.fs.0.concrete, &other.fs.0.concrete)
    }

    /// Renames a file or a folder, if both ends are folders on disk, even different ones.
    #[cfg(feature = "physical")]
    pub fn rename_on_disk(&self, to: &Self, overwrite: bool) -> Option<Result<()>> {
        let (source, target) = self.on_disk().zip(to.on_disk())?;
        Some(source.rename(&self.path, target, &to.path, overwrite))
    }

    #[cfg(not(feature = "physical"))]
    pub fn rename_on_disk(&self, _: &Self, _: bool) -> Option<Result<()>> {
        None
    }

    /// Whether this is a symbolic link on disk.
    pub fn is_link(&self) -> bool {
        #[cfg(feature = "physical")]
        return self.on_disk().is_some_and(|disk| disk.is_link(&self.path));
        #[cfg(not(feature = "physical"))]
        false
    }

    /// The Unix permissions that a copy of this file should have.
    pub fn mode(&self) -> Option<u32> {
        #[cfg(all(unix, feature = "physical"))]
        return self.on_disk()?.mode(&self.path);
        #[cfg(not(all(unix, feature = "physical")))]
        None
    }

    #[cfg(feature = "physical")]
    fn on_disk(&self) -> Option<&crate::Physical> {
        self.fs.provider_as().filter(|_| !self.path.is_root())
    }
}
