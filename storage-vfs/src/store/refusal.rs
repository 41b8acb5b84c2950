//! Why an upload was turned away.

use std::fmt;

use crate::error::{Error, ErrorKind};

/// The reason for a [`Refusal`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, serde::Serialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum RefusalKind {
    /// The app's authorisation hook said no.
    Forbidden,
    /// The file is over the size limit.
    TooLarge,
    /// The content is of a type that the container does not accept.
    WrongType,
    /// The app's own check said no.
    Rejected,
    /// The image is damaged.
    InvalidImage,
    /// The image is too wide, narrow, tall or short.
    WrongDimensions,
    /// The image has too many pixels to decode.
    TooManyPixels,
    /// A file has the key already, and overwriting was not asked for.
    AlreadyExists,
    /// The client has sent too many uploads.
    RateLimited,
    /// The upload broke off, or the request is not a well-formed upload.
    Malformed,
}

/// An upload that was turned away, with a message fit to show to the person who sent it.
///
/// It travels inside an [`Error`], from which [`Error::refusal`] takes it.
///
/// ```
/// use storage_vfs::Error;
/// use storage_vfs::store::{Refusal, RefusalKind};
///
/// let error = Error::from(Refusal::new(RefusalKind::Forbidden, "Sign in to upload files."));
/// assert_eq!(error.refusal().map(Refusal::kind), Some(RefusalKind::Forbidden));
/// assert_eq!(error.to_string(), "Sign in to upload files.");
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Refusal {
    kind: RefusalKind,
    message: String,
}

impl Refusal {
    /// A refusal for a hook to return.
    pub fn new(kind: RefusalKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// The reason.
    pub fn kind(&self) -> RefusalKind {
        self.kind
    }

    /// A sentence for the person uploading.
    pub fn message(&self) -> &str {
        &self.message
    }
}

impl RefusalKind {
    pub(super) fn with_message(self, message: impl Into<String>) -> Error {
        Refusal::new(self, message).into()
    }
}

impl fmt::Display for Refusal {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Refusal {}

impl From<Refusal> for Error {
    fn from(refusal: Refusal) -> Self {
        use RefusalKind::*;
        let kind = match refusal.kind {
            Forbidden | RateLimited => ErrorKind::PermissionDenied,
            TooLarge | TooManyPixels => ErrorKind::TooLarge,
            WrongType | Rejected | WrongDimensions => ErrorKind::InvalidInput,
            InvalidImage | Malformed => ErrorKind::InvalidData,
            AlreadyExists => ErrorKind::AlreadyExists,
        };
        Self::new(kind, refusal)
    }
}

impl Error {
    /// The refusal, if this error turns an upload away. Other errors are not for its sender's eyes.
    pub fn refusal(&self) -> Option<&Refusal> {
        self.cause()?.downcast_ref()
    }
}
