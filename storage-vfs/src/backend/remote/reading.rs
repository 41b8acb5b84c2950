//! Reading one version of a file.

use std::io::Read;
use std::ops::Range;

use bytes::Bytes;
use futures_util::{StreamExt, TryStreamExt};
use opendal::options::ReaderOptions;

use super::client::Client;
use super::lookup::metadata_from;
use crate::backend::net::{Chunks, RangeSource, RangedReader, runtime};
use crate::error::{Error, ErrorKind, Result};
use crate::file::{CHUNK_LEN, File};
use crate::path::VfsPath;

/// How often to start again on a small file that keeps being replaced.
const MAX_ATTEMPTS: usize = 32;
/// The most chunks that cross from the runtime's threads in one go.
const BATCH: usize = 4;

impl Client {
    /// Opens a file, with its content in memory if it is small or at most `in_memory` bytes long.
    pub fn open(&self, path: &VfsPath, in_memory: u64) -> Result<File> {
        for _ in 0..MAX_ATTEMPTS {
            let version = self.stat(path)?;
            if version.is_dir() {
                return Err(ErrorKind::IsADirectory.into());
            }
            // FTP gives these no length, so they would read as empty.
            if !version.is_file() {
                return Err(Error::new(ErrorKind::Unsupported, "it is a link or a special file"));
            }
            let metadata = metadata_from(&version);
            let mut reader = self.reader(self.key(path)?, version);
            // A small file is fetched as it is opened, so that replacing it disturbs no reader.
            if metadata.len() > CHUNK_LEN.max(in_memory) {
                return Ok(File::from_reader(metadata, reader));
            }
            let mut content = Vec::with_capacity(metadata.len() as usize);
            match reader.read_to_end(&mut content).map_err(Error::from) {
                Ok(_) => return Ok(File::from_bytes(metadata, content.into())),
                Err(error) if error.cause().is_some_and(|cause| cause.is::<Changed>()) => {}
                Err(error) => return Err(error),
            }
        }
        Err(Changed.into())
    }

    pub fn reader(
        &self,
        key: String,
        version: opendal::Metadata,
    ) -> RangedReader<impl RangeSource> {
        let len = version.content_length();
        RangedReader::new(
            PinnedObject { client: self.clone(), key, version },
            len,
            self.retry_policy,
        )
    }
}

#[derive(Debug)]
struct Changed;

impl std::fmt::Display for Changed {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("the file was changed or removed while it was being read")
    }
}

impl std::error::Error for Changed {}

impl From<Changed> for Error {
    fn from(changed: Changed) -> Self {
        Self::new(ErrorKind::Other, changed)
    }
}

/// Reads ranges of the one version of an object that `version` describes.
struct PinnedObject {
    client: Client,
    key: String,
    version: opendal::Metadata,
}

impl PinnedObject {
    /// The condition under which the service sends only this version, if it takes one.
    fn condition(&self) -> Option<ReaderOptions> {
        let (capability, mut options) = (self.client.capability, ReaderOptions::default());
        if capability.read_with_if_version_match && self.version.version().is_some() {
            options.if_version_match = self.version.version().map(Into::into);
        } else {
            // A weak ETag never matches, and nor does one without its quotes.
            let strong = self.version.etag().filter(|etag| etag.starts_with('"'));
            options.if_match = Some(strong.filter(|_| capability.read_with_if_match)?.into());
        }
        Some(options)
    }

    fn is_current(&self) -> Result<bool> {
        let now = metadata_from(&self.client.stat_key(&self.key)?);
        Ok(metadata_from(&self.version).content_version() == now.content_version())
    }

    fn start(&self, range: Range<u64>) -> Result<Chunks> {
        let Self { client, key, version } = self;
        if let Some(chunks) = client.service.read(client, key, version, range.clone())? {
            return if self.is_current()? { Ok(chunks) } else { Err(Changed.into()) };
        }
        let condition = self.condition();
        let is_conditional = condition.is_some();
        let started = self.client.call_once(&self.key, |operator, key| async move {
            let reader = operator.reader_options(&key, condition.unwrap_or_default()).await?;
            let mut stream = reader.into_bytes_stream(range).await?;
            // opendal sends no request until the first chunk is polled.
            let first = stream.try_next().await.map_err(unwrap_io)?;
            Ok((first, stream.map_err(unwrap_io).ready_chunks(BATCH).boxed()))
        });
        let may_have_changed = match &started {
            Ok(_) => !is_conditional,
            Err(error) => error.kind() == ErrorKind::Other,
        };
        if may_have_changed && !self.is_current()? {
            return Err(Changed.into());
        }
        let (first, stream) = started?;
        let (client, mut stream) = (self.client.clone(), Some(stream));
        let batches = std::iter::from_fn(move || {
            let next = runtime::run(stream.take()?.into_future());
            let (batch, rest) = next.ok()?;
            stream = Some(rest);
            batch
        });
        let rest = batches.flatten().map(move |chunk: opendal::Result<Bytes>| {
            // Whatever broke a reply that had started, a new request may get the rest.
            chunk.map_err(|error| Error::new(ErrorKind::Unavailable, client.map_error(error)))
        });
        Ok(Box::new(first.map(Ok).into_iter().chain(rest)))
    }
}

impl RangeSource for PinnedObject {
    fn fetch(&self, range: Range<u64>) -> Result<Chunks> {
        self.start(range).map_err(|error| match error.kind() {
            ErrorKind::NotFound | ErrorKind::AlreadyExists => Changed.into(),
            _ => error,
        })
    }
}

fn unwrap_io(error: std::io::Error) -> opendal::Error {
    error.downcast().unwrap_or_else(opendal::raw::new_std_io_error)
}
