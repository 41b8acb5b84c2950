//! An index of files and folders, for providers that hold theirs in memory.

use std::collections::HashMap;

use crate::error::{Error, ErrorKind, Result};
use crate::metadata::Metadata;
use crate::path::{VfsPath, sort_by_path};
use crate::provider::Listing;

/// Files of type `F`, by path. It is flat, so no path is deep enough to overflow the stack.
#[derive(Clone, Debug)]
pub(crate) struct Tree<F> {
    /// The root is always here. A child that is `None` is a folder, and has a key of its own.
    folders: HashMap<VfsPath, HashMap<String, Option<F>>>,
}

impl<F> Default for Tree<F> {
    fn default() -> Self {
        Self { folders: HashMap::from([(VfsPath::root(), HashMap::new())]) }
    }
}

impl<F> Tree<F> {
    /// The file at `path`, or `None` for a folder.
    fn node(&self, path: &VfsPath) -> Result<Option<&F>> {
        if path.is_root() {
            return Ok(None);
        }
        let (parent, name) = path.parent_and_name();
        let node = self.folders.get(parent).and_then(|children| children.get(name));
        Ok(node.ok_or(ErrorKind::NotFound)?.as_ref())
    }

    pub fn file(&self, path: &VfsPath) -> Result<&F> {
        Ok(self.node(path)?.ok_or(ErrorKind::IsADirectory)?)
    }

    pub fn has_folder(&self, path: &VfsPath) -> bool {
        self.folders.contains_key(path)
    }

    pub fn metadata(&self, path: &VfsPath, describe: impl Fn(&F) -> Metadata) -> Result<Metadata> {
        Ok(self.node(path)?.map_or_else(Metadata::dir, describe))
    }

    pub fn list(&self, path: &VfsPath, describe: impl Fn(&F) -> Metadata) -> Result<Listing> {
        self.node(path)?;
        let children = self.folders.get(path).ok_or(ErrorKind::NotADirectory)?;
        let describe = |node: &Option<F>| node.as_ref().map_or_else(Metadata::dir, &describe);
        let mut listing: Listing =
            children.iter().map(|(name, node)| (name, describe(node))).collect();
        // Of two names that differ only in their normalisation, a composite shows the first.
        sort_by_path(&mut listing.items, |item| &item.name);
        Ok(listing)
    }

    /// Adds a file and its parents. Returns the file that it replaces.
    pub fn insert(&mut self, path: &VfsPath, file: F) -> Result<Option<F>> {
        let parent = path.parent().filter(|_| !self.folders.contains_key(path));
        let siblings = self.make_folder(&parent.ok_or(ErrorKind::IsADirectory)?)?;
        Ok(siblings.insert(path.name().to_owned(), Some(file)).flatten())
    }

    pub fn create_dir(&mut self, path: &VfsPath) -> Result<()> {
        self.make_folder(path).map(drop)
    }

    fn make_folder(&mut self, path: &VfsPath) -> Result<&mut HashMap<String, Option<F>>> {
        if !self.folders.contains_key(path) {
            let mut parent = VfsPath::root();
            for name in path.names() {
                let folder = parent.child(name);
                let siblings = self.folders.entry(parent).or_default();
                if siblings.entry(name.to_owned()).or_default().is_some() {
                    return Err(Error::file_in_the_way(&folder));
                }
                parent = folder;
            }
        }
        Ok(self.folders.entry(path.clone()).or_default())
    }

    /// Removes a file or folder other than the root. Returns all that went; a folder is `None`.
    pub fn remove(
        &mut self,
        path: &VfsPath,
        with_content: bool,
    ) -> Result<Vec<(VfsPath, Option<F>)>> {
        if !with_content && self.folders.get(path).is_some_and(|children| !children.is_empty()) {
            return Err(ErrorKind::DirectoryNotEmpty.into());
        }
        let (parent, name) = path.parent_and_name();
        let node = self.folders.get_mut(parent).and_then(|siblings| siblings.remove(name));
        let mut pending = vec![(path.clone(), node.ok_or(ErrorKind::NotFound)?)];
        let mut removed = Vec::new();
        while let Some((path, node)) = pending.pop() {
            let children = self.folders.remove(&path).unwrap_or_default();
            let first_child = pending.len();
            pending.extend(children.into_iter().map(|(name, node)| (path.child(&name), node)));
            sort_by_path(&mut pending[first_child..], |(path, _)| path);
            removed.push((path, node));
        }
        Ok(removed)
    }
}
