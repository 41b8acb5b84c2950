//! The app's own steps in an upload.

use std::collections::BTreeMap;
use std::fmt;
use std::sync::Arc;

use bytes::Bytes;
use futures_util::future::BoxFuture;
use http::Extensions;
use http::request::Parts;

use super::upload::Placement;
use crate::error::Result;
use crate::store::RecordField;

type Hook<In, Out> = Arc<dyn Fn(In) -> BoxFuture<'static, Result<Out>> + Send + Sync>;

#[derive(Clone, Default)]
pub(in crate::store) struct Hooks {
    pub authorizers: Vec<Hook<Attempt, ()>>,
    pub processors: Vec<Hook<Incoming, Incoming>>,
}

impl Hooks {
    pub fn followed_by(mut self, later: Self) -> Self {
        self.authorizers.extend(later.authorizers);
        self.processors.extend(later.processors);
        self
    }
}

impl fmt::Debug for Hooks {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{} to authorize, {} to process", self.authorizers.len(), self.processors.len())
    }
}

/// Who wants to upload what, and where to, for [`authorize`](crate::store::ContainerSettings::authorize).
///
/// ```
/// use storage_vfs::store::{Attempt, Refusal, RefusalKind, Settings};
///
/// #[derive(Clone)]
/// struct User {
///     id: String,
/// }
///
/// async fn own_record_only(attempt: Attempt) -> storage_vfs::Result<()> {
///     match attempt.context::<User>() {
///         Some(user) if attempt.record_id() == Some(&user.id) => Ok(()),
///         _ => Err(Refusal::new(RefusalKind::Forbidden, "That is not your profile.").into()),
///     }
/// }
///
/// let settings = Settings::new().defaults(|all| all.authorize(own_record_only));
/// ```
#[derive(Clone, Debug)]
pub struct Attempt {
    pub(super) container: String,
    pub(super) tenant: Option<String>,
    pub(super) name: String,
    pub(super) placement: Placement,
    pub(super) overwrites: bool,
    pub(super) context: Extensions,
}

impl Attempt {
    /// The container's name.
    pub fn container(&self) -> &str {
        &self.container
    }

    /// The tenant's id.
    pub fn tenant(&self) -> Option<&str> {
        self.tenant.as_deref()
    }

    /// The file's original name.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The field that the file is [for](crate::store::Upload::for_record), or is
    /// [staged](crate::store::Upload::staged) for.
    pub fn record_field(&self) -> Option<&RecordField> {
        match &self.placement {
            Placement::Record(field, _) | Placement::Staged(field) => Some(field),
            _ => None,
        }
    }

    /// The id of the record that the file is for. A staged file has none yet.
    pub fn record_id(&self) -> Option<&str> {
        if let Placement::Record(_, id) = &self.placement { Some(id) } else { None }
    }

    /// The key that [`Upload::at_key`](crate::store::Upload::at_key) asked for, normalised as a
    /// [`VfsPath`](crate::VfsPath) is: `a/../b` is `b`.
    pub fn key(&self) -> Option<&str> {
        if let Placement::Key(key) = &self.placement { Some(key) } else { None }
    }

    /// The folder that [`Upload::in_folder`](crate::store::Upload::in_folder) asked for,
    /// normalised in the same way.
    pub fn folder(&self) -> Option<&str> {
        if let Placement::Folder(folder) = &self.placement { Some(folder) } else { None }
    }

    /// Whether it would replace a file that has its key. It does not say that there is one. It is
    /// false where the key gets a new UUID.
    pub fn overwrites(&self) -> bool {
        self.overwrites
    }

    /// The head of the request, if the file came through an
    /// [`UploadService`](crate::store::UploadService).
    pub fn request(&self) -> Option<&Parts> {
        self.context.get::<Arc<Parts>>().map(|parts| &**parts)
    }

    /// A value from [`Upload::with_context`](crate::store::Upload::with_context), or else from the
    /// request's extensions.
    pub fn context<T: Send + Sync + 'static>(&self) -> Option<&T> {
        self.context.get().or_else(|| self.request()?.extensions.get())
    }
}

/// A whole file on its way in, for [`process`](crate::store::ContainerSettings::process).
///
/// ```
/// use storage_vfs::store::{Incoming, Refusal, RefusalKind, Settings};
///
/// async fn count_lines(file: Incoming) -> storage_vfs::Result<Incoming> {
///     match file.content().iter().filter(|byte| **byte == b'\n').count() {
///         0 => Err(Refusal::new(RefusalKind::Rejected, "The table has no rows.").into()),
///         lines => Ok(file.with_value("lines", lines.to_string())),
///     }
/// }
///
/// let settings = Settings::new().container("tables", |tables| tables.process(count_lines));
/// ```
#[derive(Clone)]
pub struct Incoming {
    pub(super) attempt: Attempt,
    pub(super) content: Bytes,
    pub(super) content_type: &'static str,
    pub(super) values: BTreeMap<String, String>,
}

impl Incoming {
    /// Who sent it, and under what name.
    pub fn attempt(&self) -> &Attempt {
        &self.attempt
    }

    /// The whole content.
    pub fn content(&self) -> &Bytes {
        &self.content
    }

    /// The type that the content was judged to have when this hook was called.
    pub fn content_type(&self) -> &str {
        self.content_type
    }

    /// Stores other content. Its type is judged anew, but the container's limits are not applied.
    #[must_use]
    pub fn with_content(self, content: impl Into<Bytes>) -> Self {
        Self { content: content.into(), ..self }
    }

    /// Keeps a custom value with the file.
    #[must_use]
    pub fn with_value(mut self, name: impl Into<String>, value: impl Into<String>) -> Self {
        self.values.insert(name.into(), value.into());
        self
    }
}

impl fmt::Debug for Incoming {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Incoming")
            .field("name", &self.attempt.name)
            .field("content_type", &self.content_type)
            .field("len", &self.content.len())
            .finish_non_exhaustive()
    }
}
