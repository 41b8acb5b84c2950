//! Bake files into a binary, override them at run time, and edit them live while you develop.
//!
//! ```
//! use storage_embed::vfs::{Composite, Memory, Vfs};
//! use storage_embed::{Embedded, embed};
//!
//! static ASSETS: Embedded = embed!("assets");
//!
//! // Baked in a release build; read from disk at each call in a debug build.
//! let page = ASSETS.get("index.html")?;
//! assert_eq!(page.mime(), "text/html");
//!
//! // Any other provider can go on top.
//! let theme = Memory::new().with_file("css/site.css", "h1 { color: plum }")?;
//! let fs = Vfs::new(Composite::new().layer(theme).layer(&ASSETS));
//! assert_eq!(fs.read_to_string("css/site.css")?, "h1 { color: plum }");
//! # Ok::<(), storage_embed::vfs::Error>(())
//! ```
//!
//! Start at [`embed!`]. The file system is in [`vfs`].

#![cfg_attr(docsrs, feature(doc_cfg))]
#![warn(missing_docs)]
#![forbid(unsafe_code)]

mod alignment;
mod asset;
mod baked;
mod embedded;
#[cfg(feature = "live")]
mod live;
mod macros;
mod manifest;

pub use asset::Asset;
pub use embedded::Embedded;
pub use storage_vfs as vfs;

/// What the generated code uses. It may change in any release.
#[doc(hidden)]
pub mod __private {
    pub use core::{concat, include_bytes, include_str, option_env};

    #[cfg(feature = "live")]
    pub use storage_embed_macros::embed_with_live as embed;
    #[cfg(not(feature = "live"))]
    pub use storage_embed_macros::embed_without_live as embed;
    pub use storage_embed_macros::{asset, link_folders};

    pub use crate::alignment::Aligned;
    pub use crate::baked::Table;
    pub use crate::embedded::{embedded, is_missing_live, may_contain};
    #[cfg(feature = "live")]
    pub use crate::live::{DEV_MODE_VTABLE, PathHashes};
    pub use crate::manifest::{Files, Manifest, State};

    pub const CAN_DECOMPRESS: bool = cfg!(feature = "compress");
}
