//! Finding the Unicode normalisation in which a provider has stored a name.

use storage_rules::path::is_valid_name;
use storage_rules::unicode::{equivalent, nfc, nfd};

use super::Vfs;
use crate::path::VfsPath;
use crate::provider::ListOptions;

impl Vfs {
    /// A handle that, like a baked table, also finds a name that is stored partly in NFC and partly
    /// in NFD. Each miss of a name that is not ASCII then lists a folder, which is too slow to be
    /// the default, since a folder may be large.
    #[cfg(feature = "glob")]
    pub(super) fn searching_listings(&self) -> Self {
        self.with(|view| view.searches_listings = true)
    }

    /// `path` in the Unicode normalisation that the provider stores. It is found name by name,
    /// since a folder and its file may differ. From the first name that does not exist, the rest
    /// stays as it was given.
    pub(super) fn stored_spelling(&self, path: &VfsPath) -> VfsPath {
        if path.is_ascii() || self.0.info.normalizes_names && !self.0.searches_listings {
            return path.clone();
        }
        let (mut stored, mut is_missing) = (VfsPath::root(), false);
        for name in path.names() {
            let mut child = None;
            if !is_missing && !name.is_ascii() {
                child = self.stored_child(&stored, name);
                is_missing = child.is_none();
            }
            stored = child.unwrap_or_else(|| stored.child(name));
        }
        stored
    }

    fn stored_child(&self, folder: &VfsPath, name: &str) -> Option<VfsPath> {
        let provider = &self.0.provider;
        let mut spellings = vec![name.to_owned(), nfc(name).into_owned(), nfd(name)];
        spellings.dedup();
        for spelling in spellings.iter().filter(|spelling| is_valid_name(spelling)) {
            let child = folder.child(spelling);
            // Any other failure is left for the call itself to meet and report.
            if !provider.metadata(&child).is_err_and(|error| error.is_not_found()) {
                return Some(child);
            }
        }
        if !self.0.searches_listings {
            return None;
        }
        let listing = provider.list(folder, &ListOptions::default()).ok()?;
        let item = listing.items.iter().find(|item| equivalent(&item.name, name))?;
        Some(folder.child(&item.name))
    }
}
