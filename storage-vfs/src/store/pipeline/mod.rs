//! The steps of a save: authorisation, size, type, the app's processing, images, and the write.

mod body;
pub(super) mod hooks;
#[cfg(feature = "images")]
mod images;
pub(super) mod limits;
pub(super) mod sniff;
pub(super) mod upload;
mod writing;

use std::collections::BTreeMap;

use bytes::Bytes;
use futures_util::stream::{self, StreamExt};
use jiff::Timestamp;

use self::body::LimitedBody;
use self::limits::FileType;
use self::upload::{Placement, UploadOptions};
pub(super) use self::writing::PendingFile;
use super::container::CONCURRENCY;
use super::keys::template::Template;
use super::settings::KeyRule;
use super::stored::format::Details;
use super::{Attempt, Container, Incoming, KeyParts, RefusalKind, StoredFile, Upload, keys};
use crate::error::{ErrorKind, Result};
use crate::path::VfsPath;

/// A file that has passed every check. Only the start of its content may have arrived.
struct Validated {
    start: Bytes,
    file_type: FileType,
    values: BTreeMap<String, String>,
}

impl Container {
    /// Checks a file and stores it. If this fails or its future is dropped, nothing is left, but
    /// that an overwrite in its last step runs to its end.
    ///
    /// Of two saves to one key exactly one wins, wherever the provider can promise it.
    ///
    /// # Errors
    ///
    /// A [refusal](crate::Error::refusal), which is also what a key that is taken gives;
    /// `InvalidPath` or `InvalidInput` for a wrong key or value; or whatever keeps the provider
    /// from writing.
    pub async fn save(&self, upload: Upload) -> Result<StoredFile> {
        self.save_pending(upload).await.map(PendingFile::keep)
    }

    /// Saves several files, a few at once, with a result for each in the same order.
    pub async fn save_all(
        &self,
        uploads: impl IntoIterator<Item = Upload>,
    ) -> Vec<Result<StoredFile>> {
        let saves: Vec<_> = uploads.into_iter().map(|upload| self.save(upload)).collect();
        stream::iter(saves).buffered(CONCURRENCY).collect().await
    }

    pub(super) async fn save_pending(&self, upload: Upload) -> Result<PendingFile> {
        let name = upload.name().to_owned();
        self.run_pipeline(upload).await.map_err(|error| match error.kind() {
            _ if error.refusal().is_some() => error,
            ErrorKind::AlreadyExists => {
                RefusalKind::AlreadyExists.with_message(format!("“{name}” is there already."))
            }
            _ => error.during("save", &name),
        })
    }

    async fn run_pipeline(&self, upload: Upload) -> Result<PendingFile> {
        let Upload { content, mut options } = upload;
        let attempt = Attempt {
            container: self.name().to_owned(),
            tenant: self.tenant().map(str::to_owned),
            name: options.name.clone(),
            placement: options.placement.normalised(),
            overwrites: options.overwrite && !self.gets_unique_key(&options.placement),
            context: std::mem::take(&mut options.context),
        };
        for authorize in &self.shared.hooks.authorizers {
            authorize(attempt.clone()).await?;
        }
        let mut body = LimitedBody::new(content, self.limits());
        let Validated { start, file_type, values } = self.validate(attempt, &mut body).await?;

        let now = Timestamp::now();
        let key = self.new_key(&options, &file_type.extension, now)?;
        let unique_key = self.gets_unique_key(&options.placement);
        let earlier = self.prepare(&key, unique_key, options.overwrite).await?;
        let details = options.changes.applied_to(Details {
            name: options.name,
            content_type: file_type.content_type.to_owned(),
            visibility: self.shared.visibility,
            created: earlier.unwrap_or(now),
            modified: now,
            unique_key,
            values,
            unknown: BTreeMap::new(),
        })?;
        self.write(&key, details, options.overwrite && !unique_key, start, body).await
    }

    async fn validate(&self, attempt: Attempt, body: &mut LimitedBody<'_>) -> Result<Validated> {
        let start = body.read_at_least(Bytes::new(), sniff::SNIFF_LEN).await?;
        let file_type = self.limits().check_type(&attempt.name, &start)?;
        let mut file = Validated { start, file_type, values: BTreeMap::new() };

        for process in &self.shared.hooks.processors {
            let content = body.read_at_least(file.start, usize::MAX).await?;
            let Incoming { content: start, values, .. } = process(Incoming {
                attempt: attempt.clone(),
                content,
                content_type: file.file_type.content_type,
                values: file.values,
            })
            .await?;
            let sniffed = sniff::sniff(&start, &file.file_type.extension);
            let file_type = match sniffed.content_type {
                same if same == file.file_type.content_type => file.file_type,
                content_type => FileType { content_type, extension: sniffed.extension },
            };
            file = Validated { start, file_type, values };
        }

        #[cfg(feature = "images")]
        if let Some(settings) = &self.limits().images
            && [file.file_type.content_type, sniff::type_of(&file.file_type.extension)]
                .iter()
                .any(|claimed| claimed.starts_with("image/"))
        {
            let content = body.read_at_least(file.start, usize::MAX).await?;
            (file.start, file.file_type) =
                images::process(settings, content, file.file_type).await?;
        }
        Ok(file)
    }

    /// Whether the key has a new UUID, and so is never reused.
    fn gets_unique_key(&self, placement: &Placement) -> bool {
        match placement {
            Placement::Template | Placement::Folder(_) => {
                matches!(&self.shared.key, KeyRule::Template(template) if template.is_unique())
            }
            Placement::Key(_) => false,
            Placement::Record(..) | Placement::Staged(_) => true,
        }
    }

    fn new_key(&self, options: &UploadOptions, extension: &str, now: Timestamp) -> Result<VfsPath> {
        let parts = KeyParts::new(&options.name, extension, options.key_values.clone());
        let from_rule = || match &self.shared.key {
            KeyRule::Template(template) => template.render(&parts, now),
            KeyRule::Function(make) => Ok(make(&parts)),
        };
        let unique = || Template::parse(Template::DEFAULT)?.render(&parts, now);
        let (folder, rest) = match &options.placement {
            Placement::Template => (VfsPath::root(), from_rule()?),
            Placement::Folder(folder) => (keys::parse_folder(folder)?, from_rule()?),
            Placement::Key(key) => (VfsPath::root(), key.clone()),
            Placement::Record(field, id) => (field.folder_of(id)?, unique()?),
            Placement::Staged(field) => (field.staging_folder()?, unique()?),
        };
        let key = folder.concat(&keys::parse(&rest)?);
        keys::parse_new(&key, matches!(options.placement, Placement::Staged(_)))
    }
}
