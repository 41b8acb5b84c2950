//! Looking up paths in other layers, off the thread that reports a change, so that a layer that
//! does not respond holds up no watcher.
//!
//! One thread reports the changes in order. It hands the lookups to a second, so that it can stop
//! waiting for them. A change that gets no answer in time is reported as it came.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex};
use std::time::{Duration, Instant};

use super::lookup_thread::{LookUp, LookupThread};
use crate::change::Change;
use crate::provider::Subscriber;
use crate::sync::{catch_panic, lock, spawn_thread};

/// How long the lookups for one change may take.
const TIMEOUT: Duration = Duration::from_secs(1);
/// How long a change may wait behind others. This bounds the queue when a layer is only slow.
const LONGEST_BACKLOG: Duration = Duration::from_secs(10);
/// How long a writer waits for its change to be reported.
const WRITER_TIMEOUT: Duration = Duration::from_millis(200);

/// Dropping it ends the reports. It has threads only while there are changes.
pub(super) struct Queue(Arc<Shared>);

struct Shared {
    subscriber: Subscriber,
    look_up: Arc<LookUp>,
    state: Mutex<State>,
    emptied: Condvar,
    /// The thread whose lookup has timed out, for as long as that has not returned.
    stuck: Mutex<Option<LookupThread>>,
}

#[derive(Default)]
struct State {
    changes: VecDeque<(Change, Instant)>,
    is_running: bool,
    /// Whether a writer's wait has timed out since the queue was last empty.
    is_slow: bool,
}

impl Queue {
    /// `look_up` gives what to report for a change.
    pub fn new(
        subscriber: Subscriber,
        look_up: impl Fn(Change) -> Vec<Change> + Send + Sync + 'static,
    ) -> Self {
        let (state, emptied, stuck) = Default::default();
        Self(Arc::new(Shared { subscriber, look_up: Arc::new(look_up), state, emptied, stuck }))
    }

    pub fn push(&self, change: Change) {
        let mut state = lock(&self.0.state);
        state.changes.push_back((change, Instant::now()));
        if std::mem::replace(&mut state.is_running, true) {
            return;
        }
        drop(state);
        let shared = Arc::clone(&self.0);
        if spawn_thread("vfs-layers", Box::new(move || shared.run())).is_err() {
            self.0.run();
        }
    }

    /// Waits until every change is reported, but no longer than `WRITER_TIMEOUT`, and not at all after
    /// such a wait has timed out.
    pub fn wait_briefly(&self) {
        let is_worth_it = |state: &mut State| state.is_running && !state.is_slow;
        let waited =
            self.0.emptied.wait_timeout_while(lock(&self.0.state), WRITER_TIMEOUT, is_worth_it);
        if let Ok((mut state, _)) = waited {
            state.is_slow = state.is_running;
        }
    }
}

impl Drop for Queue {
    fn drop(&mut self) {
        lock(&self.0.state).changes.clear();
    }
}

impl Shared {
    fn run(&self) {
        let mut lookups = None;
        while let Some((change, since)) = self.next() {
            let is_in_time = since.elapsed() < LONGEST_BACKLOG;
            let shown =
                is_in_time.then(|| self.look_up_with_timeout(&mut lookups, &change)).flatten();
            for change in shown.unwrap_or_else(|| vec![change]) {
                catch_panic(|| self.subscriber.report(change));
            }
        }
    }

    fn next(&self) -> Option<(Change, Instant)> {
        let mut state = lock(&self.state);
        let next = state.changes.pop_front();
        if next.is_none() {
            *state = State::default();
            self.emptied.notify_all();
        }
        next
    }

    /// `None` if a layer does not respond in time, or panics.
    fn look_up_with_timeout(
        &self,
        lookups: &mut Option<LookupThread>,
        change: &Change,
    ) -> Option<Vec<Change>> {
        let mut stuck = lock(&self.stuck);
        if stuck.as_ref().is_some_and(LookupThread::is_busy) {
            return None;
        }
        *stuck = None;
        let thread = lookups.take().or_else(|| LookupThread::start(Arc::clone(&self.look_up)))?;
        let shown = thread.look_up(change.clone(), TIMEOUT);
        *(if shown.is_some() { lookups } else { &mut *stuck }) = Some(thread);
        shown
    }
}
