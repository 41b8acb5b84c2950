//! The steps of a save: authorisation, size, type, the app's processing, images, and the write.

pub(super) mod hooks;
#[cfg(feature = "images")]
mod images;
mod intake;
pub(super) mod limits;
pub(super) mod sniff;
pub(super) mod upload;
mod writing;

use std::collections::BTreeMap;

use bytes::Bytes;
use futures_util::stream::{self, StreamExt};
use jiff::Timestamp;

use self::intake::Intake;
use self::limits::FileType;
use self::upload::{Placement, Plan};
pub(super) use self::writing::Unclaimed;
use super::container::AT_ONCE;
use super::keys::template::Template;
use super::settings::KeyRule;
use super::stored::format::Details;
use super::{Attempt, Container, Incoming, KeyParts, RefusalKind, StoredFile, Upload, keys};
use crate::error::{ErrorKind, Result};
use crate::path::VfsPath;

/// A file that has passed every check. Only the start of its content may have arrived.
struct Admitted {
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
        self.save_unclaimed(upload).await.map(Unclaimed::claim)
    }

    /// Saves several files, a few at once, with a result for each in the same order.
    pub async fn save_all(
        &self,
        uploads: impl IntoIterator<Item = Upload>,
    ) -> Vec<Result<StoredFile>> {
        let saves: Vec<_> = uploads.into_iter().map(|upload| self.save(upload)).collect();
        stream::iter(saves).buffered(AT_ONCE).collect().await
    }

    pub(super) async fn save_unclaimed(&self, upload: Upload) -> Result<Unclaimed> {
        let name = upload.name().to_owned();
        self.run_pipeline(upload).await.map_err(|error| match error.kind() {
            _ if error.refusal().is_some() => error,
            ErrorKind::AlreadyExists => {
                RefusalKind::AlreadyExists.because(format!("“{name}” is there already."))
            }
            _ => error.during("save", &name),
        })
    }

    async fn run_pipeline(&self, upload: Upload) -> Result<Unclaimed> {
        let Upload { content, mut plan } = upload;
        let attempt = Attempt {
            container: self.name().to_owned(),
            tenant: self.tenant().map(str::to_owned),
            name: plan.name.clone(),
            placement: plan.placement.normalised(),
            overwrites: plan.overwrite && !self.gets_unique_key(&plan.placement),
            context: std::mem::take(&mut plan.context),
        };
        for authorize in &self.shared.hooks.authorizers {
            authorize(attempt.clone()).await?;
        }
        let mut intake = Intake::new(content, self.limits());
        let Admitted { start, file_type, values } = self.admit(attempt, &mut intake).await?;

        let now = Timestamp::now();
        let key = self.new_key(&plan, &file_type.extension, now)?;
        let unique_key = self.gets_unique_key(&plan.placement);
        let earlier = self.prepare(&key, unique_key, plan.overwrite).await?;
        let details = plan.changes.applied_to(Details {
            name: plan.name,
            content_type: file_type.content_type.to_owned(),
            visibility: self.shared.visibility,
            created: earlier.unwrap_or(now),
            modified: now,
            unique_key,
            values,
            unknown: BTreeMap::new(),
        })?;
        self.write(&key, details, plan.overwrite && !unique_key, start, intake).await
    }

    async fn admit(&self, attempt: Attempt, intake: &mut Intake<'_>) -> Result<Admitted> {
        let start = intake.extend(Bytes::new(), sniff::HEAD).await?;
        let file_type = self.limits().judge(&attempt.name, &start)?;
        let mut file = Admitted { start, file_type, values: BTreeMap::new() };

        for process in &self.shared.hooks.processors {
            let content = intake.extend(file.start, usize::MAX).await?;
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
            file = Admitted { start, file_type, values };
        }

        #[cfg(feature = "images")]
        if let Some(settings) = &self.limits().images
            && [file.file_type.content_type, sniff::type_of(&file.file_type.extension)]
                .iter()
                .any(|claimed| claimed.starts_with("image/"))
        {
            let content = intake.extend(file.start, usize::MAX).await?;
            (file.start, file.file_type) =
                images::process(settings, content, file.file_type).await?;
        }
        Ok(file)
    }

    /// Whether the key can never come again.
    fn gets_unique_key(&self, placement: &Placement) -> bool {
        match placement {
            Placement::Template | Placement::Folder(_) => {
                matches!(&self.shared.key, KeyRule::Template(template) if template.is_unique())
            }
            Placement::Key(_) => false,
            Placement::Record(..) | Placement::Staged(_) => true,
        }
    }

    fn new_key(&self, plan: &Plan, extension: &str, now: Timestamp) -> Result<VfsPath> {
        let parts = KeyParts::new(&plan.name, extension, plan.key_values.clone());
        let from_rule = || match &self.shared.key {
            KeyRule::Template(template) => template.render(&parts, now),
            KeyRule::Function(make) => Ok(make(&parts)),
        };
        let unique = || Template::parse(Template::DEFAULT)?.render(&parts, now);
        let (folder, rest) = match &plan.placement {
            Placement::Template => (VfsPath::root(), from_rule()?),
            Placement::Folder(folder) => (keys::parse_folder(folder)?, from_rule()?),
            Placement::Key(key) => (VfsPath::root(), key.clone()),
            Placement::Record(field, id) => (field.folder_of(id)?, unique()?),
            Placement::Staged(field) => (field.staging_folder()?, unique()?),
        };
        let key = folder.concat(&keys::parse(&rest)?);
        keys::parse_new(&key, matches!(plan.placement, Placement::Staged(_)))
    }
}
