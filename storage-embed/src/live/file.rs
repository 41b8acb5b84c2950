//! One file in dev mode.

use std::sync::OnceLock;
use std::time::SystemTime;

use storage_vfs::__private::{composed, hash_of, mime_of};
use storage_vfs::{Bytes, ContentHash, Result, Vfs, VfsPath};

use crate::Embedded;
use crate::alignment::aligned;

/// A file as it was when it was read.
pub(crate) struct LiveFile {
    path: VfsPath,
    content: Bytes,
    modified: Option<SystemTime>,
    hash: OnceLock<ContentHash>,
    // As values, so that `Asset` does not link their code; see `DevMode`.
    mime: &'static str,
    hash_of: fn(&[u8]) -> ContentHash,
}

impl LiveFile {
    pub fn read(embedded: &Embedded, path: VfsPath) -> Result<Self> {
        let file = Vfs::new(embedded).open(&path)?;
        let (mime, modified) = (mime_of(&path), file.metadata().modified());
        let content = aligned(file.into_bytes()?);
        let path = spelled_as_listed(embedded, path);
        Ok(Self { path, content, modified, hash: OnceLock::new(), mime, hash_of })
    }

    pub fn path(&self) -> &str {
        &self.path
    }

    pub fn bytes(&self) -> &[u8] {
        &self.content
    }

    pub fn shared_bytes(&self) -> Bytes {
        self.content.clone()
    }

    pub fn mime(&self) -> &'static str {
        self.mime
    }

    pub fn modified(&self) -> Option<SystemTime> {
        self.modified
    }

    pub fn hash(&self) -> ContentHash {
        *self.hash.get_or_init(|| (self.hash_of)(&self.content))
    }
}

/// A file is found however its accents are composed, and a baked one gives the disk's spelling.
fn spelled_as_listed(embedded: &Embedded, path: VfsPath) -> VfsPath {
    if path.is_ascii() {
        return path;
    }
    let step = |folder: VfsPath, name: &str| {
        let mut entries = Vfs::new(embedded).read_dir(&folder).ok()?;
        let found = entries.find(|entry| composed(entry.name()) == composed(name))?;
        Some(found.path().clone())
    };
    path.split('/').try_fold(VfsPath::root(), step).unwrap_or(path)
}
