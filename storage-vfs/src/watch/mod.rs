//! Changes, and how they travel from a provider to whoever waits for them.
//!
//! A provider reports to a [`Subscriber`]. One that is not told of changes keeps a `Watcher`,
//! which compares its files with a snapshot. Scopes, mounts and layers pass reports upwards, and
//! at the top a glob picks those that fire a token or join a callback's burst.

mod change;
mod outbox;
pub(crate) mod poll;
mod subscriber;

#[cfg(feature = "watch")]
mod burst;
#[cfg(feature = "watch")]
mod callback;
#[cfg(feature = "watch")]
mod fresh;
#[cfg(feature = "watch")]
mod guard;
#[cfg(feature = "watch")]
mod matching;
#[cfg(feature = "watch")]
mod token;
#[cfg(feature = "watch")]
pub(crate) mod watcher;

pub use change::{Change, ChangeKind};
pub(crate) use outbox::Outbox;
pub(crate) use subscriber::Listener;
pub use subscriber::{Subscriber, Subscription};
#[cfg(feature = "watch")]
pub use {
    fresh::{Fresh, FreshError},
    guard::WatchGuard,
    token::ChangeToken,
};

/// A panic in one callback must not disable watching for the others.
pub(crate) fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}
