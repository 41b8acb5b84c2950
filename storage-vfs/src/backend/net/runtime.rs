//! The runtime on which all network calls run.
//!
//! It is ours alone, so a synchronous call works the same inside any async runtime and outside.

use std::io;
use std::sync::{LazyLock, mpsc};

use tokio::runtime::{Builder, Runtime};
use tokio::task::JoinHandle;

use crate::error::{Error, ErrorKind, Result};

/// These threads only move bytes and sign requests.
const MAX_THREADS: usize = 4;

static RUNTIME: LazyLock<io::Result<Runtime>> = LazyLock::new(|| {
    let threads = std::thread::available_parallelism().map_or(1, usize::from).min(MAX_THREADS);
    Builder::new_multi_thread().worker_threads(threads).thread_name("vfs-net").enable_all().build()
});

/// Runs `call` to its end, while this thread waits. `call` must not call `run` itself, which would
/// block a worker.
pub(crate) fn run<T: Send + 'static>(call: impl Future<Output = T> + Send + 'static) -> Result<T> {
    let (sender, receiver) = mpsc::sync_channel(1);
    spawn(async move { sender.send(call.await).is_ok() })?;
    receiver.recv().map_err(|_| Error::new(ErrorKind::Other, "the service's client panicked"))
}

/// Starts `call`, and does not wait.
pub(crate) fn spawn<T: Send + 'static>(
    call: impl Future<Output = T> + Send + 'static,
) -> Result<JoinHandle<T>> {
    let runtime = RUNTIME.as_ref().map_err(|cause| {
        Error::new(ErrorKind::Other, format!("cannot start threads for the network: {cause}"))
    })?;
    Ok(runtime.spawn(call))
}
