//! Keeping slow work off the async threads.

use tokio::runtime::Handle;
use tokio::sync::oneshot;

use crate::error::{Error, ErrorKind, Result};

/// The kind of thread that an answer is being worked out on.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Thread {
    Async,
    Blocking,
}

/// Why an answer was not finished.
pub(super) enum Stop {
    /// Slow work lies ahead, so the answer must start again on a blocking thread.
    WouldBlock,
    /// The file was replaced between two looks at it, so the answer must start again.
    Changed,
    Failed(Error),
}

impl Thread {
    /// Stops an answer that must not do slow work here.
    pub fn may_block(self) -> Result<(), Stop> {
        if self == Self::Blocking { Ok(()) } else { Err(Stop::WouldBlock) }
    }
}

impl<E: Into<Error>> From<E> for Stop {
    fn from(error: E) -> Self {
        Self::Failed(error.into())
    }
}

impl Stop {
    /// The error, for a caller that ran on [`Thread::Blocking`].
    pub fn into_error(self) -> Error {
        match self {
            Self::Failed(error) => error,
            Self::Changed => Error::new(ErrorKind::Unavailable, "it changed while it was read"),
            Self::WouldBlock => unreachable!("a blocking thread may block"),
        }
    }
}

/// Runs `work` on tokio's blocking pool, or under another executor on a thread of its own.
pub(super) async fn unblock<T: Send + 'static>(
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Result<T> {
    let outcome = match Handle::try_current() {
        Ok(runtime) => runtime.spawn_blocking(work).await.ok(),
        Err(_) => {
            let (sender, receiver) = oneshot::channel();
            std::thread::Builder::new().spawn(move || drop(sender.send(work())))?;
            receiver.await.ok()
        }
    };
    outcome.ok_or_else(lost)?
}

pub(super) fn lost() -> Error {
    Error::new(ErrorKind::Other, "the read panicked or was cancelled")
}
