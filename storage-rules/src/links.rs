//! Symbolic links.

use std::path::Path;

/// Whether a link to the folder `target` would make a walk endless, because `target` is or holds
/// one of the folders `above` the link. All these paths must have their own links resolved.
pub fn is_loop(target: &Path, above: impl IntoIterator<Item: AsRef<Path>>) -> bool {
    above.into_iter().any(|folder| folder.as_ref().starts_with(target))
}
