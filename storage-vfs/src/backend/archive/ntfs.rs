//! The image of an NTFS volume.

use std::collections::HashSet;
use std::io::{self, BufReader, Read, Seek, SeekFrom};
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::Arc;

use ntfs::structured_values::{NtfsFileAttributeFlags, NtfsFileNamespace};
use ntfs::{
    KnownNtfsFileRecordNumber, Ntfs, NtfsAttribute, NtfsAttributeFlags, NtfsAttributeType,
    NtfsError, NtfsFile, NtfsReadSeek,
};
use storage_rules::path::is_valid_name;

use super::index::{Indexer, warn_left_out};
use super::read_limit::ReadLimit;
use super::{Format, Unpack, time};
use crate::backend::position::sought;
use crate::backend::source::{Source, Window};
use crate::error::{Error, Result};
use crate::file::File;
use crate::metadata::Metadata;

pub(super) static FORMAT: Format = Format { name: "NTFS image", read, writable: None };

/// The records before this one are the volume's own files, such as `$MFT`.
const FIRST_USER_RECORD: u64 = 16;

/// The most bytes read to reach the next name in a folder's index, whose nodes may form a circle.
const MAX_INDEX_READ: u64 = 4 << 20;

#[derive(Clone)]
struct Volume {
    ntfs: Arc<Ntfs>,
    image: Window,
}

fn read(source: Source, indexer: &mut Indexer<'_>) -> Result<Box<dyn Unpack>> {
    catch_panic(|| {
        let mut image = source.whole();
        let ntfs = Ntfs::new(&mut BufReader::new(&mut image)).map_err(convert_error)?;
        if ntfs.size() > source.len() {
            let (size, len) = (ntfs.size(), source.len());
            return Err(FORMAT.damaged(format_args!("it has {len} of the volume's {size} bytes")));
        }
        let root = KnownNtfsFileRecordNumber::RootDirectory as u64;
        let (mut pending, mut seen) = (vec![(String::from("."), root)], HashSet::new());
        while let Some((folder, record)) = pending.pop() {
            if !seen.insert(record) {
                return Err(FORMAT.damaged("a folder lies in two places"));
            }
            for (name, record) in children(&ntfs, &mut image, record, indexer)? {
                let path = format!("{folder}/{name}");
                let file = ntfs.file(&mut image, record).map_err(convert_error)?;
                if !is_valid_name(&name) || is_link(&file, &mut image).map_err(convert_error)? {
                    warn_left_out(&path, "it is a link or has no usable name");
                    indexer.count(0)?;
                } else if file.is_directory() {
                    indexer.count(0)?;
                    indexer.add_folder(&path)?;
                    pending.push((path, record));
                } else {
                    let metadata = describe(&file, &mut image).map_err(convert_error)?;
                    indexer.count(metadata.len())?;
                    indexer.add_file(&path, record as usize, metadata)?;
                }
            }
        }
        Ok(Box::new(Volume { ntfs: Arc::new(ntfs), image }) as Box<dyn Unpack>)
    })
}

/// The names in a folder, with their records.
fn children(
    ntfs: &Ntfs,
    image: &mut Window,
    folder: u64,
    indexer: &Indexer<'_>,
) -> Result<Vec<(String, u64)>> {
    let folder = ntfs.file(image, folder).map_err(convert_error)?;
    let index = folder.directory_index(image).map_err(convert_error)?;
    let (mut entries, mut children) = (index.entries(), Vec::new());
    let (read_limit, mut seen) = (ReadLimit::default(), HashSet::new());
    read_limit.allow(MAX_INDEX_READ);
    while let Some(entry) = entries.next(&mut read_limit.wrap(&mut *image)) {
        read_limit.allow(MAX_INDEX_READ);
        let entry = entry.map_err(convert_error)?;
        if !seen.insert(entry.position().value()) {
            return Err(FORMAT.damaged("a folder's index goes round in a circle"));
        }
        let record = entry.file_reference().file_record_number();
        // A short name such as `PROGRA~1` is a second entry for the same file.
        if let Some(key) = entry.key().transpose().map_err(convert_error)?
            && key.namespace() != NtfsFileNamespace::Dos
            && record >= FIRST_USER_RECORD
        {
            children.push((key.name().to_string().unwrap_or_default(), record));
            indexer.options.check_limits(children.len() as u64, 0)?;
        }
    }
    Ok(children)
}

fn describe(file: &NtfsFile<'_>, image: &mut Window) -> ntfs::Result<Metadata> {
    let len = match file.data(image, "") {
        Some(data) => data?.to_attribute()?.value_length(),
        None => 0,
    };
    let modified = time::from_windows(file.info()?.modification_time().nt_timestamp());
    Ok(Metadata::file(len).with_modified(modified))
}

/// Whether it is a symbolic link or a junction, whose target is a path of the machine that made it.
fn is_link(file: &NtfsFile<'_>, image: &mut Window) -> ntfs::Result<bool> {
    const NAMES_ANOTHER_FILE: u32 = 1 << 29;
    let mut attributes = file.attributes();
    while let Some(item) = attributes.next(image) {
        let item = item?;
        let attribute = item.to_attribute()?;
        if attribute.ty()? == NtfsAttributeType::ReparsePoint {
            let mut tag = [0; 4];
            attribute.value(image)?.read_exact(image, &mut tag)?;
            return Ok(u32::from_le_bytes(tag) & NAMES_ANOTHER_FILE != 0);
        }
    }
    Ok(false)
}

/// How much of the content was ever written. The rest reads as zeros, whatever the clusters hold.
fn written_len(data: &NtfsAttribute<'_, '_>, image: &mut Window) -> ntfs::Result<u64> {
    // The library does not expose the initialised size. Only six of its bytes are read, since the
    // last two may be replaced by a sector's fixup value.
    const FIELD: u64 = 56;
    let Some(start) = data.position().value().filter(|_| !data.is_resident()) else {
        return Ok(data.value_length());
    };
    let mut field = [0; 8];
    image.seek(SeekFrom::Start(start.get() + FIELD))?;
    image.read_exact(&mut field[..6])?;
    Ok(u64::from_le_bytes(field))
}

impl Unpack for Volume {
    fn open(&self, id: usize, metadata: Metadata) -> Result<File> {
        catch_panic(|| {
            let (record, len, image) = (id as u64, metadata.len(), &mut self.image.clone());
            let file = self.ntfs.file(image, record).map_err(convert_error)?;
            let Some(data) = file.data(image, "").transpose().map_err(convert_error)? else {
                return Ok(File::from_bytes(metadata, Default::default()));
            };
            let data = data.to_attribute().map_err(convert_error)?;
            let flags = file.info().map_err(convert_error)?.file_attributes();
            if data.flags().contains(NtfsAttributeFlags::ENCRYPTED) {
                return Err(FORMAT.unsupported("holds it encrypted"));
            } else if data.flags().contains(NtfsAttributeFlags::COMPRESSED) && !data.is_resident() {
                return Err(FORMAT.unsupported("holds it compressed"));
            } else if flags.contains(NtfsFileAttributeFlags::REPARSE_POINT) {
                return Err(FORMAT.unsupported("leaves its content to a Windows driver"));
            }
            let written = written_len(&data, image).map_err(convert_error)?;
            let content = EntryReader { volume: self.clone(), record, len, written, position: 0 };
            // Each read looks the record up again, so few and large ones are best.
            let reader = BufReader::with_capacity(len.min(256 << 10) as usize, content);
            Ok(File::from_reader(metadata, reader))
        })
    }
}

struct EntryReader {
    volume: Volume,
    record: u64,
    len: u64,
    written: u64,
    position: u64,
}

impl EntryReader {
    fn fill(&mut self, buffer: &mut [u8]) -> ntfs::Result<()> {
        let Volume { ntfs, image } = &mut self.volume;
        let file = ntfs.file(image, self.record)?;
        let data =
            file.data(image, "").ok_or(io::Error::other("a file has lost its content"))??;
        let data = data.to_attribute()?;
        let mut value = data.value(image)?;
        value.seek(image, SeekFrom::Start(self.position))?;
        value.read_exact(image, buffer)
    }
}

impl Read for EntryReader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let up_to = |end: u64| end.saturating_sub(self.position).min(buffer.len() as u64) as usize;
        let (count, stored) = (up_to(self.len), up_to(self.written.min(self.len)));
        if stored > 0 {
            catch_panic(|| self.fill(&mut buffer[..stored]).map_err(convert_error))?;
        }
        buffer[stored..count].fill(0);
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for EntryReader {
    fn seek(&mut self, target: SeekFrom) -> io::Result<u64> {
        self.position = sought(target, self.position, self.len)?;
        Ok(self.position)
    }
}

/// The library panics on some damaged records.
fn catch_panic<T>(call: impl FnOnce() -> Result<T>) -> Result<T> {
    catch_unwind(AssertUnwindSafe(call))
        .unwrap_or_else(|_| Err(FORMAT.damaged("a record makes no sense")))
}

fn convert_error(error: NtfsError) -> Error {
    match error {
        NtfsError::Io(error) => FORMAT.failed(error),
        other => FORMAT.damaged(other),
    }
}
