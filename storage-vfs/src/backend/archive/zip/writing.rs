//! Changing a zip on disk. Each change replaces the whole file at once.

use std::fs;
use std::io::{self, Write};
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use tempfile::SpooledTempFile;

use super::rewriting::{Addition, Plan, rewrite};
use crate::backend::archive::index::{Contents, Member, check_length, is_absolute};
use crate::backend::archive::on_disk::{OnDisk, version_of};
use crate::backend::physical::Physical;
use crate::backend::source::Source;
use crate::backend::spool::{cannot_spool, spool};
use crate::error::{Error, ErrorKind, Result, found, invalid};
use crate::path::VfsPath;
use crate::provider::{Edit, Sink, Writable, WriteOptions, Written};
use crate::sync::lock;
use crate::vfs::Vfs;

impl Writable for Arc<OnDisk> {
    fn create(&self, path: &VfsPath, options: &WriteOptions) -> Result<Box<dyn Sink>> {
        let (path, overwrites) = (path.clone(), options.overwrites());
        check_can_create_file(&*self.contents()?, &path, overwrites)?;
        Ok(Box::new(ZipSink { zip: self.clone(), path, overwrites, content: spool(), len: 0 }))
    }

    fn apply(&self, path: &VfsPath, edit: &Edit) -> Result<()> {
        change(self, |contents| match edit {
            Edit::CreateDir => plan_folder(contents, path),
            Edit::Remove | Edit::RemoveAll => {
                let is_full = contents.tree.metadata(path, Member::metadata)?.is_dir()
                    && !contents.linked_folders.contains(path)
                    && !contents.tree.list(path, Member::metadata)?.items.is_empty();
                if is_full && matches!(edit, Edit::Remove) {
                    return Err(ErrorKind::DirectoryNotEmpty.into());
                }
                check_no_link_above(contents, path)?;
                Ok(Some(Plan { remove: Some(path.clone()), add: None }))
            }
            Edit::Copy { to, overwrite } | Edit::Rename { to, overwrite } => {
                let id = contents.tree.file(path)?.id;
                check_can_create_file(contents, to, *overwrite)?;
                let remove = matches!(edit, Edit::Rename { .. }).then(|| path.clone());
                remove.iter().try_for_each(|path| check_no_link_above(contents, path))?;
                let add = Some((to.clone(), Addition::CopyOf(id)));
                Ok((to != path).then_some(Plan { remove, add }))
            }
            _ => Err(ErrorKind::Unsupported.into()),
        })
    }
}

struct ZipSink {
    zip: Arc<OnDisk>,
    path: VfsPath,
    overwrites: bool,
    content: SpooledTempFile,
    len: u64,
}

impl Sink for ZipSink {
    fn push(&mut self, chunk: Bytes) -> Result<()> {
        self.len += chunk.len() as u64;
        self.zip.options.check_limits(0, self.len)?;
        self.content.write_all(&chunk).map_err(cannot_spool)
    }

    fn commit(self: Box<Self>) -> Result<Written> {
        let Self { zip, path, overwrites, content, len } = *self;
        let content = Source::file(content, len);
        change(&zip, |contents| {
            check_can_create_file(contents, &path, overwrites)?;
            let add = Some((path.clone(), Addition::File(content.clone())));
            Ok(Some(Plan { remove: None, add }))
        })?;
        Ok(Written::new(path))
    }
}

fn plan_folder(contents: &Contents, path: &VfsPath) -> Result<Option<Plan>> {
    match found(contents.tree.metadata(path, Member::metadata))? {
        Some(file) if file.is_file() => Err(ErrorKind::NotADirectory.into()),
        // While the archive does not exist, only its root is found. Creating the root makes the
        // archive.
        Some(_) => Ok(contents.source.is_none().then_some(Plan { remove: None, add: None })),
        None => {
            check_can_create(contents, path)?;
            Ok(Some(Plan { remove: None, add: Some((path.clone(), Addition::Folder)) }))
        }
    }
}

fn check_can_create_file(contents: &Contents, path: &VfsPath, overwrites: bool) -> Result<()> {
    if found(contents.tree.file(path))?.is_some() && !overwrites {
        return Err(ErrorKind::AlreadyExists.into());
    }
    check_can_create(contents, path)
}

fn check_can_create(contents: &Contents, path: &VfsPath) -> Result<()> {
    check_length(path)?;
    if is_absolute(path) {
        return Err(Error::new(ErrorKind::InvalidPath, "in a zip, that name means a drive"));
    }
    match path.folders_above().find(|folder| contents.tree.file(folder).is_ok()) {
        Some(file) => Err(Error::file_in_the_way(&file)),
        None => check_no_link_above(contents, path),
    }
}

fn check_no_link_above(contents: &Contents, path: &VfsPath) -> Result<()> {
    let link = path.folders_above().find(|folder| contents.linked_folders.contains(folder));
    link.map_or(Ok(()), |link| {
        Err(Error::new(ErrorKind::LinkRefused, format!("`{link}` is a link in the zip")))
    })
}

/// Calls `plan` on the newest contents, and rewrites the archive as it says. `None` means that
/// nothing need change.
fn change(zip: &OnDisk, plan: impl Fn(&Contents) -> Result<Option<Plan>>) -> Result<()> {
    loop {
        let existed = zip.contents()?.source.is_some();
        let _lock = WriteLock::take(zip)?;
        let old = zip.contents()?;
        if old.source.is_some() && !existed {
            continue;
        }
        let Some(plan) = plan(&old)? else { return Ok(()) };
        let new = rewrite(old.source.as_ref(), plan, &zip.options)?;
        // An archive that would not open, for example because it exceeds a limit, must not replace
        // one that does.
        Contents::read(new.clone(), &zip.options, None)?;
        match replace(zip, &new, old.source.is_none()) {
            // A file that does not exist cannot be locked, and another writer made it first.
            Err(error) if error.kind() == ErrorKind::AlreadyExists && zip.version()?.is_some() => {}
            replaced => return replaced.map_err(|error| zip.unavailable_if_gone(error)),
        }
    }
}

fn replace(zip: &OnDisk, content: &Source, is_new: bool) -> Result<()> {
    // A symbolic link to the archive stays one.
    let path = if is_new { zip.path.clone() } else { fs::canonicalize(&zip.path)? };
    let name = path.file_name().and_then(|name| name.to_str());
    let name = name.filter(|name| storage_rules::path::is_valid_name(name));
    let (folder, name) =
        path.parent().zip(name).ok_or_else(|| invalid("the zip's own name cannot be written"))?;
    let options = if is_new { WriteOptions::new().if_absent() } else { WriteOptions::new() };
    let mut writer = Vfs::new(Physical::optional(folder)?).writer_with(name, &options)?;
    io::copy(&mut io::BufReader::with_capacity(256 << 10, content.whole()), &mut writer)?;
    writer.commit().map(drop)
}

/// Held while the archive is replaced, so that neither of two concurrent changes is lost.
enum WriteLock {
    /// A file lock, which also excludes other programs.
    File { _locked: fs::File },
    /// A mutex, where a file lock would also block readers (Windows) or the disk has no locks.
    Process { _guard: std::sync::MutexGuard<'static, ()> },
}

impl WriteLock {
    fn take(zip: &OnDisk) -> Result<Self> {
        static IN_THIS_PROCESS: Mutex<()> = Mutex::new(());
        while cfg!(unix)
            && let Ok(file) = fs::File::open(&zip.path)
            && file.lock().is_ok()
        {
            // The writer before this one has replaced the file that both were waiting for.
            if zip.version().ok().flatten() == Some(version_of(&file.metadata()?)) {
                return Ok(Self::File { _locked: file });
            }
        }
        Ok(Self::Process { _guard: lock(&IN_THIS_PROCESS) })
    }
}
