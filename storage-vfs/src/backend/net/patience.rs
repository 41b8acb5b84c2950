//! Time-outs and retries.

use std::time::Duration;

use crate::backend::url::Settings;
use crate::error::{Error, ErrorKind, Result};

/// How long to wait for a service, and how often to ask again.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Patience {
    /// The longest silence from the service, and the longest `Retry-After` that is waited for.
    pub timeout: Duration,
    pub retries: u32,
}

impl Default for Patience {
    fn default() -> Self {
        Self { timeout: Duration::from_secs(30), retries: 3 }
    }
}

impl Patience {
    pub const FIRST_PAUSE: Duration = Duration::from_millis(100);
    pub const LONGEST_PAUSE: Duration = Duration::from_secs(10);
    /// Bytes a second below which an upload counts as stalled.
    #[cfg(any(feature = "opendal", feature = "cloudinary"))]
    const SLOWEST_UPLOAD: u64 = 64 * 1024;

    /// Takes `timeout` and `retries`.
    pub fn from_settings(settings: &mut Settings) -> Result<Self> {
        let default = Self::default();
        let timeout = settings.take_period("timeout")?;
        let retries = settings.take_as("retries", "a whole number", |value| value.parse().ok())?;
        Ok(Self {
            timeout: timeout.unwrap_or(default.timeout),
            retries: retries.unwrap_or(default.retries),
        })
    }

    /// The time-out of a call that is silent until `len` bytes have been taken.
    #[cfg(any(feature = "opendal", feature = "cloudinary"))]
    pub fn timeout_for(&self, len: u64) -> Duration {
        self.timeout.saturating_add(Duration::from_secs(len / Self::SLOWEST_UPLOAD))
    }

    /// Repeats `call`, which must be safe to repeat, while it is `Unavailable`.
    pub fn retry<T>(&self, call: impl FnMut() -> Result<T>) -> Result<T> {
        self.retry_while(|error| error.kind() == ErrorKind::Unavailable, call)
    }

    /// Repeats a call that must not take effect twice, while the service is too busy to start it.
    #[cfg(any(feature = "opendal", feature = "cloudinary"))]
    pub fn retry_throttled<T>(&self, call: impl FnMut() -> Result<T>) -> Result<T> {
        let is_throttled =
            |error: &Error| super::Refusal::of(error).is_some_and(super::Refusal::is_throttling);
        self.retry_while(is_throttled, call)
    }

    fn retry_while<T>(
        &self,
        is_passing: impl Fn(&Error) -> bool,
        mut call: impl FnMut() -> Result<T>,
    ) -> Result<T> {
        let mut pause = Self::FIRST_PAUSE;
        for _ in 0..self.retries {
            let error = match call() {
                Err(error) if is_passing(&error) && wait_asked_by(&error) <= self.timeout => error,
                answer => return answer,
            };
            log::debug!("trying again: {error}");
            // Clients that failed together should not come back together.
            let jitter = (crate::temporary::random() % 100) as u32;
            let wait = pause.max(wait_asked_by(&error));
            std::thread::sleep(wait.saturating_add(pause * jitter / 100));
            pause = (pause * 2).min(Self::LONGEST_PAUSE);
        }
        call()
    }
}

#[cfg(feature = "__net")]
fn wait_asked_by(error: &Error) -> Duration {
    super::Refusal::of(error).and_then(|refusal| refusal.retry_after).unwrap_or_default()
}

#[cfg(not(feature = "__net"))]
fn wait_asked_by(_: &Error) -> Duration {
    Duration::ZERO
}
