//! The adapter for include_dir.

use bytes::Bytes;
use include_dir::{Dir, DirEntry};

use super::{Baked, Index, Loaded};
use crate::vfs::Vfs;

impl Vfs {
    /// The files of an include_dir 0.7 `Dir`, read-only and never copied. A subfolder's files
    /// appear at the root.
    ///
    /// ```
    /// use include_dir::{Dir, include_dir};
    /// use storage_vfs::{Composite, Memory, Vfs};
    ///
    /// static THEIRS: Dir = include_dir!("$CARGO_MANIFEST_DIR/src/backend/foreign");
    ///
    /// let layers = Composite::new().layer(Memory::new());
    /// let fs = Vfs::new(layers.mount("vendor", Vfs::from_include_dir(&THEIRS))?);
    /// assert!(fs.exists("vendor/mod.rs")?);
    /// # Ok::<(), storage_vfs::Error>(())
    /// ```
    pub fn from_include_dir(dir: &Dir<'static>) -> Self {
        let mut index = Index::new();
        let mut pending: Vec<_> = dir.entries().iter().collect();
        while let Some(entry) = pending.pop() {
            let path = entry.path().strip_prefix(dir.path()).unwrap_or(entry.path());
            index
                .add(&path.to_string_lossy(), DirEntry::as_file(entry).map(|file| file.contents()));
            pending.extend(entry.children());
        }
        let load =
            |path: &_, content: &&'static [u8]| Ok(Loaded::new(path, Bytes::from_static(content)));
        Self::new(Baked { name: "include_dir", index, load })
    }
}
