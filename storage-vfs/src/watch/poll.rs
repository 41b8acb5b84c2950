//! Watching any provider by listing it again and again.

use std::time::Duration;

use crate::error::Result;
use crate::provider::{Subscriber, Subscription};
use crate::vfs::Vfs;

/// The one polling thread of a provider, running while it has subscribers. Clones share it.
///
/// A file has changed when its ETag, hash, length or time has. A failed read is never a deletion.
#[derive(Clone, Debug)]
pub(crate) struct Poller {
    #[cfg_attr(not(feature = "watch"), expect(dead_code))]
    interval: Duration,
    #[cfg(feature = "watch")]
    watcher: super::watcher::Watcher,
}

impl Poller {
    /// `interval` is the pause between two passes.
    pub fn new(interval: Duration) -> Self {
        Self {
            interval,
            #[cfg(feature = "watch")]
            watcher: super::watcher::Watcher::default(),
        }
    }

    /// Does the work of `Provider::subscribe`. `files` is a handle to that provider, such as
    /// `Vfs::new(self.clone())`. It fails if the root cannot be listed now.
    #[cfg(feature = "watch")]
    pub fn subscribe(&self, files: Vfs, subscriber: Subscriber) -> Result<Subscription> {
        let source = listed::Listed { files, interval: self.interval };
        self.watcher.subscribe(subscriber, |_| Ok(Box::new(source)))
    }

    #[cfg(not(feature = "watch"))]
    pub fn subscribe(&self, _: Vfs, _: Subscriber) -> Result<Subscription> {
        Err(crate::error::Error::new(
            crate::error::ErrorKind::Unsupported,
            "it needs the `watch` feature",
        ))
    }
}

#[cfg(feature = "watch")]
mod listed {
    use std::time::Duration;

    use crate::error::Result;
    use crate::error::found;
    use crate::path::VfsPath;
    use crate::provider::ListOptions;
    use crate::vfs::Vfs;
    use crate::watch::watcher::{Found, Method, Source};

    pub(super) struct Listed {
        pub files: Vfs,
        pub interval: Duration,
    }

    impl Source for Listed {
        fn method(&self) -> Method {
            Method::Polling { interval: self.interval, saves_are_atomic: true }
        }

        fn list(
            &mut self,
            folder: &VfsPath,
            wants: &dyn Fn(&VfsPath) -> bool,
        ) -> Result<Vec<(VfsPath, Found)>> {
            let mut children = Vec::new();
            for item in self.files.list_at(folder, &ListOptions::default())?.items {
                let path = folder.child(&item.name);
                let child = if item.metadata.is_file() && !wants(&path) {
                    Found::File(None)
                } else if item.metadata.is_dir() || item.is_complete {
                    Found::of(&item.metadata)
                } else {
                    self.find(&path)?.unwrap_or(Found::Unusable)
                };
                children.push((path, child));
            }
            Ok(children)
        }

        fn find(&mut self, path: &VfsPath) -> Result<Option<Found>> {
            Ok(found(self.files.metadata_at(path))?.as_ref().map(Found::of))
        }
    }
}
