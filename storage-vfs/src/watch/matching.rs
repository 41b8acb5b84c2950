//! Picking the changes that match a glob.

use storage_rules::glob::Glob;

use crate::change::{Change, ChangeKind};
use crate::error::Result;
use crate::glob::parse_glob;
use crate::path::VfsPath;
use crate::provider::{Listener, Subscriber, Subscription};
use crate::vfs::Vfs;

/// Calls `matched` with each change to the files of `fs` that match `glob`.
pub(super) fn subscribe(
    fs: &Vfs,
    glob: &str,
    matched: impl Fn(Change) + Send + Sync + 'static,
) -> Result<Subscription> {
    let matching = GlobListener { glob: parse_glob(glob)?, matched: Box::new(matched) };
    fs.subscribe(Subscriber::new(matching)).map_err(|error| error.during("watch", glob))
}

struct GlobListener {
    glob: Glob,
    matched: Box<dyn Fn(Change) + Send + Sync>,
}

impl Listener for GlobListener {
    fn wants(&self, file: &VfsPath) -> bool {
        self.glob.matches(file)
    }

    fn wants_below(&self, folder: &VfsPath) -> bool {
        self.glob.matches_below(folder)
    }

    fn report(&self, change: Change) {
        let is_wanted = self.wants(change.path())
            || change.kind() == ChangeKind::Rescan && self.wants_below(change.path());
        if is_wanted && !change.is_folder {
            (self.matched)(change);
        }
    }
}
