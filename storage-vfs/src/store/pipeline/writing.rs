//! The last step of a save. No thread is held while the next part of the content is awaited.

use bytes::Bytes;
use jiff::Timestamp;

use super::intake::Intake;
use crate::error::{ErrorKind, Result, found};
use crate::file::CHUNK_LEN;
use crate::path::VfsPath;
use crate::store::stored::Slot;
use crate::store::stored::digest::Hasher;
use crate::store::stored::format::Details;
use crate::store::{Container, StoredFile, off_thread};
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
        let slot = self.slot(key);
        off_thread(move || match overwrite {
            true => Ok(found(slot.find())?.map(|file| file.details_or_guess(&slot.path).created)),
            false if slot.is_taken()? => Err(ErrorKind::AlreadyExists.into()),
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
        mut intake: Intake<'_>,
    ) -> Result<Unclaimed> {
        let slot = self.slot(key);
        let options = slot.write_options(&details, overwrite)?;
        let opened = slot.clone();
        let writer = off_thread(move || opened.fs.writer_with(&opened.path, &options)).await?;
        let mut writer = AsyncWriter::new(writer, true);

        let (mut batch, mut len) = (start, 0);
        let mut hasher = slot.wants_digest(&details).then(Hasher::default);
        while !batch.is_empty() {
            hasher.iter_mut().for_each(|hasher| hasher.update(&batch));
            len += batch.len() as u64;
            writer.push(batch).await?;
            batch = intake.extend(Bytes::new(), CHUNK_LEN as usize).await?;
        }

        let (container, key) = (self.clone(), key.clone());
        let commit = move |writer: Writer| {
            let digest = hasher.map(|hasher| hasher.finish());
            let written = slot.save(&details, len, digest, overwrite, || writer.commit())?;
            let key = container.key_of(key, written.path())?;
            let undo = (!overwrite).then(|| container.slot(&key));
            Ok(Unclaimed { file: StoredFile { key, len, details }, undo })
        };
        writer.finish(commit).await
    }
}

/// A saved file of which nobody knows yet. Dropping this removes it, unless it may have replaced
/// another.
pub(in crate::store) struct Unclaimed {
    file: StoredFile,
    undo: Option<Slot>,
}

impl Unclaimed {
    pub fn claim(mut self) -> StoredFile {
        self.undo = None;
        self.file.clone()
    }

    /// As dropping it, but the file is gone when this returns.
    pub async fn withdraw(mut self) {
        if let Some(slot) = self.undo.take() {
            // Not `off_thread`, which would never start if this future were dropped.
            let _ = tokio::task::spawn_blocking(move || remove(&slot)).await;
        }
    }
}

impl Drop for Unclaimed {
    fn drop(&mut self) {
        match (self.undo.take(), tokio::runtime::Handle::try_current()) {
            (Some(slot), Ok(runtime)) => drop(runtime.spawn_blocking(move || remove(&slot))),
            (Some(slot), Err(_)) => remove(&slot),
            (None, _) => {}
        }
    }
}

fn remove(slot: &Slot) {
    if let Err(error) = slot.delete() {
        log::warn!("an abandoned upload stays behind: {error}");
    }
}
