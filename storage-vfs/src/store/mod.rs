//! Named containers for the files that an app takes from its users.
//!
//! A [`Storage`] holds [`Container`]s, each on its own provider. A container checks an [`Upload`],
//! gives it a key in its tenant's folder, and keeps its details beside it. It has no other state,
//! so many servers can share one bucket. Its calls need a tokio runtime.
//!
//! ```
//! use storage_vfs::store::{Storage, Upload};
//!
//! # tokio::runtime::Builder::new_current_thread().build()?.block_on(async {
//! let storage = Storage::from_toml(
//!     r#"
//!     [containers.docs]
//!     url = "memory:"
//!     key = "reports/{name}"
//!     accept = ["application/pdf", "image/*"]
//!     "#,
//! )?;
//! let docs = storage.container("docs")?.for_tenant("acme")?;
//!
//! let saved = docs.save(Upload::new("Report 2026.pdf", "%PDF-1.7")).await?;
//! assert_eq!(saved.key(), "reports/Report 2026.pdf");
//! assert_eq!(docs.read(saved.key()).await?, "%PDF-1.7");
//!
//! let refused = docs.save(Upload::new("cat.png", "<script>")).await.unwrap_err();
//! assert!(refused.refusal().is_some());
//! # Ok::<(), storage_vfs::Error>(())
//! # })?;
//! # Ok::<(), storage_vfs::Error>(())
//! ```
//!
//! [`UploadService`] and [`DownloadService`] bring a container to HTTP.

mod container;
mod http;
mod keys;
mod pipeline;
mod refusal;
mod settings;
mod signature;
mod storage;
mod stored;

pub use self::http::download::DownloadService;
pub use self::http::upload::UploadService;
pub use container::Container;
pub use container::listing::{ListQuery, Page};
pub use container::records::RecordField;
pub use container::transfer::Destination;
pub use keys::template::KeyParts;
pub use pipeline::hooks::{Attempt, Incoming};
pub use pipeline::limits::Limits;
pub use pipeline::upload::Upload;
pub use refusal::{Refusal, RefusalKind};
#[cfg(feature = "images")]
pub use settings::images::{Fit, ImageFormat, ImageSettings};
pub use settings::{ContainerSettings, Settings};
pub use storage::Storage;
pub use stored::file::{FileUpdate, StoredFile, Visibility};

use crate::error::Result;

/// Runs `work` on tokio's blocking pool, whatever the provider, since it may wait for a lock. Once
/// started, it runs to its end even if the future is dropped.
async fn run_blocking<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    crate::vfs::blocking::run(true, |_| work()).await
}
