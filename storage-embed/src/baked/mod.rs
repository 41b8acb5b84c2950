//! Files in the binary.

#[cfg(feature = "compress")]
mod decompress;
mod table;

use std::time::SystemTime;

#[cfg(feature = "compress")]
pub(crate) use decompress::Decompressed;
use storage_rules::unicode::nfc;
use storage_vfs::provider::{
    ListOptions, Listing, Provider, ProviderInfo, Subscriber, Subscription, Writable,
};
use storage_vfs::{
    Attributes, Bytes, ContentHash, Encoding, ErrorKind, File, Metadata, OpenOptions, Result,
    VfsPath,
};
use table::Record;
pub use table::Table;

use crate::manifest::State;

#[derive(Clone, Copy)]
pub(crate) struct Baked {
    table: &'static Table,
    state: &'static State,
}

impl Baked {
    #[inline]
    pub fn new(table: &'static Table, state: &'static State) -> Self {
        Self { table, state }
    }

    /// The file whose path is spelled exactly so.
    #[inline]
    pub fn exact_file(self, path: &str) -> Option<BakedFile> {
        let record = self.table.find(path).filter(|record| record.is_file())?;
        Some(BakedFile { record, state: self.state })
    }

    pub fn file(self, path: &VfsPath) -> Result<BakedFile> {
        match self.record(path)? {
            record if record.is_file() => Ok(BakedFile { record, state: self.state }),
            _ => Err(ErrorKind::IsADirectory.into()),
        }
    }

    fn record(self, path: &VfsPath) -> Result<Record> {
        Ok(self.table.find(&nfc(path)).ok_or(ErrorKind::NotFound)?)
    }
}

fn metadata_of(record: Record) -> Metadata {
    if !record.is_file() {
        return Metadata::dir();
    }
    Metadata::file(record.len() as u64)
        .with_modified(record.modified())
        .with_executable(record.is_executable())
        .with_hash(record.hash())
        .with_attributes(Attributes::new().with_content_type(record.mime()))
}

impl Provider for Baked {
    fn open(&self, path: &VfsPath, options: &OpenOptions) -> Result<File> {
        let file = self.file(path)?;
        let metadata = metadata_of(file.record);
        if file.record.is_compressed() && options.accepts(Encoding::Brotli) {
            let stored = Bytes::from_static(file.record.stored());
            return Ok(File::from_bytes(metadata, stored).with_encoding(Encoding::Brotli));
        }
        Ok(File::from_bytes(metadata, file.shared_bytes()))
    }

    fn metadata(&self, path: &VfsPath) -> Result<Metadata> {
        self.record(path).map(metadata_of)
    }

    fn list(&self, path: &VfsPath, _: &ListOptions) -> Result<Listing> {
        let folder = self.record(path)?;
        if folder.is_file() {
            return Err(ErrorKind::NotADirectory.into());
        }
        let name = |path: &'static str| path.rsplit_once('/').map_or(path, |(_, name)| name);
        Ok(folder.children().map(|child| (name(child.path()), metadata_of(child))).collect())
    }

    fn subscribe(&self, _: Subscriber) -> Result<Subscription> {
        Ok(Subscription::never())
    }

    fn info(&self) -> ProviderInfo {
        ProviderInfo::new("baked").with_may_block(false).with_can_change(false)
    }

    fn writable(&self) -> Option<&dyn Writable> {
        None
    }
}

#[derive(Clone, Copy)]
pub(crate) struct BakedFile {
    record: Record,
    #[cfg_attr(not(feature = "compress"), expect(dead_code))]
    state: &'static State,
}

impl BakedFile {
    pub fn path(self) -> &'static str {
        self.record.path()
    }

    #[inline]
    pub fn bytes(self) -> &'static [u8] {
        if self.record.is_compressed() {
            #[cfg(feature = "compress")]
            return self.state.decompressed.get(self.record);
            #[cfg(not(feature = "compress"))]
            unreachable!("the macro compresses only with the `compress` feature");
        }
        self.record.stored()
    }

    pub fn shared_bytes(self) -> Bytes {
        Bytes::from_static(self.bytes())
    }

    pub fn mime(self) -> &'static str {
        self.record.mime()
    }

    pub fn modified(self) -> Option<SystemTime> {
        self.record.modified()
    }

    pub fn hash(self) -> ContentHash {
        self.record.hash()
    }
}
