//! Making a changed copy of a zip. Entries that stay are copied as they are, never packed again.

use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use zip::result::ZipError;
use zip::write::FullFileOptions;
use zip::{CompressionMethod, ZipArchive, ZipWriter};

use super::{FORMAT, convert_error, is_folder, name_encoding};
use crate::backend::archive::ArchiveBuilder;
use crate::backend::archive::index::path_inside;
use crate::backend::source::{Source, Window};
use crate::backend::spool::{cannot_spool, spool};
use crate::error::{Error, Result};
use crate::path::VfsPath;

pub(super) struct Plan {
    /// The path to remove, together with everything below it.
    pub remove: Option<VfsPath>,
    pub add: Option<(VfsPath, Addition)>,
}

pub(super) enum Addition {
    File(Source),
    Folder,
    CopyOf(usize),
}

type Old = ZipArchive<BufReader<Window>>;

/// A zip with no entries: only its end record.
const EMPTY: &[u8] = b"PK\x05\x06\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0\0";

pub(super) fn rewrite(
    old: Option<&Source>,
    plan: Plan,
    options: &ArchiveBuilder,
) -> Result<Source> {
    let source = old.cloned().unwrap_or(Source::Bytes(EMPTY.into()));
    let mut old = ZipArchive::new(BufReader::new(source.whole())).map_err(convert_error)?;
    let mut output = BufWriter::new(spool());
    // What comes before the first entry may be a program that unpacks or runs the rest.
    let starts = (0..old.len()).filter_map(|id| Some(old.by_index_data(id).ok()?.header_start()));
    let stub_len = starts.min().unwrap_or(old.central_directory_start());
    io::copy(&mut source.window(0, stub_len), &mut output).map_err(cannot_copy)?;

    let mut new = ZipWriter::new(output).set_auto_large_file();
    new.set_raw_comment(old.comment().into()).map_err(cannot_write)?;
    copy_entries(&mut old, &mut new, plan, options)?;
    let output = new.finish().map_err(cannot_write)?;
    let mut output = output.into_inner().map_err(|error| cannot_spool(error.into_error()))?;
    let len = output.stream_position().map_err(cannot_spool)?;
    Ok(Source::file(output, len))
}

fn copy_entries(
    old: &mut Old,
    new: &mut ZipWriter<impl Write + Seek>,
    Plan { remove, mut add }: Plan,
    options: &ArchiveBuilder,
) -> Result<()> {
    let names = name_encoding(options)?;
    let added = add.as_ref().map(|(path, _)| path.clone());
    // A folder that has no entry of its own would vanish with its last file, so it gets one.
    let mut emptied = remove.as_ref().and_then(VfsPath::parent).filter(|folder| !folder.is_root());
    for id in 0..old.len() {
        let entry = old.by_index_raw(id).map_err(convert_error)?;
        let name = names.decode(entry.name_raw())?;
        let path = path_inside(options.name_or_default(&name));
        let lies_in = |top: &Option<VfsPath>| {
            path.iter().zip(top).any(|(path, top)| is_at_or_below(path, top))
        };
        if path.is_some() && path == added {
            // In the place of the old entry, since some formats want a certain file first.
            let mode =
                entry.unix_mode().filter(|_| !entry.is_symlink() && !is_folder(&entry, &name));
            drop(entry);
            add.take().map_or(Ok(()), |addition| write(old, new, addition, mode))?;
        } else if !lies_in(&remove) {
            emptied = emptied.clone().filter(|_| !lies_in(&emptied));
            new.raw_copy_file(entry).map_err(cannot_write)?;
        }
    }
    let folder = emptied.map(|folder| (folder, Addition::Folder));
    folder.into_iter().chain(add).try_for_each(|addition| write(old, new, addition, None))
}

/// By exact spelling: a zip may hold one name with its accents both composed and not.
fn is_at_or_below(path: &str, top: &str) -> bool {
    path.strip_prefix(top).is_some_and(|rest| rest.is_empty() || rest.starts_with('/'))
}

fn write(
    old: &mut Old,
    new: &mut ZipWriter<impl Write + Seek>,
    (path, addition): (VfsPath, Addition),
    mode: Option<u32>,
) -> Result<()> {
    match addition {
        Addition::Folder => {
            new.add_directory(path, options_with_current_time()?).map_err(cannot_write)
        }
        Addition::CopyOf(id) => {
            let entry = old.by_index_raw(id).map_err(convert_error)?;
            new.raw_copy_file_rename(entry, path).map_err(cannot_write)
        }
        Addition::File(content) => {
            let options = options_with_current_time()?
                .compression_method(CompressionMethod::Deflated)
                .unix_permissions(mode.unwrap_or(0o644))
                // Deflating can add a little, so this stays well short of 4 GiB.
                .large_file(content.len() > 3 << 30);
            new.start_file(path, options).map_err(cannot_write)?;
            let mut content = BufReader::with_capacity(64 << 10, content.whole());
            io::copy(content.by_ref(), new).map(drop).map_err(cannot_copy)
        }
    }
}

fn options_with_current_time() -> Result<FullFileOptions<'static, 'static>> {
    let now = jiff::Timestamp::now();
    let civil = jiff::tz::Offset::UTC.to_datetime(now).try_into().unwrap_or_default();
    let options = FullFileOptions::default().last_modified_time(civil);
    options
        .with_extended_timestamp(now.as_second().try_into().ok(), None, None)
        .map_err(cannot_write)
}

/// A failure to read holds an [`Error`] already; any other is a failure to write.
fn cannot_copy(error: io::Error) -> Error {
    error.downcast().unwrap_or_else(cannot_spool)
}

fn cannot_write(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => cannot_copy(error),
        other => FORMAT.unsupported(format_args!("cannot be copied ({other})")),
    }
}
