//! Removing from disk.
//!
//! No system removes a file on a condition. So one version is removed by renaming it to a hidden
//! name, where no new save can reach it, and looking at it there.

use std::ffi::OsStr;

use cap_std::fs::Metadata as DiskMetadata;

use super::disk::lookup_error;
use super::durable::sync_folder;
use super::entry_ref::EntryRef;
use super::temp_file::{name_to_set_aside, sweep_temp_files};
use super::{Physical, reading};
use crate::error::{Error, ErrorKind, Result, found};
use crate::metadata::Metadata;
use crate::path::VfsPath;
use crate::temporary::random;

impl Physical {
    pub(super) fn remove(&self, path: &VfsPath, with_content: bool) -> Result<()> {
        let entry_ref = self.disk.enter()?.entry_ref(path)?;
        let EntryRef { folder, name } = &entry_ref;
        match reading::metadata(&self.disk, path) {
            // A link goes, even one that leads nowhere, and what it leads to stays.
            Err(error) if error.is_not_found() && entry_ref.is_link() && !folder.exists(name) => {
                folder.remove_file(name)
            }
            Err(error) => return Err(error),
            Ok(found) if found.is_file() || cfg!(unix) && entry_ref.is_link() => {
                folder.remove_file(name)
            }
            Ok(_) if with_content => folder.remove_dir_all(name),
            Ok(_) => folder.remove_dir(name).or_else(|_| {
                sweep_temp_files(&folder.open_dir(name)?);
                folder.remove_dir(name)
            }),
        }
        .map_err(lookup_error)?;
        Ok(sync_folder(folder)?)
    }

    pub(super) fn remove_if_unchanged(&self, path: &VfsPath, version: &Metadata) -> Result<()> {
        let entry_ref = self.disk.enter()?.entry_ref(path)?;
        let EntryRef { folder, name } = &entry_ref;
        // Taken before the check, so that any later save differs from it.
        let entry = folder.symlink_metadata(name).map_err(lookup_error)?;
        match found(reading::metadata(&self.disk, path))? {
            Some(now) if now.is_same_version(version) => {}
            // A link whose target the move has already removed.
            None if entry.is_symlink() => {}
            None => return Err(ErrorKind::NotFound.into()),
            Some(_) => return Err(Error::changed_meanwhile()),
        }
        remove_entry(&entry_ref, &entry)
    }
}

/// Removes the entry at `entry_ref`, if it is `expected`.
fn remove_entry(entry_ref: &EntryRef, expected: &DiskMetadata) -> Result<()> {
    let (EntryRef { folder, name }, aside) = (entry_ref, name_to_set_aside());
    folder.rename(name, folder, &aside).map_err(lookup_error)?;
    let removed = match folder.symlink_metadata(&aside) {
        Ok(taken) if is_untouched(&taken, expected) => Ok(folder.remove_file(&aside)?),
        Ok(_) => Err(Error::changed_meanwhile()),
        Err(error) => Err(error.into()),
    };
    let outcome = removed.or_else(|error| put_back(entry_ref, &aside).and(Err(error)));
    sync_folder(folder)?;
    outcome
}

/// The change time is left out, because the rename has moved it.
fn is_untouched(now: &DiskMetadata, before: &DiskMetadata) -> bool {
    #[cfg(unix)]
    if cap_std::fs::MetadataExt::ino(now) != cap_std::fs::MetadataExt::ino(before) {
        return false;
    }
    (now.len(), now.modified().ok()) == (before.len(), before.modified().ok())
}

/// If yet another save has taken the name, both are kept: the second may have meant to append.
fn put_back(entry_ref: &EntryRef, aside: &str) -> Result<()> {
    if entry_ref.rename_from(&entry_ref.folder, OsStr::new(aside), false).is_ok() {
        return Ok(());
    }
    let kept = format!("conflict-{:016x}", random());
    entry_ref.folder.rename(aside, &entry_ref.folder, &kept)?;
    let cause =
        format!("it changed twice during the move, and the first change is kept as `{kept}`");
    Err(Error::new(ErrorKind::Other, cause))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    /// A file that holds "old", and its metadata as a check saw it.
    fn checked_file() -> (tempfile::TempDir, EntryRef, DiskMetadata) {
        let root = tempfile::tempdir().unwrap();
        fs::write(root.path().join("a"), "old").unwrap();
        let folder = Physical::new(root.path()).unwrap().disk.open_root().unwrap();
        let entry = folder.symlink_metadata("a").unwrap();
        (root, EntryRef { folder, name: "a".into() }, entry)
    }

    #[test]
    fn an_edit_after_the_check_is_put_back() {
        let (root, entry_ref, entry) = checked_file();
        fs::write(root.path().join("a"), "edited").unwrap();
        assert_eq!(remove_entry(&entry_ref, &entry).unwrap_err().kind(), ErrorKind::Other);
        assert_eq!(fs::read(root.path().join("a")).unwrap(), b"edited");
        assert_eq!(fs::read_dir(root.path()).unwrap().count(), 1);
    }

    #[cfg(unix)]
    #[test]
    fn a_save_by_rename_after_the_check_is_put_back_even_with_the_same_length_and_time() {
        let (root, entry_ref, entry) = checked_file();
        fs::write(root.path().join("draft"), "new").unwrap();
        let draft = fs::File::open(root.path().join("draft")).unwrap();
        draft.set_modified(entry.modified().unwrap().into_std()).unwrap();
        fs::rename(root.path().join("draft"), root.path().join("a")).unwrap();
        assert_eq!(remove_entry(&entry_ref, &entry).unwrap_err().kind(), ErrorKind::Other);
        assert_eq!(fs::read(root.path().join("a")).unwrap(), b"new");
    }

    #[cfg(unix)]
    #[test]
    fn a_sweep_spares_an_old_file_that_was_just_set_aside() {
        let (root, entry_ref, _) = checked_file();
        let aside = fs::File::create(root.path().join(name_to_set_aside())).unwrap();
        aside.set_modified(std::time::UNIX_EPOCH).unwrap();
        sweep_temp_files(&entry_ref.folder);
        assert_eq!(fs::read_dir(root.path()).unwrap().count(), 2);
    }

    #[test]
    fn a_save_whose_name_was_taken_again_is_kept_under_the_name_in_the_error() {
        let (root, entry_ref, _) = checked_file();
        fs::write(root.path().join("aside"), "first").unwrap();
        let message = put_back(&entry_ref, "aside").unwrap_err().to_string();
        let kept = message.split('`').nth(1).unwrap();
        assert_eq!(fs::read(root.path().join(kept)).unwrap(), b"first");
        assert_eq!(fs::read(root.path().join("a")).unwrap(), b"old");
    }
}
