//! An archive in a file, which may be replaced at any time.

use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex};
use std::{fs, io};

use super::ArchiveBuilder;
use super::index::Contents;
use crate::backend::source::Source;
use crate::error::{Error, ErrorKind, Result};
use crate::sync::lock;

pub(super) struct OnDisk {
    /// Absolute.
    pub path: PathBuf,
    pub options: ArchiveBuilder,
    cached: Mutex<Cached>,
}

struct Cached {
    /// `None` for a file that does not exist.
    version: Option<String>,
    /// An error is cached too, so that a bad archive is not unpacked again for every call.
    contents: Result<Arc<Contents>, (ErrorKind, String)>,
}

impl OnDisk {
    pub fn open(path: &Path, options: ArchiveBuilder) -> Result<Self> {
        let cached = Mutex::new(Cached { version: None, contents: Ok(Arc::default()) });
        let file = Self { path: std::path::absolute(path)?, options, cached };
        match file.read() {
            Err(error) if error.is_not_found() && file.options.format.writable.is_some() => Err(
                Error::new(ErrorKind::NotFound, "no such file; set `create` to start a new one"),
            ),
            read => read.map(|_| file),
        }
    }

    /// What the file holds now. If the file is gone, that is `Unavailable` and not `NotFound`, so
    /// that no lower layer answers.
    pub fn contents(&self) -> Result<Arc<Contents>> {
        self.read().map_err(|error| self.unavailable_if_gone(error))
    }

    pub fn unavailable_if_gone(&self, error: Error) -> Error {
        match error.kind() {
            ErrorKind::NotFound | ErrorKind::NotADirectory | ErrorKind::IsADirectory => {
                Error::new(ErrorKind::Unavailable, format!("`{}` is gone", self.path.display()))
            }
            _ => error,
        }
    }

    fn read(&self) -> Result<Arc<Contents>> {
        let version = self.version()?;
        let mut last = lock(&self.cached);
        if last.version != version {
            *last = match self.open_file()? {
                None => Cached { version: None, contents: Ok(Arc::default()) },
                Some((source, version)) => {
                    let contents = match Contents::read(source, &self.options, Some(&version)) {
                        Ok(contents) => Ok(Arc::new(contents)),
                        Err(error) if is_permanent(&error) => {
                            Err((error.kind(), error.to_string()))
                        }
                        Err(error) => return Err(error),
                    };
                    Cached { version: Some(version), contents }
                }
            };
        }
        last.contents.clone().map_err(|(kind, cause)| Error::new(kind, cause))
    }

    /// The version that is at the path now, or `None` if it is yet to be created.
    pub fn version(&self) -> Result<Option<String>> {
        match self.unless_missing(fs::metadata(&self.path))? {
            Some(folder) if folder.is_dir() => Err(ErrorKind::IsADirectory.into()),
            // Opening a FIFO would wait for a writer.
            Some(other) if !other.is_file() => {
                Err(Error::new(ErrorKind::InvalidInput, "it is not a regular file"))
            }
            file => Ok(file.as_ref().map(version_of)),
        }
    }

    /// The file with its version, or `None` if it is yet to be created.
    fn open_file(&self) -> Result<Option<(Source, String)>> {
        let Some(file) = self.unless_missing(fs::File::open(&self.path))? else { return Ok(None) };
        let metadata = file.metadata()?;
        Ok(Some((Source::file(file, metadata.len()), version_of(&metadata))))
    }

    fn unless_missing<T>(&self, result: io::Result<T>) -> Result<Option<T>> {
        match result {
            Err(error) if error.kind() == io::ErrorKind::NotFound && self.options.creates => {
                Ok(None)
            }
            result => Ok(Some(result?)),
        }
    }
}

fn is_permanent(error: &Error) -> bool {
    matches!(error.kind(), ErrorKind::InvalidData | ErrorKind::TooLarge | ErrorKind::Unsupported)
}

pub(super) fn version_of(file: &fs::Metadata) -> String {
    let age = file.modified().ok().and_then(|time| time.duration_since(std::time::UNIX_EPOCH).ok());
    let version = format!("{:x}-{:x}", file.len(), age.unwrap_or_default().as_nanos());
    #[cfg(unix)]
    let version = {
        use std::os::unix::fs::MetadataExt;
        format!("{version}-{:x}-{:x}.{:x}", file.ino(), file.ctime(), file.ctime_nsec())
    };
    version
}
