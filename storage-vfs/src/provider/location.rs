//! Where files really live, whichever handle reaches them.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use crate::path::VfsPath;

/// Where a provider's root really is, so that a copy or a move can tell when two handles lead to
/// the same files.
///
/// ```
/// use storage_vfs::VfsPath;
/// use storage_vfs::provider::{Location, ProviderInfo};
///
/// let root = Location::new("kv://db.example.com:7000", &VfsPath::new("themes/dark")?);
/// let info = ProviderInfo::new("themes").with_location(root);
/// # Ok::<(), storage_vfs::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Location {
    /// `None` is this machine's disk.
    store: Option<Arc<str>>,
    path: PathBuf,
}

impl Location {
    /// The `folder` of a store. Every provider that reaches that store must give it the same name,
    /// such as its endpoint and bucket, and the name must hold no secret.
    pub fn new(store: &str, folder: &VfsPath) -> Self {
        Self { store: Some(store.into()), path: folder.names().collect() }
    }

    /// A folder on this machine's disk, or a file that holds others, such as an archive.
    pub fn on_disk(path: impl Into<PathBuf>) -> Self {
        Self { store: None, path: path.into() }
    }

    /// The location of `path` below this one, with any links on disk resolved.
    pub(crate) fn resolve(&self, path: &VfsPath) -> Self {
        let mut whole = self.path.clone();
        whole.extend(path.names());
        let real = |existing: &Path| {
            Some(existing.canonicalize().ok()?.join(whole.strip_prefix(existing).ok()?))
        };
        let real = if self.store.is_none() { whole.ancestors().find_map(real) } else { None };
        Self { store: self.store.clone(), path: real.unwrap_or(whole) }
    }

    /// This location, and each that holds it.
    pub(crate) fn ancestors(&self) -> impl Iterator<Item = Self> {
        self.path.ancestors().map(|path| Self { store: self.store.clone(), path: path.into() })
    }

    pub(crate) fn shares_store_with(&self, other: &Self) -> bool {
        self.store == other.store
    }
}
