//! tar, plain or compressed.

mod headers;

use std::io::{self, Read};

use tar::{Entries, EntryType};

use self::headers::{EntryHeader, Extensions, starts_with_header};
use super::compression::{Compression, Decompressor};
use super::errors::{detect_format, read_head};
use super::index::{Indexer, warn_left_out};
use super::names::NameEncoding;
use super::read_limit::ReadLimit;
use super::scratch::Scratch;
use super::{Format, Unpack, time};
use crate::backend::source::Source;
use crate::error::Result;
use crate::file::File;
use crate::metadata::Metadata;

pub(super) static FORMAT: Format = Format { name: "tar archive", read, writable: None };

/// The most bytes of headers before one entry, and of padding after the last.
const MAX_HEADERS_LEN: u64 = 4 << 20;

/// Where each file's content starts, or `None` if it cannot be read.
struct Tar(Vec<Option<(Source, u64)>>);

fn read(source: Source, indexer: &mut Indexer<'_>) -> Result<Box<dyn Unpack>> {
    let failed = |error| FORMAT.failed(error);
    let (read_limit, options) = (ReadLimit::default(), indexer.options);
    let tar = if let Some(method) = compression_of(&source)? {
        // Nothing can seek in a compressed stream, so the files are unpacked now.
        let unpacked = Decompressor::new(method, source.whole(), options);
        let mut archive = tar::Archive::new(read_limit.wrap(unpacked));
        let tar = list(archive.entries().map_err(failed)?, &read_limit, None, indexer)?;
        read_limit.allow(options.max_size.saturating_add(MAX_HEADERS_LEN));
        let mut rest = archive.into_inner();
        warn_of_trailing_data(&mut rest).map_err(failed)?;
        // The checksum comes last.
        io::copy(&mut rest, &mut io::sink()).map_err(failed)?;
        tar
    } else {
        let mut input = source.whole();
        let mut archive = tar::Archive::new(read_limit.wrap(&mut input));
        let entries = archive.entries_with_seek().map_err(failed)?;
        let tar = list(entries, &read_limit, Some(&source), indexer)?;
        warn_of_trailing_data(input).map_err(failed)?;
        tar
    };
    Ok(Box::new(tar))
}

fn compression_of(source: &Source) -> Result<Option<Compression>> {
    let head = read_head(source)?;
    match (Compression::of(&head), detect_format(&head)) {
        _ if starts_with_header(&head) => Ok(None),
        (None, Some(kind)) if kind.starts_with("compressed") => {
            Err(FORMAT.unsupported(format_args!("is {kind}")))
        }
        (method, _) => Ok(method),
    }
}

/// `rest` follows the end mark. It holds more than padding where two tars were joined with `cat`.
fn warn_of_trailing_data(rest: impl Read) -> io::Result<()> {
    let mut padding = Vec::new();
    rest.take(MAX_HEADERS_LEN).read_to_end(&mut padding)?;
    if padding.iter().any(|byte| *byte != 0) {
        log::warn!("data after a tar's end mark is left out of an archive");
    }
    Ok(())
}

/// `plain` is the archive, if files can be read where they lie in it.
fn list<R: Read>(
    entries: Entries<'_, R>,
    read_limit: &ReadLimit,
    plain: Option<&Source>,
    indexer: &mut Indexer<'_>,
) -> Result<Tar> {
    let failed = |error| FORMAT.failed(error);
    let names = NameEncoding::of(indexer.options, "windows-1252")?;
    let scratch = Scratch::new();
    let (mut places, mut extensions) = (Vec::new(), Extensions::default());
    read_limit.allow(MAX_HEADERS_LEN);
    for entry in entries {
        let mut entry = entry.map_err(failed)?;
        if extensions.read_extension(&mut entry).map_err(failed)? {
            continue;
        }
        let (kind, len) = (entry.header().entry_type(), entry.size());
        indexer.count(len)?;
        read_limit.allow(len.saturating_add(MAX_HEADERS_LEN));
        let EntryHeader { name, target, sparse_len } =
            std::mem::take(&mut extensions).describe(&mut entry).map_err(failed)?;
        let name = names.decode(&name)?;
        match kind {
            EntryType::Symlink => indexer.add_symbolic_link(&name, names.decode(&target)?)?,
            EntryType::Link => indexer.add_hard_link(&name, &names.decode(&target)?)?,
            // `D` is a folder in an incremental backup.
            _ if matches!(kind.as_byte(), b'5' | b'D') => indexer.add_folder(&name)?,
            // The oldest tars mark a folder only by its slash.
            _ if name.ends_with(['/', '\\']) => indexer.add_folder_by_name(&name, len)?,
            EntryType::Regular | EntryType::Continuous | EntryType::GNUSparse => {
                let modified = entry.header().mtime().ok().and_then(time::from_unix);
                let place = match (sparse_len, plain) {
                    (Some(_), _) => None,
                    (None, Some(source)) if !kind.is_gnu_sparse() => {
                        Some((source.clone(), entry.raw_file_position()))
                    }
                    (None, _) => Some((scratch.source(), scratch.add(entry, len, &FORMAT)?)),
                };
                let metadata = Metadata::file(sparse_len.unwrap_or(len)).with_modified(modified);
                indexer.add_file(&name, places.len(), metadata)?;
                places.push(place);
            }
            _ => warn_left_out(&name, "it is no file, folder or link"),
        }
    }
    if read_limit.has_hit_eof() {
        return Err(FORMAT.damaged("it stops before its end mark"));
    }
    Ok(Tar(places))
}

impl Unpack for Tar {
    fn open(&self, id: usize, metadata: Metadata) -> Result<File> {
        let len = metadata.len();
        match &self.0[id] {
            Some((Source::Bytes(bytes), start)) => {
                Ok(File::from_bytes(metadata, bytes.slice(*start as usize..(start + len) as usize)))
            }
            Some((source, start)) => Ok(File::from_reader(metadata, source.window(*start, len))),
            None => Err(FORMAT.unsupported("holds it as a sparse file in pax form")),
        }
    }
}
