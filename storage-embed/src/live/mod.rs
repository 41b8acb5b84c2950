//! Dev mode: the folder on disk, through the same rules as the macro applies.

mod file;
mod marker;
mod names;

use std::path::{Path, PathBuf};

use storage_rules::glob::Glob;
use storage_rules::mime::mime_of;
use storage_rules::selection::Selection;
use storage_vfs::__private::{mount, select, unchecked_folder};
use storage_vfs::provider::{
    ListOptions, Listing, Provider, ProviderInfo, Subscriber, Subscription, Writable,
};
use storage_vfs::{
    Attributes, Error, ErrorKind, File, Metadata, OpenOptions, Physical, Result, Vfs, VfsPath,
};

pub(crate) use self::file::LiveFile;
pub use self::names::Names;
use crate::Embedded;
use crate::manifest::Manifest;

/// Only a live manifest leads to this code, so that a program that bakes all its embeds links no
/// watcher or MIME table for them.
#[derive(Debug)]
pub struct DevMode {
    pub(crate) open: fn(&Manifest, &str, bool, &str) -> Vfs,
    pub(crate) read: fn(&Embedded, VfsPath) -> Result<LiveFile>,
}

/// What the macro puts in a live manifest.
pub static DEV_MODE: DevMode = DevMode { open: source_folder, read: LiveFile::read };

/// `folder` as the embed would show it.
pub(crate) fn view(manifest: &Manifest, folder: Vfs) -> Vfs {
    const CHECKED: &str = "the macro has parsed this";
    let include = manifest.include.iter().map(|glob| Glob::new(glob).expect(CHECKED));
    let exclude = manifest.exclude.iter().map(|glob| Glob::exclusion(glob).expect(CHECKED));
    let only = manifest.only.first().copied();
    let selection = Selection::new(include.collect(), exclude.collect(), manifest.hidden, only);
    let describe = if manifest.modified { with_time } else { without_time };
    mount(VfsPath::new(manifest.prefix).expect(CHECKED), select(folder, selection, describe))
}

fn with_time(path: &VfsPath, metadata: Metadata) -> Metadata {
    if metadata.is_dir() {
        return metadata.with_modified(None);
    }
    metadata.with_attributes(Attributes::new().with_content_type(mime_of(path)))
}

fn without_time(path: &VfsPath, metadata: Metadata) -> Metadata {
    with_time(path, metadata).with_modified(None)
}

/// The folder that the macro was given. Its links are the author's, so they are followed.
fn source_folder(manifest: &Manifest, root: &str, allow_missing: bool, marker: &str) -> Vfs {
    marker::write_if_in_a_build(marker);
    let physical = unchecked_folder(Path::new(root)).follow_links(true);
    if allow_missing {
        return view(manifest, physical.into());
    }
    let wanted = [root].iter().chain(manifest.only).collect();
    view(manifest, Required { physical, wanted }.into())
}

/// A folder whose absence is an error of its own, which no lower layer papers over.
struct Required {
    physical: Physical,
    wanted: PathBuf,
}

impl Required {
    fn explain<T>(&self, path: &VfsPath, answer: Result<T>) -> Result<T> {
        let is_suspect = path.is_root() || answer.is_err();
        if is_suspect && matches!(self.wanted.try_exists(), Ok(false)) {
            let cause = format!(
                "this build reads its files live from `{}`, which is gone; to bake them in, build \
                 with `--release` or with STORAGE_EMBED_MODE=baked",
                self.wanted.display()
            );
            return Err(Error::new(ErrorKind::Unavailable, cause));
        }
        answer
    }
}

impl Provider for Required {
    fn open(&self, path: &VfsPath, options: &OpenOptions) -> Result<File> {
        self.explain(path, self.physical.open(path, options))
    }

    fn metadata(&self, path: &VfsPath) -> Result<Metadata> {
        self.explain(path, self.physical.metadata(path))
    }

    fn list(&self, path: &VfsPath, options: &ListOptions) -> Result<Listing> {
        self.explain(path, self.physical.list(path, options))
    }

    fn subscribe(&self, subscriber: Subscriber) -> Result<Subscription> {
        self.physical.subscribe(subscriber)
    }

    fn info(&self) -> ProviderInfo {
        self.physical.info()
    }

    fn writable(&self) -> Option<&dyn Writable> {
        None
    }
}
