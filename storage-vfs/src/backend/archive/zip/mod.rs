//! zip.

mod content;
mod directory;
mod rewriting;
mod writing;

use std::collections::BTreeSet;
use std::io::{BufReader, Read};
use std::sync::OnceLock;
use std::time::SystemTime;

use zip::read::ZipFile;
use zip::result::ZipError;
use zip::{ExtraField, ZipArchive};

use self::content::{Method, RawEntry};
use super::compression::Decompressor;
use super::index::{Indexer, MAX_NAME_LEN};
use super::names::NameEncoding;
use super::read_limit::ReadLimit;
use super::scratch::Scratch;
use super::{ArchiveBuilder, Format, Unpack, time};
use crate::backend::source::{Source, Window};
use crate::error::{Error, Result};
use crate::file::File;
use crate::metadata::Metadata;

pub(super) static FORMAT: Format =
    Format { name: "zip archive", read, writable: Some(|file| file) };

struct Zip {
    /// In the library's order.
    entries: Vec<RawEntry>,
    options: ArchiveBuilder,
    source: Source,
    /// The zip crate's reader, opened for the first file whose method only it can decode.
    library: OnceLock<ZipArchive<Window>>,
}

fn read(source: Source, indexer: &mut Indexer<'_>) -> Result<Box<dyn Unpack>> {
    let names = name_encoding(indexer.options)?;
    let read_limit = ReadLimit::default();
    read_limit.allow(indexer.options.max_index_len());
    let mut archive = match ZipArchive::new(read_limit.wrap(BufReader::new(source.whole()))) {
        Err(_) if read_limit.is_exhausted() => return Err(indexer.options.too_many_entries()),
        opened => opened.map_err(convert_error)?,
    };
    read_limit.allow(u64::MAX);
    let mut records = BTreeSet::new();
    for id in 0..archive.len() {
        let entry = archive.by_index_data(id).map_err(convert_error)?;
        if entry.encrypted() {
            return Err(FORMAT.encrypted());
        }
        indexer.count(entry.size())?;
        records.insert(entry.central_header_start());
    }
    directory::check_for_hidden(&source, archive.central_directory_start(), &records)?;
    let (entries, options) = (Vec::with_capacity(archive.len()), indexer.options.clone());
    let mut zip = Zip { entries, options, source, library: OnceLock::new() };
    for id in 0..archive.len() {
        let entry = archive.by_index_raw(id).map_err(convert_error)?;
        let name = names.decode(entry.name_raw())?;
        zip.entries.push(RawEntry::of(&entry, &zip.source)?);
        if is_folder(&entry, &name) {
            indexer.add_folder_by_name(&name, entry.size())?;
        } else if entry.is_symlink() {
            let target = zip.target(id).and_then(|target| names.decode(&target));
            indexer.add_packed_link(&name, target)?;
        } else {
            let etag = format!("{:x}-{:x}", entry.size(), entry.crc32());
            let metadata = Metadata::file(entry.size()).with_modified(modified(&entry));
            indexer.add_file(&name, id, metadata.with_etag(etag))?;
        }
    }
    Ok(Box::new(zip))
}

fn name_encoding(options: &ArchiveBuilder) -> Result<NameEncoding> {
    NameEncoding::of(options, "cp437")
}

/// The decoded name decides, since a Shift JIS character can end in the byte of a backslash.
fn is_folder(entry: &ZipFile<'_, impl Read>, name: &str) -> bool {
    const DOS_FOLDER: u32 = 0x10;
    name.ends_with(['/', '\\'])
        || entry.size() == 0 && entry.external_attributes() & DOS_FOLDER != 0
}

fn modified(entry: &ZipFile<'_, impl Read>) -> Option<SystemTime> {
    let exact = entry.extra_data_fields().find_map(|field| match field {
        ExtraField::Ntfs(times) => time::from_windows(times.mtime()),
        ExtraField::ExtendedTimestamp(times) => time::from_unix(times.mod_time()?.into()),
        _ => None,
    });
    // The DOS timestamp has no time zone, so it is read as UTC.
    exact.or_else(|| {
        let civil = jiff::civil::DateTime::try_from(entry.last_modified()?).ok()?;
        time::from_unix(
            jiff::tz::Offset::UTC.to_timestamp(civil).ok()?.as_second().try_into().ok()?,
        )
    })
}

impl Zip {
    fn target(&self, link: usize) -> Result<Vec<u8>> {
        let mut target = Vec::new();
        let content = self.open(link, Metadata::file(self.entries[link].len))?;
        content.take(MAX_NAME_LEN as u64).read_to_end(&mut target)?;
        Ok(target)
    }

    fn library(&self) -> Result<ZipArchive<Window>> {
        if let Some(archive) = self.library.get() {
            return Ok(archive.clone());
        }
        let archive = ZipArchive::new(self.source.whole()).map_err(convert_error)?;
        Ok(self.library.get_or_init(|| archive).clone())
    }
}

impl Unpack for Zip {
    fn open(&self, id: usize, metadata: Metadata) -> Result<File> {
        let packed @ RawEntry { bytes, method, len, checksum } = &self.entries[id];
        // A decompressor cannot seek, and starting these again costs too much: unpack the file now.
        let scratch = Scratch::new();
        let start = match method {
            Method::Stored | Method::Deflated => {
                return Ok(File::from_reader(metadata, packed.open()?));
            }
            Method::Stream(method) => {
                let content = Decompressor::new(*method, bytes.clone(), &self.options);
                let mut content = flate2::CrcReader::new(content);
                let start = scratch.add(&mut content, *len, &FORMAT)?;
                if content.crc().sum() != *checksum {
                    return Err(FORMAT.damaged("the file's checksum is wrong"));
                }
                start
            }
            Method::Library => {
                scratch.add(self.library()?.by_index(id).map_err(convert_error)?, *len, &FORMAT)?
            }
            Method::Unsupported(method) => {
                return Err(FORMAT.unsupported(format_args!("compresses it with {method}")));
            }
        };
        Ok(File::from_reader(metadata, scratch.source().window(start, *len)))
    }
}

fn convert_error(error: ZipError) -> Error {
    match error {
        ZipError::Io(error) => FORMAT.failed(error),
        _ if error.to_string().to_lowercase().contains("multi-disk") => {
            FORMAT.unsupported("is split into several files")
        }
        ZipError::InvalidArchive(cause) if cause.contains("Could not find EOCD") => {
            FORMAT.damaged("the list of files at its end is missing")
        }
        ZipError::InvalidArchive(cause) => FORMAT.damaged(cause),
        ZipError::UnsupportedArchive(cause) if cause.contains("crypt") => FORMAT.encrypted(),
        other => FORMAT.damaged(other),
    }
}
