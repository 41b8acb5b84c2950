//! A provider whose `open` a test writes.

use storage_vfs::provider::*;
use storage_vfs::serve::Serve;
use storage_vfs::{ErrorKind, File, Metadata, OpenOptions, Result, VfsPath};

struct Probe<F> {
    open: F,
    info: ProviderInfo,
}

/// Serves a provider that has the one file `name`.
pub fn serve_one(
    name: &'static str,
    may_block: bool,
    open: impl Fn(&OpenOptions) -> Result<File> + Send + Sync + 'static,
) -> Serve {
    serve_all(may_block, move |path, options| match *path == name {
        true => open(options),
        false => Err(ErrorKind::NotFound.into()),
    })
}

pub fn serve_all(
    may_block: bool,
    open: impl Fn(&VfsPath, &OpenOptions) -> Result<File> + Send + Sync + 'static,
) -> Serve {
    Serve::new(Probe { open, info: ProviderInfo::new("probe").with_may_block(may_block) })
}

pub fn serve_fixed(
    open: impl Fn(&VfsPath, &OpenOptions) -> Result<File> + Send + Sync + 'static,
) -> Serve {
    Serve::new(fixed(open))
}

/// A provider that says that it never changes, as baked files do.
pub fn fixed(
    open: impl Fn(&VfsPath, &OpenOptions) -> Result<File> + Send + Sync + 'static,
) -> impl Provider {
    let info = ProviderInfo::new("probe").with_may_block(false).with_can_change(false);
    Probe { open, info }
}

impl<F: Fn(&VfsPath, &OpenOptions) -> Result<File> + Send + Sync + 'static> Provider for Probe<F> {
    fn open(&self, path: &VfsPath, options: &OpenOptions) -> Result<File> {
        (self.open)(path, options)
    }

    fn metadata(&self, path: &VfsPath) -> Result<Metadata> {
        Ok(self.open(path, &OpenOptions::new())?.metadata().clone())
    }

    fn list(&self, _: &VfsPath, _: &ListOptions) -> Result<Listing> {
        Err(ErrorKind::Unsupported.into())
    }

    fn subscribe(&self, _: Subscriber) -> Result<Subscription> {
        Err(ErrorKind::Unsupported.into())
    }

    fn info(&self) -> ProviderInfo {
        self.info.clone()
    }

    fn writable(&self) -> Option<&dyn Writable> {
        None
    }
}
