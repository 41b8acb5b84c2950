//! From a format's entries to a tree: the rules for names, repeats and limits.

use std::collections::BTreeMap;

use storage_rules::path::is_temporary;

use super::links::Links;
use super::{ArchiveBuilder, Unpack};
use crate::backend::source::Source;
use crate::backend::tree::Tree;
use crate::error::{Error, ErrorKind, Result};
use crate::file::File;
use crate::metadata::Metadata;
use crate::path::VfsPath;

/// The most bytes in a path or a link's target, as on Linux. The tree holds the path of every
/// folder, so its size grows with the square of this.
pub(super) const MAX_NAME_LEN: usize = 4096;

pub(super) const REPLACED: &str = "a later entry has that name";
const SHADOWED_BY_FOLDER: &str = "a folder has that name";

/// Every entry that does not show goes through here.
pub(super) fn warn_left_out(name: &str, reason: &str) {
    log::warn!("{name:?} is left out of an archive: {reason}");
}

/// One version of an archive.
#[derive(Default)]
#[cfg_attr(not(feature = "zip"), allow(dead_code, reason = "only a zip is written"))]
pub(super) struct Contents {
    pub tree: Tree<Member>,
    /// The folders in `tree` that are links.
    pub linked_folders: Vec<VfsPath>,
    pub links: Links,
    /// This and `unpacker` are `None` while the file does not exist.
    pub source: Option<Source>,
    unpacker: Option<Box<dyn Unpack>>,
}

/// Everything but the root, with `None` for a folder.
pub(super) type Nodes = BTreeMap<VfsPath, Option<Member>>;

#[derive(Clone)]
pub(super) struct Member {
    pub id: usize,
    metadata: Metadata,
}

impl Member {
    pub fn metadata(&self) -> Metadata {
        self.metadata.clone()
    }
}

impl Contents {
    /// `version` tells this archive from others at its path, for files that have no checksum.
    pub fn read(source: Source, options: &ArchiveBuilder, version: Option<&str>) -> Result<Self> {
        let mut indexer = Indexer {
            options,
            version,
            nodes: Nodes::new(),
            links: Links::default(),
            entries: 0,
            size: 0,
        };
        let unpacker = match (options.format.read)(source.clone(), &mut indexer) {
            Ok(unpacker) => Some(unpacker),
            Err(error) => return Err(options.format.explain(error, &source)?),
        };
        let linked_folders = indexer.follow_links()?;
        let mut tree = Tree::default();
        for (path, node) in indexer.nodes {
            match node {
                Some(member) => drop(tree.insert(&path, member)?),
                None => tree.create_dir(&path)?,
            }
        }
        Ok(Self { tree, linked_folders, links: indexer.links, source: Some(source), unpacker })
    }

    pub fn open(&self, path: &VfsPath) -> Result<File> {
        let Member { id, metadata } = self.tree.file(path)?;
        self.unpacker.as_ref().ok_or(ErrorKind::NotFound)?.open(*id, metadata.clone())
    }
}

/// Takes a format's entries in order. Of two files with one path the later stays, as it does when
/// they are unpacked; of a file and a folder, the folder.
pub(super) struct Indexer<'a> {
    pub options: &'a ArchiveBuilder,
    version: Option<&'a str>,
    nodes: Nodes,
    links: Links,
    /// `entries` and `size` also count entries that are left out or replaced, since those had to be
    /// read.
    entries: u64,
    size: u64,
}

impl Indexer<'_> {
    /// Counts an entry of any kind. Call it before unpacking anything of the entry.
    pub fn count(&mut self, len: u64) -> Result<()> {
        self.entries += 1;
        self.size = self.size.saturating_add(len);
        self.options.check_limits(self.entries, self.size)
    }

    pub fn add_folder(&mut self, name: &str) -> Result<()> {
        if let Some(path) = self.create_parents(name)?.filter(|path| !path.is_root()) {
            self.put_folder(path);
        }
        Ok(())
    }

    /// For an entry that is a folder by the slash that ends its name, and may have content.
    #[cfg(any(feature = "zip", feature = "tar"))]
    pub fn add_folder_by_name(&mut self, name: &str, len: u64) -> Result<()> {
        if len > 0 {
            warn_left_out(name, "it has content, but the name of a folder");
        }
        self.add_folder(name)
    }

    pub fn add_file(&mut self, name: &str, id: usize, mut metadata: Metadata) -> Result<()> {
        if let (None, Some(version)) = (metadata.etag(), self.version) {
            metadata = metadata.with_etag(format!("{version}-{id:x}"));
        }
        self.add_member(self.options.name_or_default(name), Member { id, metadata })
    }

    /// For a format that keeps a link's target as the entry's content.
    #[cfg(any(feature = "zip", feature = "sevenz"))]
    pub fn add_packed_link(&mut self, name: &str, target: Result<String>) -> Result<()> {
        match target {
            Err(error) if error.kind() == ErrorKind::Unsupported => {
                warn_left_out(name, &error.to_string());
                Ok(())
            }
            target => self.add_symbolic_link(name, target?),
        }
    }

    /// `target` is relative to the link's folder.
    #[cfg(any(feature = "zip", feature = "tar", feature = "sevenz"))]
    pub fn add_symbolic_link(&mut self, name: &str, target: String) -> Result<()> {
        if let Some(path) = self.prepare_file_path(name)? {
            self.links.insert(path, target);
        }
        Ok(())
    }

    /// `target` is the name of an earlier entry.
    #[cfg(feature = "tar")]
    pub fn add_hard_link(&mut self, name: &str, target: &str) -> Result<()> {
        let Some(Some(member)) =
            path_inside(target).and_then(|path| self.nodes.get(&path)).cloned()
        else {
            warn_left_out(name, "it links to no file there");
            return Ok(());
        };
        self.size = self.size.saturating_add(member.metadata.len());
        self.add_member(name, member)
    }

    fn add_member(&mut self, name: &str, member: Member) -> Result<()> {
        if let Some(path) = self.prepare_file_path(name)? {
            self.nodes.insert(path, Some(member));
        }
        self.options.check_limits(self.nodes.len() as u64, self.size)
    }

    /// As `create_parents`, and removes an earlier file or link of that name.
    fn prepare_file_path(&mut self, name: &str) -> Result<Option<VfsPath>> {
        let Some(path) = self.create_parents(name)? else { return Ok(None) };
        if path.is_root() || matches!(self.nodes.get(&path), Some(None)) {
            warn_left_out(name, SHADOWED_BY_FOLDER);
            return Ok(None);
        }
        if self.links.remove(&path) || self.nodes.remove(&path).is_some() {
            warn_left_out(&path, REPLACED);
        }
        Ok(Some(path))
    }

    /// Makes the folders above `name`, and returns its path unless it is to be left out.
    fn create_parents(&mut self, name: &str) -> Result<Option<VfsPath>> {
        check_length(name)?;
        let Some(path) = path_inside(name) else {
            warn_left_out(name, "it points outside");
            return Ok(None);
        };
        if is_temporary(&path) {
            warn_left_out(name, "the name is kept for temporary files");
            return Ok(None);
        }
        let mut above = path.parent();
        while let Some(folder) = above.filter(|folder| !folder.is_root()) {
            let parent = folder.parent();
            above = if self.put_folder(folder) { parent } else { None };
        }
        self.options.check_limits(self.nodes.len() as u64, self.size)?;
        Ok(Some(path))
    }

    /// Says whether the folder is new.
    fn put_folder(&mut self, path: VfsPath) -> bool {
        if self.links.remove(&path) || matches!(self.nodes.get(&path), Some(Some(_))) {
            warn_left_out(&path, SHADOWED_BY_FOLDER);
        }
        !matches!(self.nodes.insert(path, None), Some(None))
    }

    /// Replaces each link by a copy of its target's entries. Links to files come first, so that a
    /// linked folder shows those that it holds. Returns the links to folders.
    fn follow_links(&mut self) -> Result<Vec<VfsPath>> {
        let (files, folders): (Vec<_>, Vec<_>) = (self.links.resolve(&self.nodes).into_iter())
            .partition(|(_, target)| matches!(self.nodes.get(target), Some(Some(_))));
        for links in [&files, &folders] {
            let mut copies = Vec::new();
            for (link, target) in links {
                for (path, node) in subtree(&self.nodes, target) {
                    let len = node.as_ref().map_or(0, |member| member.metadata.len());
                    self.size = self.size.saturating_add(len);
                    copies.extend(
                        path.relative_to(target).map(|rest| (link.concat(&rest), node.clone())),
                    );
                    let count = self.nodes.len() + copies.len();
                    self.options.check_limits(count as u64, self.size)?;
                }
            }
            self.nodes.extend(copies);
        }
        Ok(folders.into_iter().map(|(link, _)| link).collect())
    }
}

/// `top`, and all that is below it.
fn subtree<'a>(
    nodes: &'a Nodes,
    top: &VfsPath,
) -> impl Iterator<Item = (&'a VfsPath, &'a Option<Member>)> + use<'a> {
    use std::ops::Bound::{Excluded, Included};
    // `0` is the character after `/`.
    let (first, end) = (format!("{top}/"), format!("{top}0"));
    let below = nodes.range::<str, _>((Included(first.as_str()), Excluded(end.as_str())));
    nodes.get_key_value(top).into_iter().chain(below)
}

/// The path of an entry, or `None` if unpacking it as it is named would reach outside.
pub(super) fn path_inside(name: &str) -> Option<VfsPath> {
    VfsPath::new(name).ok().filter(|path| path.is_root() || !is_absolute(name))
}

pub(super) fn is_absolute(name: &str) -> bool {
    match name.as_bytes() {
        [drive, b':'] | [drive, b':', b'/' | b'\\', ..] => drive.is_ascii_alphabetic(),
        name => matches!(name, [b'/' | b'\\', ..]),
    }
}

pub(super) fn check_length(name: &str) -> Result<()> {
    if name.len() <= MAX_NAME_LEN {
        return Ok(());
    }
    let start: String = name.chars().take(40).collect();
    let cause = format!("the name that starts {start:?} is longer than {MAX_NAME_LEN} bytes");
    Err(Error::new(ErrorKind::TooLarge, cause))
}

impl ArchiveBuilder {
    pub(super) fn check_limits(&self, entries: u64, size: u64) -> Result<()> {
        let (name, max_size) = (self.format.name, self.max_size);
        if entries > self.max_entries {
            Err(self.too_many_entries())
        } else if size > max_size {
            let cause =
                format!("the {name} unpacks to more than {max_size} bytes; raise `max_size`");
            Err(Error::new(ErrorKind::TooLarge, cause))
        } else {
            Ok(())
        }
    }

    pub(super) fn too_many_entries(&self) -> Error {
        let (name, limit) = (self.format.name, self.max_entries);
        let cause = format!("the {name} has more than {limit} entries; raise `max_entries`");
        Error::new(ErrorKind::TooLarge, cause)
    }

    /// The most memory for a decompressor's dictionary. One that is larger than the content is
    /// never filled, and tools choose theirs before they know the content's size.
    #[cfg(any(feature = "zip", feature = "tar", feature = "sevenz"))]
    pub(super) fn max_dictionary_size(&self) -> u64 {
        self.max_size.saturating_add(256 << 20)
    }

    #[cfg(any(feature = "zip", feature = "tar", feature = "sevenz"))]
    pub(super) fn dictionary_too_large(&self) -> Error {
        let (name, mib) = (self.format.name, self.max_dictionary_size() >> 20);
        let cause =
            format!("the {name} needs over {mib} MiB of memory to unpack; raise `max_size`");
        Error::new(ErrorKind::TooLarge, cause)
    }

    /// An upper bound on the bytes in the index of an archive with `max_entries` entries.
    #[cfg(any(feature = "zip", feature = "sevenz"))]
    pub(super) fn max_index_len(&self) -> u64 {
        self.max_entries.saturating_mul(512).saturating_add(16 << 20)
    }
}
