//! What an app sees of a stored file, and can change.

use std::collections::BTreeMap;
use std::time::SystemTime;

use serde::{Deserialize, Serialize};

use super::format::{Details, system_time, timestamp};
use crate::error::Result;
use crate::path::VfsPath;
use crate::store::keys::name;

/// Who may download a file through a [`DownloadService`](crate::store::DownloadService).
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Visibility {
    /// Whoever has a signed URL.
    #[default]
    Private,
    /// Anyone.
    Public,
}

/// A file in a container.
///
/// One that was put there by other means is private, and takes its name and type from its key.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct StoredFile {
    pub(in crate::store) key: VfsPath,
    pub(in crate::store) len: u64,
    pub(in crate::store) details: Details,
}

impl StoredFile {
    /// Its path below the tenant's folder. This is what an app keeps in its database.
    pub fn key(&self) -> &str {
        &self.key
    }

    /// The name under which it was uploaded, without folders or line breaks.
    pub fn name(&self) -> &str {
        &self.details.name
    }

    /// Its MIME type.
    pub fn content_type(&self) -> &str {
        &self.details.content_type
    }

    /// Its length in bytes.
    pub fn len(&self) -> u64 {
        self.len
    }

    /// Whether the length is 0.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// Who may download it.
    pub fn visibility(&self) -> Visibility {
        self.details.visibility
    }

    /// When it was first saved. Overwriting keeps this time.
    pub fn created(&self) -> SystemTime {
        system_time(self.details.created)
    }

    /// When it was last saved or updated.
    pub fn modified(&self) -> SystemTime {
        system_time(self.details.modified)
    }

    /// One of the app's custom values.
    pub fn value(&self, name: &str) -> Option<&str> {
        self.details.values.get(name).map(String::as_str)
    }

    /// The app's custom values, by name.
    pub fn values(&self) -> &BTreeMap<String, String> {
        &self.details.values
    }
}

/// New details for [`Container::update`](crate::store::Container::update). The rest stay.
#[derive(Clone, Debug, Default)]
#[must_use]
pub struct FileUpdate {
    name: Option<String>,
    content_type: Option<String>,
    visibility: Option<Visibility>,
    created: Option<SystemTime>,
    modified: Option<SystemTime>,
    /// `None` removes.
    values: BTreeMap<String, Option<String>>,
}

impl FileUpdate {
    /// Only sets the modification time to now.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the name that is shown and downloaded. The key stays.
    pub fn with_name(self, name: &str) -> Self {
        Self { name: Some(name::original(name)), ..self }
    }

    /// Sets the MIME type.
    pub fn with_content_type(self, mime: impl Into<String>) -> Self {
        Self { content_type: Some(mime.into()), ..self }
    }

    /// Sets who may download the file.
    pub fn with_visibility(self, visibility: Visibility) -> Self {
        Self { visibility: Some(visibility), ..self }
    }

    /// Sets the creation time.
    pub fn with_created(self, time: SystemTime) -> Self {
        Self { created: Some(time), ..self }
    }

    /// Sets the modification time, in place of now.
    pub fn with_modified(self, time: SystemTime) -> Self {
        Self { modified: Some(time), ..self }
    }

    /// Sets a custom value. Any text will do for both name and value.
    pub fn with_value(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.values.insert(name.into(), Some(value.into()));
        self
    }

    /// Removes a custom value.
    pub fn without_value(mut self, name: impl Into<String>) -> Self {
        self.values.insert(name.into(), None);
        self
    }

    pub(in crate::store) fn applied_to(self, mut details: Details) -> Result<Details> {
        for (name, value) in self.values {
            match value {
                Some(value) => details.values.insert(name, value),
                None => details.values.remove(&name),
            };
        }
        Ok(Details {
            name: self.name.unwrap_or(details.name),
            content_type: self.content_type.unwrap_or(details.content_type),
            visibility: self.visibility.unwrap_or(details.visibility),
            created: self.created.map_or(Ok(details.created), timestamp)?,
            modified: self.modified.map_or(Ok(details.modified), timestamp)?,
            ..details
        })
    }
}
