//! 7z. Its files are packed together in blocks, so a block is unpacked whole, once, on first use.

mod start;

use std::io::{BufReader, Read};
use std::sync::{Mutex, OnceLock};

use sevenz_rust2::{Archive, ArchiveEntry, BlockDecoder, Error as SevenZError, Password};

use super::index::{Indexer, MAX_NAME_LEN, warn_left_out};
use super::scratch::Scratch;
use super::{ArchiveBuilder, Format, Unpack, time};
use crate::backend::source::{Source, Window};
use crate::error::{Error, ErrorKind, Result};
use crate::file::File;
use crate::metadata::Metadata;
use crate::sync::lock;

pub(super) static FORMAT: Format = Format { name: "7z archive", read, writable: None };

struct SevenZ {
    packed: Window,
    archive: Archive,
    options: ArchiveBuilder,
    scratch: Scratch,
    /// Where each entry starts in `scratch`, once it is unpacked and checked.
    starts: Vec<OnceLock<u64>>,
    /// Locked while unpacking. It holds each damaged block's error, so that the block is not tried
    /// again.
    damage: Mutex<Vec<Option<String>>>,
}

fn read(source: Source, indexer: &mut Indexer<'_>) -> Result<Box<dyn Unpack>> {
    let options = indexer.options;
    let Some(packed) = start::locate(&source)? else { return Ok(Box::new(Empty)) };
    let mut input = BufReader::new(packed.clone());
    let list_kib = kib(options.max_index_len());
    let archive = match Archive::read_with_memory_limit(&mut input, &Password::empty(), list_kib) {
        Err(SevenZError::MaxMemLimited { .. }) => return Err(options.too_many_entries()),
        read => read.map_err(convert_error)?,
    };
    for (id, entry) in archive.files.iter().enumerate() {
        if archive.is_file_encrypted(id) {
            return Err(FORMAT.encrypted());
        }
        indexer.count(entry.size)?;
    }
    let sevenz = SevenZ {
        packed,
        options: options.clone(),
        scratch: Scratch::new(),
        starts: vec![OnceLock::new(); archive.files.len()],
        damage: Mutex::new(vec![None; archive.blocks.len()]),
        archive,
    };
    for (id, entry) in sevenz.archive.files.iter().enumerate() {
        if entry.is_anti_item {
            warn_left_out(&entry.name, "it only records that a file was deleted");
        } else if entry.is_directory {
            indexer.add_folder(&entry.name)?;
        } else if is_link(entry) {
            indexer.add_packed_link(&entry.name, sevenz.target(id))?;
        } else {
            indexer.add_file(&entry.name, id, describe(entry))?;
        }
    }
    Ok(Box::new(sevenz))
}

fn kib(bytes: u64) -> usize {
    usize::try_from(bytes >> 10).unwrap_or(usize::MAX)
}

/// Unix tools keep the file's mode in the upper half of the Windows attributes.
fn is_link(entry: &ArchiveEntry) -> bool {
    const HAS_MODE: u32 = 0x8000;
    let attributes = entry.windows_attributes;
    attributes & HAS_MODE != 0 && attributes >> 16 & 0o170_000 == 0o120_000
}

fn describe(entry: &ArchiveEntry) -> Metadata {
    let modified = time::from_windows(entry.last_modified_date.into());
    let metadata = Metadata::file(entry.size).with_modified(modified);
    if entry.has_crc || entry.size == 0 {
        metadata.with_etag(format!("{:x}-{:x}", entry.size, entry.crc))
    } else {
        metadata
    }
}

impl SevenZ {
    fn target(&self, link: usize) -> Result<String> {
        let mut target = Vec::new();
        self.content(link)?.take(MAX_NAME_LEN as u64).read_to_end(&mut target)?;
        Ok(String::from_utf8_lossy(&target).into())
    }

    fn content(&self, id: usize) -> Result<Window> {
        let entry = &self.archive.files[id];
        let block = self.archive.stream_map.file_block_index[id].filter(|_| entry.has_stream);
        let start = match (block, self.starts[id].get()) {
            (None, _) => 0,
            (_, Some(start)) => *start,
            (Some(block), None) => self.unpack(block, id)?,
        };
        Ok(self.scratch.source().window(start, entry.size))
    }

    /// Unpacks `block`, and returns where its entry `wanted` starts.
    fn unpack(&self, block: usize, wanted: usize) -> Result<u64> {
        let damage = &mut lock(&self.damage)[block];
        if self.starts[wanted].get().is_none() && damage.is_none() {
            match self.decode(block) {
                Err(error) if error.kind() == ErrorKind::InvalidData => {
                    *damage = Some(error.to_string());
                }
                decoded => decoded?,
            }
        }
        self.starts[wanted].get().copied().ok_or_else(|| match damage {
            Some(cause) => Error::new(ErrorKind::InvalidData, cause.clone()),
            None => FORMAT.damaged("a file is missing from its block"),
        })
    }

    fn decode(&self, block: usize) -> Result<()> {
        let Self { archive, options, .. } = self;
        let (password, mut input) = (Password::empty(), BufReader::new(self.packed.clone()));
        let decoder = BlockDecoder::new_with_memory_limit(
            1,
            kib(options.max_dictionary_size()),
            block,
            archive,
            &password,
            &mut input,
        );
        let mut starts = self.starts.iter().skip(archive.stream_map.block_first_file_index[block]);
        let mut keep = |entry: &ArchiveEntry, content: &mut dyn Read| {
            if let Some(start) = starts.next().filter(|start| start.get().is_none()) {
                let added = self.scratch.add(content, entry.size, &FORMAT);
                let added = added.map_err(std::io::Error::from)?;
                start.get_or_init(|| added);
            }
            Ok(true)
        };
        match decoder.for_each_entries(&mut keep) {
            Err(SevenZError::MaxMemLimited { .. }) => Err(options.dictionary_too_large()),
            decoded => decoded.map(drop).map_err(convert_error),
        }
    }
}

impl Unpack for SevenZ {
    fn open(&self, id: usize, metadata: Metadata) -> Result<File> {
        Ok(File::from_reader(metadata, self.content(id)?))
    }
}

/// The library refuses an archive with no entries.
struct Empty;

impl Unpack for Empty {
    fn open(&self, _: usize, _: Metadata) -> Result<File> {
        Err(ErrorKind::NotFound.into())
    }
}

fn convert_error(error: SevenZError) -> Error {
    match error {
        SevenZError::Io(error, _) | SevenZError::MaybeBadPassword(error) => FORMAT.failed(error),
        SevenZError::PasswordRequired => FORMAT.encrypted(),
        SevenZError::UnsupportedCompressionMethod(method) if method.contains("AES") => {
            FORMAT.encrypted()
        }
        SevenZError::UnsupportedCompressionMethod(method) => {
            FORMAT.unsupported(format_args!("is compressed with {method}"))
        }
        SevenZError::Unsupported(what) => {
            FORMAT.unsupported(format_args!("uses a rare feature ({what})"))
        }
        SevenZError::BadSignature(_) => FORMAT.damaged("its signature is wrong"),
        SevenZError::ChecksumVerificationFailed | SevenZError::NextHeaderCrcMismatch => {
            FORMAT.damaged("a checksum is wrong")
        }
        SevenZError::Other(cause) => FORMAT.damaged(cause),
        other => FORMAT.damaged(other),
    }
}
