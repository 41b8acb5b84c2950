//! Files that another crate has embedded.

#[cfg(feature = "include_dir")]
mod include_dir;
#[cfg(feature = "rust-embed")]
mod rust_embed;

use std::sync::OnceLock;

use bytes::Bytes;

use crate::backend::tree::Tree;
use crate::error::Result;
use crate::file::{File, OpenOptions};
use crate::hash::hash_of;
use crate::metadata::{Attributes, Metadata};
use crate::path::VfsPath;
use crate::provider::{
    ListOptions, Listing, Provider, ProviderInfo, Subscriber, Subscription, Writable,
};

/// A file's content with its metadata.
#[derive(Clone)]
struct Loaded(Metadata, Bytes);

impl Loaded {
    /// Describes the file as `embed!` does, so that its URL and ETag survive a migration to
    /// `embed!`.
    fn new(path: &VfsPath, content: Bytes) -> Self {
        let attributes = Attributes::new().with_content_type(storage_rules::mime::mime_of(path));
        let metadata = Metadata::file(content.len() as u64).with_hash(hash_of(&content));
        Self(metadata.with_attributes(attributes), content)
    }

    fn into_file(self) -> File {
        File::from_bytes(self.0, self.1)
    }
}

/// The names of the files, each with the key by which the other crate finds it.
struct Index<K>(Tree<Indexed<K>>);

struct Indexed<K> {
    key: K,
    loaded: OnceLock<Loaded>,
}

impl<K> Index<K> {
    fn new() -> Self {
        Self(Tree::default())
    }

    /// Adds a file, or a folder if there is no `key`.
    fn add(&mut self, path: &str, key: Option<K>) {
        // Both crates separate with `/` on every system, so a backslash is part of a name.
        let parsed = VfsPath::new(path).ok().filter(|_| !path.contains('\\'));
        let added = parsed.and_then(|path| match key {
            Some(key) => {
                self.0.insert(&path, Indexed { key, loaded: OnceLock::new() }).map(drop).ok()
            }
            None => self.0.create_dir(&path).ok(),
        });
        if added.is_none() {
            log::warn!("{path:?} is left out: no path can spell that name");
        }
    }

    /// Only names, since describing a file means hashing it, and perhaps unpacking it.
    fn list(&self, path: &VfsPath) -> Result<Listing> {
        let mut listing = self.0.list(path, |_| Metadata::file(0))?;
        listing.items.iter_mut().for_each(|item| item.is_complete = item.metadata.is_dir());
        Ok(listing)
    }
}

/// Files that never change. Each is loaded once, on first use.
struct Baked<K> {
    name: &'static str,
    index: Index<K>,
    load: fn(&VfsPath, &K) -> Result<Loaded>,
}

impl<K> Baked<K> {
    fn file(&self, path: &VfsPath) -> Result<&Loaded> {
        let Indexed { key, loaded } = self.index.0.file(path)?;
        match loaded.get() {
            Some(loaded) => Ok(loaded),
            None => (self.load)(path, key).map(|file| loaded.get_or_init(|| file)),
        }
    }
}

impl<K: Send + Sync + 'static> Provider for Baked<K> {
    fn open(&self, path: &VfsPath, _: &OpenOptions) -> Result<File> {
        Ok(self.file(path)?.clone().into_file())
    }

    fn metadata(&self, path: &VfsPath) -> Result<Metadata> {
        if self.index.0.has_folder(path) {
            Ok(Metadata::dir())
        } else {
            Ok(self.file(path)?.0.clone())
        }
    }

    fn list(&self, path: &VfsPath, _: &ListOptions) -> Result<Listing> {
        self.index.list(path)
    }

    fn subscribe(&self, _: Subscriber) -> Result<Subscription> {
        Ok(Subscription::never())
    }

    fn info(&self) -> ProviderInfo {
        ProviderInfo::new(self.name).with_may_block(false).with_can_change(false)
    }

    fn writable(&self) -> Option<&dyn Writable> {
        None
    }
}
