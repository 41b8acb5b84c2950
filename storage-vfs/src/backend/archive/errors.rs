//! The errors for an archive that cannot be read.

use std::fmt::Display;
use std::io::{self, Read};

use super::Format;
use crate::backend::source::Source;
use crate::error::{Error, ErrorKind, Result};

/// Each format's offset and signature, and its description for an error when it is opened as
/// another format.
const SIGNATURES: &[(usize, &[u8], &str)] = &[
    (0, b"PK\x03\x04", "a zip archive"),
    (0, b"7z\xBC\xAF\x27\x1C", "a 7z archive"),
    (257, b"ustar", "a tar archive"),
    (3, b"NTFS    ", "an NTFS image"),
    (3, b"-FVE-FS-", "encrypted with BitLocker"),
    (0, b"Rar!\x1A\x07", "a RAR archive"),
    (0, b"\x1F\x8B", "compressed with gzip"),
    (0, b"\xFD7zXZ\0", "compressed with xz"),
    (4, b"1AY&SY", "compressed with bzip2"),
    (0, b"\x28\xB5\x2F\xFD", "compressed with zstd"),
    (0, b"\x04\x22\x4D\x18", "compressed with lz4"),
    (0, b"\x02\x21\x4C\x18", "compressed with lz4"),
    (0, b"LZIP\x01", "compressed with lzip"),
    (0, b"\x5D\0\0", "compressed with lzma"),
    (0, b"\x89LZO\0", "compressed with lzop"),
    (0, b"\x1F\x9D", "compressed with Unix compress"),
    (0, b"version https://git-lfs", "a Git LFS pointer"),
    (510, b"\x55\xAA", "a whole disk, or a volume of another kind"),
];

/// Enough of a file's start for [`detect_format`].
pub(super) fn read_head(source: &Source) -> Result<Vec<u8>> {
    let mut head = Vec::new();
    source.whole().take(512).read_to_end(&mut head)?;
    Ok(head)
}

/// The format's description, to complete "the file is ...", if its signature is known.
pub(super) fn detect_format(head: &[u8]) -> Option<&'static str> {
    let is_at = |at: usize, magic| head.get(at..).is_some_and(|rest| rest.starts_with(magic));
    SIGNATURES.iter().find(|(at, magic, _)| is_at(*at, magic)).map(|(.., kind)| *kind)
}

impl Format {
    pub(super) fn damaged(&self, cause: impl Display) -> Error {
        // Libraries quote the bytes that they could not parse.
        let cause: String = cause.to_string().replace(char::is_control, "?");
        let cause = format!("the {} is cut short or damaged: {cause}", self.name);
        Error::new(ErrorKind::InvalidData, cause)
    }

    /// A decoder's error means damage. An I/O error from the disk, or an exceeded limit, is passed
    /// on unchanged.
    pub(super) fn failed(&self, error: io::Error) -> Error {
        error.downcast().unwrap_or_else(|error| self.damaged(error))
    }

    #[cfg(any(feature = "zip", feature = "sevenz"))]
    pub(super) fn encrypted(&self) -> Error {
        self.unsupported("is encrypted")
    }

    /// `what` completes the sentence "the archive ...".
    pub(super) fn unsupported(&self, what: impl Display) -> Error {
        let cause = format!("the {} {what}, which is not supported", self.name);
        Error::new(ErrorKind::Unsupported, cause)
    }

    /// Names the file's real format, if `error` is due to its being another one.
    pub(super) fn explain(&self, error: Error, source: &Source) -> Result<Error> {
        if error.kind() != ErrorKind::InvalidData {
            return Ok(error);
        }
        let (head, name) = (read_head(source)?, self.name);
        let cause = match detect_format(&head) {
            Some(kind) if kind.ends_with(name) => return Ok(error),
            Some(kind) if kind.starts_with("compressed") && name.starts_with("tar") => {
                return Ok(error);
            }
            Some(kind) => format!("the file is no {name}: it is {kind}"),
            None if head.is_empty() => format!("the {name} is cut short: the file is empty"),
            None => format!("the file is no {name}, or {error}"),
        };
        Ok(Error::new(ErrorKind::InvalidData, cause))
    }
}
