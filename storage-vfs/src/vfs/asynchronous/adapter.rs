//! Driving a sync file or writer from async code.

use std::pin::Pin;
use std::task::{Context, Poll, ready};

use tokio::runtime::Handle;
use tokio::task::JoinHandle;

use crate::error::{Error, ErrorKind, Result};
use crate::vfs::blocking::{join_error, run, runtime};

/// A file or writer that moves to the blocking pool for each step, and holds no thread in between.
pub(super) struct BlockingAdapter<T: Send + 'static, R: Send + 'static> {
    state: State<T, R>,
    may_block: bool,
}

enum State<T, R> {
    Idle(Box<T>),
    Busy(JoinHandle<(Box<T>, R)>),
    Lost,
}

impl<T: Send, R: Send> BlockingAdapter<T, R> {
    pub fn new(value: T, may_block: bool) -> Self {
        Self { state: State::Idle(Box::new(value)), may_block }
    }

    /// Waits for the step that is under way, if there is one, and gives its result.
    pub fn poll_step(&mut self, context: &mut Context<'_>) -> Poll<Result<Option<R>>> {
        let State::Busy(task) = &mut self.state else { return Poll::Ready(Ok(None)) };
        let joined = ready!(Pin::new(task).poll(context));
        self.state = State::Lost;
        let (value, result) = joined.map_err(join_error)?;
        self.state = State::Idle(value);
        Poll::Ready(Ok(Some(result)))
    }

    /// Starts a step, once the last has [ended](Self::poll_step). Gives its result if it ran in
    /// place.
    pub fn start_step(
        &mut self,
        step: impl FnOnce(&mut T) -> R + Send + 'static,
    ) -> Result<Option<R>> {
        if let (State::Idle(value), false) = (&mut self.state, self.may_block) {
            return Ok(Some(step(value)));
        }
        let runtime = runtime()?;
        let mut value = self.take()?;
        self.state = State::Busy(runtime.spawn_blocking(move || {
            let result = step(&mut value);
            (value, result)
        }));
        Ok(None)
    }

    /// Runs a last step that uses the value up, once the one before has [ended](Self::poll_step).
    pub async fn finish<U: Send + 'static>(
        mut self,
        step: impl FnOnce(T) -> Result<U> + Send + 'static,
    ) -> Result<U> {
        let value = self.take()?;
        run(self.may_block, |_| step(*value)).await
    }

    fn take(&mut self) -> Result<Box<T>> {
        match std::mem::replace(&mut self.state, State::Lost) {
            State::Idle(value) => Ok(value),
            _ => Err(Error::new(ErrorKind::Other, "an earlier step was lost")),
        }
    }
}

impl<T: Send, R: Send> Drop for BlockingAdapter<T, R> {
    /// Abandoning an upload may wait for the network, so that too belongs on the pool.
    fn drop(&mut self) {
        let (true, Ok(runtime)) = (self.may_block, Handle::try_current()) else { return };
        match std::mem::replace(&mut self.state, State::Lost) {
            State::Idle(value) => drop(runtime.spawn_blocking(|| drop(value))),
            State::Busy(task) => drop(runtime.spawn(async {
                let finished = task.await;
                tokio::task::spawn_blocking(|| drop(finished));
            })),
            State::Lost => {}
        }
    }
}
