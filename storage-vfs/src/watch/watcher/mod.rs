//! The thread that finds a provider's changes, for all of its subscribers.
//!
//! Events and polling share everything but the reason to look. An event is only a hint: the
//! change that is reported is the difference between a snapshot and what is there now.

#![cfg_attr(not(feature = "physical"), allow(dead_code, unused_imports))]

mod schedule;
mod snapshot;
mod source;

use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, Condvar, Mutex, PoisonError};
use std::time::Instant;
use std::{fmt, thread};

use self::schedule::Schedule;
pub(crate) use self::source::{Found, Hint, Method, Source, Stage};
use super::guard::contain;
use crate::error::Result;
use crate::provider::{Subscriber, Subscription};
use crate::sync::lock;

/// Runs from the first subscription until a moment after the last. Clones share one thread.
#[derive(Clone, Default)]
pub(crate) struct Watcher(Arc<Owner>);

/// The provider's hold. Once it is gone nobody can subscribe, so there is no reason to linger.
#[derive(Default)]
struct Owner(Arc<Shared>);

#[derive(Default)]
struct Shared {
    /// `Some` exactly while the thread runs.
    schedule: Mutex<Option<Schedule>>,
    bell: Bell,
    is_orphaned: AtomicBool,
}

/// Wakes the thread. Ringing never waits for it.
#[derive(Clone, Default)]
pub(crate) struct Bell(Arc<(Mutex<bool>, Condvar)>);

struct Membership {
    subscriber: Option<Arc<Subscriber>>,
    bell: Bell,
}

impl Watcher {
    /// `start` is called unless the thread is running. Its source rings the bell for new hints.
    pub fn subscribe(
        &self,
        subscriber: Subscriber,
        start: impl FnOnce(Bell) -> Result<Box<dyn Source>>,
    ) -> Result<Subscription> {
        let shared = &self.0.0;
        let subscriber = Arc::new(subscriber);
        // Made first, so that it rings however this call ends.
        let membership =
            Membership { subscriber: Some(Arc::clone(&subscriber)), bell: shared.bell.clone() };
        let mut running = lock(&shared.schedule);
        let schedule = match &mut *running {
            Some(schedule) => schedule,
            None => {
                let schedule = Schedule::new(start(shared.bell.clone())?);
                let shared = Arc::clone(shared);
                thread::Builder::new().name("vfs-watcher".into()).spawn(move || shared.run())?;
                running.insert(schedule)
            }
        };
        schedule.admit(&subscriber)?;
        shared.bell.ring();
        Ok(Subscription::new(membership))
    }
}

impl Shared {
    fn run(&self) {
        loop {
            let mut running = lock(&self.schedule);
            let Some(schedule) = &mut *running else { return };
            let deliveries = contain(|| schedule.advance()).unwrap_or_default();
            let may_return = schedule.is_lingering() && !self.is_orphaned.load(Ordering::SeqCst);
            if !schedule.has_subscribers() && !may_return {
                *running = None;
                return;
            }
            let due = schedule.next_due();
            drop(running);

            for (subscriber, changes) in deliveries {
                let Some(subscriber) = subscriber.upgrade() else { continue };
                for change in changes {
                    contain(|| subscriber.report(change));
                }
            }
            self.bell.wait(due);
        }
    }
}

impl Bell {
    pub fn ring(&self) {
        let (has_rung, rung) = &*self.0;
        if !std::mem::replace(&mut *lock(has_rung), true) {
            rung.notify_one();
        }
    }

    fn wait(&self, until: Option<Instant>) {
        let (has_rung, rung) = &*self.0;
        let rest = until.map(|until| until.saturating_duration_since(Instant::now()));
        let rest = rest.unwrap_or(std::time::Duration::MAX);
        let waited = rung.wait_timeout_while(lock(has_rung), rest, |has_rung| !*has_rung);
        *waited.unwrap_or_else(PoisonError::into_inner).0 = false;
    }
}

impl Drop for Membership {
    fn drop(&mut self) {
        // The thread must find it gone when it wakes. If the thread is using it, the ring stands
        // until the next wait.
        self.subscriber = None;
        self.bell.ring();
    }
}

impl Drop for Owner {
    fn drop(&mut self) {
        self.0.is_orphaned.store(true, Ordering::SeqCst);
        self.0.bell.ring();
    }
}

impl fmt::Debug for Watcher {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Watcher").finish_non_exhaustive()
    }
}
