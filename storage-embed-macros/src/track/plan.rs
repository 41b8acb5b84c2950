//! Chooses the paths that cargo should watch.
//!
//! Cargo's check of a folder is recursive and knows no globs. So only the includes' literal bases
//! are watched, and never a folder that holds the target folder, or every build would be dirty.

use std::collections::BTreeMap;
use std::path::{Component, Path, PathBuf};
use std::{fs, io};

use storage_rules::path::{join, parent_and_name, strip_prefix};

use super::links::Watch;
use crate::folder::Folder;
use crate::select::SourceFile;

struct Planner<'a> {
    folder: &'a Folder,
    package: &'a Path,
    /// This path and `out_dir` are canonical.
    real_package: PathBuf,
    out_dir: PathBuf,
    watches: Vec<Watch>,
    /// The folders, relative to the embedded one, that are watched with all that is below them.
    watched_trees: Vec<String>,
}

pub fn watches(
    folder: &Folder,
    files: &[&SourceFile],
    links: &[PathBuf],
    package: &Path,
    out_dir: &Path,
) -> io::Result<Vec<Watch>> {
    let (real_package, out_dir) = (package.canonicalize()?, out_dir.canonicalize()?);
    let (watches, watched_trees) = (Vec::new(), Vec::new());
    let mut planner = Planner { folder, package, real_package, out_dir, watches, watched_trees };
    let mut bases = folder.selection.bases();
    bases.sort();
    for base in bases {
        planner.watch(base)?;
    }
    links.iter().try_for_each(|link| planner.watch_link_target(link))?;
    planner.watch_files(files);
    Ok(planner.watches)
}

impl Planner<'_> {
    fn watch(&mut self, path: String) -> io::Result<()> {
        if self.watched_trees.iter().any(|top| strip_prefix(&path, top).is_some()) {
            return Ok(());
        }
        let on_disk: PathBuf = self.folder.root.join(&path).components().collect();
        self.watch_links_in_path(&on_disk)?;
        match on_disk.canonicalize() {
            // The name on disk may be in another Unicode normal form.
            Err(_) if !path.is_ascii() => self.watch(parent_and_name(&path).0.into())?,
            Err(_) => self.add(Watch::Missing(on_disk)),
            Ok(real) if !real.is_dir() => {}
            Ok(real) if self.out_dir.starts_with(&real) => self.watch_children(&path, &real)?,
            Ok(real) => {
                self.add(Watch::Folder(real));
                self.watched_trees.push(path);
            }
        }
        Ok(())
    }

    /// Watches each file by its path. If an older folder has replaced this one, no modification time
    /// shows that a file is gone.
    fn watch_files(&mut self, files: &[&SourceFile]) {
        let root = &self.folder.root;
        // A link to such a root would put the target folder inside itself.
        let holds_target = root.canonicalize().is_ok_and(|real| self.out_dir.starts_with(real));
        let mut by_folder: BTreeMap<&str, Vec<String>> = BTreeMap::new();
        for file in files {
            let split =
                if holds_target { file.path.split_once('/') } else { Some(("", &*file.path)) };
            match split.filter(|_| fits_in_dep_info(&file.path)) {
                Some((folder, path)) => by_folder.entry(folder).or_default().push(path.into()),
                None => self.watches.push(Watch::File(file.on_disk.clone())),
            }
        }
        let watch = |(folder, paths)| Watch::Files(root.join(folder), paths);
        self.watches.extend(by_folder.into_iter().map(watch));
    }

    fn watch_children(&mut self, folder: &str, on_disk: &Path) -> io::Result<()> {
        let selection = &self.folder.selection;
        for entry in fs::read_dir(on_disk)? {
            let child = entry?.file_name().to_str().and_then(|name| join(folder, name).ok());
            if let Some(child) = child.filter(|c| selection.takes_below(c) || selection.takes(c)) {
                self.watch(child)?;
            }
        }
        Ok(())
    }

    /// In a watched folder, cargo sees a link and where it ends, but not the links in between, nor
    /// that its end is gone.
    fn watch_link_target(&mut self, link: &Path) -> io::Result<()> {
        self.watch_links_in_path(&link_target(link)?)?;
        let real = link.canonicalize()?;
        if real.is_dir() && !self.out_dir.starts_with(&real) {
            self.add(Watch::Folder(real));
        }
        Ok(())
    }

    /// Watches each symbolic link among the components of `path`. Pointing one elsewhere changes no
    /// time in its old target, so watching the target is not enough.
    fn watch_links_in_path(&mut self, path: &Path) -> io::Result<()> {
        let is_link = |path: &&Path| !self.package.starts_with(path) && path.is_symlink();
        for link in path.ancestors().filter(is_link).collect::<Vec<_>>() {
            let (Ok(target), Some(parent)) = (link.canonicalize(), link.parent()) else { continue };
            let parent = parent.canonicalize()?;
            // Cargo resolves a path that ends up in the package, and so forgets the link.
            let cargo_keeps_link = target.is_dir() && !target.starts_with(&self.real_package);
            self.add(if cargo_keeps_link && !self.out_dir.starts_with(&target) {
                Watch::Link(link.to_owned())
            } else if !self.out_dir.starts_with(&parent) {
                Watch::Folder(parent)
            } else {
                Watch::Always
            });
            self.watch_links_in_path(&link_target(link)?)?;
        }
        Ok(())
    }

    fn add(&mut self, watch: Watch) {
        if !self.watches.contains(&watch) {
            self.watches.push(watch);
        }
    }
}

/// Cargo splits dep-info at any white space, and rustc escapes only the plain space. On Unix, a
/// backslash is a character of a name, but cargo may take it for an escape.
pub fn fits_in_dep_info(path: &str) -> bool {
    let is_special = |c: char| c == '\\' || c != ' ' && c.is_whitespace();
    // Macros run unoptimised, where this loop is many times quicker than a search by characters.
    let mut rest = path.as_bytes();
    while let [b' '..=b'[' | b']'..=b'~', tail @ ..] = rest {
        rest = tail;
    }
    (rest.is_empty() || !path.contains(is_special)) && !path.ends_with(' ')
}

/// The path that `link` holds, which may pass through further links.
fn link_target(link: &Path) -> io::Result<PathBuf> {
    let mut path = link.with_file_name("").canonicalize()?;
    for part in link.read_link()?.components() {
        // Resolved here, so that the package's own folders are recognised.
        if part == Component::ParentDir && !path.is_symlink() {
            path.pop();
        } else {
            path.push(part);
        }
    }
    Ok(path.components().collect())
}
