//! The last step of a save. No thread is held while the next part of the content is awaited.

use bytes::Bytes;
use jiff::Timestamp;

use super::body::LimitedBody;
use crate::error::{ErrorKind, Result, found};
use crate::file::CHUNK_LEN;
use crate::path::VfsPath;
use crate::store::stored::FileRef;
use crate::store::stored::digest::Hasher;
use crate::store::stored::format::Details;
use crate::store::{Container, StoredFile, run_blocking};
use crate::vfs::{AsyncWriter, Writer};

impl Container {
    /// Refuses a key that is taken before the content is awaited. Gives the creation time of a
    /// file that will be replaced.
    pub(super) async fn prepare(
        &self,
        key: &VfsPath,
        is_unique: bool,
        overwrite: bool,
    ) -> Result<Option<Timestamp>> {
        self.make_bucket().await?;
        if is_unique {
            return Ok(None);
        }
        let file_ref = self.file_ref(key);
        run_blocking(move || match overwrite {
            true => {
                Ok(found(file_ref.stat())?
                    .map(|file| file.details_or_guess(&file_ref.path).created))
            }
            false if file_ref.exists()? => Err(ErrorKind::AlreadyExists.into()),
            false => Ok(None),
        })
        .await
    }

    pub(super) async fn write(
        &self,
        key: &VfsPath,
        details: Details,
        overwrite: bool,
        start: Bytes,
        mut body: LimitedBody<'_>,
    ) -> Result<PendingFile> {
        let file_ref = self.file_ref(key);
        let options = file_ref.write_options(&details, overwrite)?;
        let opened = file_ref.clone();
        let writer = run_blocking(move || opened.fs.writer_with(&opened.path, &options)).await?;
        let mut writer = AsyncWriter::new(writer, true);

        let (mut batch, mut len) = (start, 0);
        let mut hasher = file_ref.wants_digest(&details).then(Hasher::default);
        while !batch.is_empty() {
            hasher.iter_mut().for_each(|hasher| hasher.update(&batch));
            len += batch.len() as u64;
            writer.push(batch).await?;
            batch = body.read_at_least(Bytes::new(), CHUNK_LEN as usize).await?;
        }

        let (container, key) = (self.clone(), key.clone());
        let commit = move |writer: Writer| {
            let digest = hasher.map(|hasher| hasher.finish());
            let written = file_ref.save(&details, len, digest, overwrite, || writer.commit())?;
            let key = container.key_of(key, written.path())?;
            let undo = (!overwrite).then(|| container.file_ref(&key));
            Ok(PendingFile { file: StoredFile { key, len, details }, undo })
        };
        writer.finish(commit).await
    }
}

/// A saved file whose key the caller has not been given yet. Dropping this deletes the file, unless
/// it may have replaced another.
pub(in crate::store) struct PendingFile {
    file: StoredFile,
    undo: Option<FileRef>,
}

impl PendingFile {
    pub fn keep(mut self) -> StoredFile {
        self.undo = None;
        self.file.clone()
    }

    /// Deletes the file as dropping does, and waits until it is gone.
    pub async fn roll_back(mut self) {
        if let Some(file_ref) = self.undo.take() {
            // Not `run_blocking`, which would never start if this future were dropped.
            let _ = tokio::task::spawn_blocking(move || remove(&file_ref)).await;
        }
    }
}

impl Drop for PendingFile {
    fn drop(&mut self) {
        match (self.undo.take(), tokio::runtime::Handle::try_current()) {
            (Some(file_ref), Ok(runtime)) => {
                drop(runtime.spawn_blocking(move || remove(&file_ref)))
            }
            (Some(file_ref), Err(_)) => remove(&file_ref),
            (None, _) => {}
        }
    }
}

fn remove(file_ref: &FileRef) {
    if let Err(error) = file_ref.delete() {
        log::warn!("an abandoned upload stays behind: {error}");
    }
}
