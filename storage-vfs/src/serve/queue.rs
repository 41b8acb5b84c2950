//! Hands answers to tokio's blocking pool in batches. Waking a thread for each takes longer than
//! reading a small file.
//!
//! While a job waits, a thread is always on its way, so a job that blocks holds up no other.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use tokio::runtime::Handle;
use tokio::sync::oneshot;

use super::blocking::{lost, unblock};
use crate::error::Result;

type Job = Box<dyn FnOnce() + Send>;

#[derive(Clone, Default)]
pub(super) struct Queue(Arc<Mutex<State>>);

#[derive(Default)]
struct State {
    jobs: VecDeque<Job>,
    is_thread_coming: bool,
}

impl Queue {
    /// As [`unblock`].
    pub async fn run<T: Send + 'static>(
        &self,
        work: impl FnOnce() -> Result<T> + Send + 'static,
    ) -> Result<T> {
        let Ok(runtime) = Handle::try_current() else { return unblock(work).await };
        let (sender, receiver) = oneshot::channel();
        {
            let mut state = self.lock();
            state.jobs.push_back(Box::new(move || drop(sender.send(work()))));
            self.call_thread(state, &runtime);
        }
        receiver.await.map_err(|_| lost())?
    }

    fn lock(&self) -> MutexGuard<'_, State> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn call_thread(&self, mut state: MutexGuard<'_, State>, runtime: &Handle) {
        if !state.jobs.is_empty() && !std::mem::replace(&mut state.is_thread_coming, true) {
            drop(state);
            let call = Call(Some(self.clone()));
            runtime.spawn_blocking(move || call.arrive());
        }
    }
}

/// A thread that is on its way.
struct Call(Option<Queue>);

impl Call {
    fn arrive(mut self) {
        let (Some(queue), runtime) = (self.0.take(), Handle::current()) else { return };
        let mut state = queue.lock();
        state.is_thread_coming = false;
        while let Some(job) = state.jobs.pop_front() {
            queue.call_thread(state, &runtime);
            job();
            state = queue.lock();
        }
    }
}

impl Drop for Call {
    /// A runtime that shuts down sends no thread. The jobs fail rather than wait for ever.
    fn drop(&mut self) {
        if let Some(queue) = self.0.take() {
            let abandoned = std::mem::take(&mut *queue.lock());
            drop(abandoned);
        }
    }
}
