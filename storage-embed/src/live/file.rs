//! One file in dev mode.

use std::mem::ManuallyDrop;
use std::sync::{Arc, OnceLock};
use std::time::SystemTime;

use storage_rules::mime::mime_of;
use storage_rules::unicode::equivalent;
use storage_vfs::__private::hash_of;
use storage_vfs::{Bytes, ContentHash, Result, Vfs, VfsPath};

use crate::Embedded;
use crate::alignment::aligned;

/// A file as it was when it was read.
///
/// `ManuallyDrop` and a `drop` that is never inlined keep the drop glue in this crate, so that a
/// rebuild of the calling crate need not compile it. It holds `None` only during that `drop`.
#[derive(Clone)]
pub(crate) struct LiveFile(ManuallyDrop<Option<Arc<Snapshot>>>);

impl Drop for LiveFile {
    #[inline(never)]
    fn drop(&mut self) {
        self.0.take();
    }
}

struct Snapshot {
    path: VfsPath,
    content: Bytes,
    modified: Option<SystemTime>,
    hash: OnceLock<ContentHash>,
    // Stored as values, so that `Asset` links no MIME table or hash code; see `DevModeVtable`.
    mime: &'static str,
    hash_of: fn(&[u8]) -> ContentHash,
}

impl LiveFile {
    pub fn read(embedded: &Embedded, path: VfsPath) -> Result<Self> {
        let file = Vfs::new(embedded).open(&path)?;
        let (mime, modified) = (mime_of(&path), file.metadata().modified());
        let content = aligned(file.into_bytes()?);
        let path = path_as_listed(embedded, path);
        let snapshot = Snapshot { path, content, modified, hash: OnceLock::new(), mime, hash_of };
        Ok(Self(ManuallyDrop::new(Some(snapshot.into()))))
    }

    fn snapshot(&self) -> &Snapshot {
        self.0.as_ref().expect("it has not been dropped")
    }

    pub fn path(&self) -> &str {
        &self.snapshot().path
    }

    pub fn bytes(&self) -> &[u8] {
        &self.snapshot().content
    }

    pub fn shared_bytes(&self) -> Bytes {
        self.snapshot().content.clone()
    }

    pub fn mime(&self) -> &'static str {
        self.snapshot().mime
    }

    pub fn modified(&self) -> Option<SystemTime> {
        self.snapshot().modified
    }

    pub fn hash(&self) -> ContentHash {
        let Snapshot { hash, hash_of, content, .. } = self.snapshot();
        *hash.get_or_init(|| hash_of(content))
    }
}

/// A file is found by its path in any Unicode normal form. A baked file reports the form that was on
/// disk, so a live one does too.
fn path_as_listed(embedded: &Embedded, path: VfsPath) -> VfsPath {
    if path.is_ascii() {
        return path;
    }
    let step = |folder: VfsPath, name: &str| {
        let mut entries = Vfs::new(embedded).read_dir(&folder).ok()?;
        let found = entries.find(|entry| equivalent(entry.name(), name))?;
        Some(found.path().clone())
    };
    path.split('/').try_fold(VfsPath::root(), step).unwrap_or(path)
}
