//! What the crate's own providers can do beyond [`Provider`], which can never gain a method.

use std::any::Any;
#[cfg(feature = "serve")]
use std::path::PathBuf;
use std::sync::Arc;

use super::Provider;
use crate::VfsPath;

/// Offered through [`ProviderInfo::with_hooks`](super::ProviderInfo::with_hooks).
pub(crate) trait Hooks: Provider + Any {
    /// The same files under the same paths, where a link below `folder` may not lead out of it.
    /// `None` if that makes no difference.
    fn confined_to(&self, folder: &VfsPath) -> Option<Arc<dyn Hooks>>;

    /// The paths on disk that alone decide what opening `path` gives. `None` if more does.
    #[cfg(feature = "serve")]
    fn disk_paths(&self, _path: &VfsPath) -> Option<Vec<PathBuf>> {
        None
    }
}

/// Finds no hooks in a user's wrapper, even one that passes on the info of what it wraps.
pub(crate) type FindHooks = fn(&dyn Any) -> Option<&dyn Hooks>;

pub(super) fn find<P: Hooks>(provider: &dyn Any) -> Option<&dyn Hooks> {
    Some(provider.downcast_ref::<P>()?)
}
