//! Which paths an event on disk concerns. Links give one place on disk many paths.

use std::collections::{HashMap, HashSet};
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use crate::path::VfsPath;

/// A name in a folder on disk. The folder's path holds no link.
pub(super) type Step = (PathBuf, OsString);

#[derive(Default)]
pub(super) struct Routes {
    /// No entry is empty.
    folders: HashMap<PathBuf, Uses>,
    /// Where each listed folder really is.
    places: HashMap<VfsPath, PathBuf>,
    /// The names that the root, and each link, depends on.
    ways: HashMap<VfsPath, Vec<Step>>,
    /// Folders that may have lost their last use.
    released: Vec<PathBuf>,
}

#[derive(Default)]
struct Uses {
    listed_as: HashSet<VfsPath>,
    on_the_way_to: HashMap<OsString, HashSet<VfsPath>>,
}

impl Routes {
    pub fn place_of(&self, folder: &str) -> Option<&Path> {
        self.places.get(folder).map(PathBuf::as_path)
    }

    pub fn is_listed(&self, place: &Path) -> bool {
        self.folders.get(place).is_some_and(|uses| !uses.listed_as.is_empty())
    }

    pub fn set_place(&mut self, folder: &VfsPath, place: Option<PathBuf>) {
        if let Some(old) = self.places.remove(folder) {
            self.release(old, |uses| _ = uses.listed_as.remove(folder));
        }
        if let Some(place) = place {
            self.folders.entry(place.clone()).or_default().listed_as.insert(folder.clone());
            self.places.insert(folder.clone(), place);
        }
    }

    pub fn set_way(&mut self, path: &VfsPath, way: Vec<Step>) {
        for (place, name) in self.ways.remove(path).unwrap_or_default() {
            self.release(place, |uses| {
                let Some(paths) = uses.on_the_way_to.get_mut(&name) else { return };
                paths.remove(path);
                if paths.is_empty() {
                    uses.on_the_way_to.remove(&name);
                }
            });
        }
        for (place, name) in way.iter().cloned() {
            let uses = self.folders.entry(place).or_default();
            uses.on_the_way_to.entry(name).or_default().insert(path.clone());
        }
        if !way.is_empty() {
            self.ways.insert(path.clone(), way);
        }
    }

    /// The folders that no longer need watching.
    pub fn take_unused(&mut self) -> Vec<PathBuf> {
        self.released.drain(..).filter(|place| !self.folders.contains_key(place)).collect()
    }

    /// The paths that an event at `changed` may have changed.
    pub fn concerned(&self, changed: &Path) -> Vec<VfsPath> {
        let uses = changed.parent().and_then(|parent| self.folders.get(parent));
        let Some((uses, name)) = uses.zip(changed.file_name()) else { return Vec::new() };
        let mut paths = Vec::from_iter(uses.on_the_way_to.get(name).into_iter().flatten().cloned());
        if let Some(name) = super::source::shown_name(name) {
            paths.extend(uses.listed_as.iter().map(|folder| folder.child(name)));
        }
        paths
    }

    fn release(&mut self, place: PathBuf, remove: impl FnOnce(&mut Uses)) {
        let Some(uses) = self.folders.get_mut(&place) else { return };
        remove(uses);
        if uses.listed_as.is_empty() && uses.on_the_way_to.is_empty() {
            self.folders.remove(&place);
            self.released.push(place);
        }
    }
}
