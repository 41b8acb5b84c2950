//! A reply whose status is not a success.

use std::fmt;
use std::time::{Duration, SystemTime};

use crate::error::{Error, ErrorKind};

/// The cause of an error that a service answered with.
#[derive(Debug)]
pub(crate) struct StatusError {
    #[allow(dead_code, reason = "only some providers need it")]
    pub status: u16,
    /// The reply's `Retry-After`.
    pub retry_after: Option<Duration>,
    /// For people; it holds no secret.
    pub message: String,
}

impl StatusError {
    pub fn of(error: &Error) -> Option<&Self> {
        error.cause()?.downcast_ref()
    }

    pub fn into_error(self, kind: ErrorKind) -> Error {
        Error::new(kind, self)
    }

    /// Whether the service says that it was too busy to start. 420 is Cloudinary's 429.
    #[cfg(any(feature = "opendal", feature = "cloudinary"))]
    pub fn is_throttling(&self) -> bool {
        matches!(self.status, 420 | 429 | 503)
    }
}

impl fmt::Display for StatusError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)?;
        self.retry_after.map_or(Ok(()), |wait| write!(f, "; it asks to wait {}s", wait.as_secs()))
    }
}

impl std::error::Error for StatusError {}

/// The value of a `Retry-After` header, which is a number of seconds or a date.
pub(crate) fn parse_retry_after(header: &str) -> Option<Duration> {
    if !header.is_empty() && header.bytes().all(|byte| byte.is_ascii_digit()) {
        return Some(Duration::from_secs(header.parse().unwrap_or(u64::MAX)));
    }
    httpdate::parse_http_date(header).ok()?.duration_since(SystemTime::now()).ok()
}
