//! One file system over folders, memory, archives and cloud storage.
//!
//! Hold a [`Vfs`]. Behind it is a [`Provider`]: a folder on disk, files in memory, or a
//! [`Composite`] that layers several, so that one can override the files of another.
//!
//! ```
//! use storage_vfs::{Composite, Memory, Vfs};
//!
//! let theme = Memory::new().with_file("site.css", "body { color: teal }")?;
//! let defaults = Memory::new()
//!     .with_file("site.css", "body { color: black }")?
//!     .with_file("index.html", "<h1>Hello</h1>")?;
//! let fs = Vfs::new(Composite::new().layer(theme).layer(defaults));
//!
//! assert_eq!(fs.read_to_string("site.css")?, "body { color: teal }");
//! assert_eq!(fs.read_dir("/")?.count(), 2);
//! # Ok::<(), storage_vfs::Error>(())
//! ```

#![cfg_attr(docsrs, feature(doc_cfg))]
#![cfg_attr(docsrs, doc(auto_cfg(hide(feature = "__archive"))))]
#![warn(missing_docs)]
#![forbid(unsafe_code)]

mod accents;
mod error;
mod file;
#[cfg(feature = "glob")]
mod glob;
mod hash;
mod layer;
mod metadata;
#[cfg(feature = "__mime")]
mod mime;
#[cfg(any(feature = "__net", feature = "fastdfs"))]
mod net;
mod path;
#[cfg(feature = "glob")]
mod selection;
mod temporary;
mod text;
mod url;
mod vfs;
mod watch;

#[cfg(feature = "conformance")]
pub mod conformance;
pub mod provider;
#[cfg(feature = "serve")]
pub mod serve;
#[cfg(feature = "store")]
pub mod store;

/// The settings of each remote service, from which a [`Remote`] is opened.
///
/// Each has a feature of its own. A setting has the same name as a method and in a URL.
#[cfg(feature = "opendal")]
pub mod remote {
    #[allow(unused_imports)]
    pub use crate::provider::remote::services::exported::*;
}

pub use bytes::Bytes;

pub use error::{Error, ErrorKind, Result};
pub use file::{Encoding, File, OpenOptions};
pub use hash::ContentHash;
pub use layer::Layer;
pub use metadata::{Attributes, Metadata};
pub use path::VfsPath;
pub use provider::Provider;
#[cfg(feature = "__archive")]
#[cfg_attr(
    docsrs,
    doc(cfg(any(feature = "zip", feature = "tar", feature = "sevenz", feature = "ntfs")))
)]
pub use provider::archive::{Archive, ArchiveBuilder};
#[cfg(feature = "cloudinary")]
pub use provider::cloudinary::Cloudinary;
pub use provider::composite::Composite;
#[cfg(feature = "fastdfs")]
pub use provider::fastdfs::FastDfs;
pub use provider::memory::Memory;
#[cfg(feature = "physical")]
pub use provider::physical::Physical;
#[cfg(feature = "opendal")]
pub use provider::remote::Remote;
#[cfg(feature = "single")]
pub use provider::single::SingleFile;
pub use provider::urls::SignOptions;
pub use provider::writable::{WriteOptions, Written};
#[cfg(feature = "glob")]
pub use vfs::Filter;
#[cfg(feature = "tokio")]
pub use vfs::{AsyncChunks, AsyncFile, AsyncVfs, AsyncWriter};
pub use vfs::{CopyOptions, Entries, Entry, Progress, Transferred, Vfs, Walk, Writer};
pub use watch::{Change, ChangeKind};
#[cfg(feature = "watch")]
pub use watch::{ChangeToken, Fresh, FreshError, WatchGuard};

/// The rules that storage-embed and its macro share with this crate. They may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use crate::accents::composed;
    pub use crate::error::in_context;
    #[cfg(feature = "glob")]
    pub use crate::glob::Glob;
    pub use crate::hash::{hash_from_bytes, hash_of, path_hash};
    #[cfg(feature = "__mime")]
    pub use crate::mime::{is_compressible, mime_of};
    pub use crate::path::is_spellable;
    pub use crate::provider::mount::mount;
    #[cfg(feature = "physical")]
    pub use crate::provider::physical::unchecked_folder;
    #[cfg(feature = "glob")]
    pub use crate::provider::selected::select;
    #[cfg(feature = "glob")]
    pub use crate::selection::Selection;
    pub use crate::text::decode_text;
}
