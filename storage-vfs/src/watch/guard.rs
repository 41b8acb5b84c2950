//! How long a callback lives, and where it runs.

use std::fmt;
use std::sync::{Arc, Mutex};

use crate::sync::{catch_panic, lock, spawn_thread};

/// Keeps a callback registered until it is dropped.
///
/// Dropping it does not wait for a call that is under way, so it is safe anywhere, in the callback
/// itself too.
///
/// ```
/// use storage_vfs::{ChangeKind, Memory, Vfs};
///
/// let fs = Vfs::new(Memory::new());
/// let (sender, calls) = std::sync::mpsc::channel();
/// let guard = fs.on_change("*.css", move |changes| _ = sender.send(changes[0].kind()))?;
/// fs.write("site.css", "body {}")?;
/// assert_eq!(calls.recv(), Ok(ChangeKind::Created));
/// drop(guard);
/// # Ok::<(), storage_vfs::Error>(())
/// ```
#[must_use = "dropping the guard unregisters the callback; keep it, or call `detach`"]
pub struct WatchGuard {
    unregister: Option<Box<dyn FnOnce() + Send + Sync>>,
    can_fire: bool,
}

impl WatchGuard {
    /// The callback must keep its own subscription alive, so that `unregister` can be forgotten.
    pub(super) fn new(unregister: impl FnOnce() + Send + Sync + 'static) -> Self {
        Self { unregister: Some(Box::new(unregister)), can_fire: true }
    }

    /// The guard of a callback that has run already, or never will.
    pub(super) fn inert() -> Self {
        Self { unregister: None, can_fire: false }
    }

    /// False if the callback was not kept: the files never change, or its token had fired already.
    pub fn can_fire(&self) -> bool {
        self.can_fire
    }

    /// Leaves the callback registered for good.
    pub fn detach(mut self) {
        self.unregister = None;
    }
}

impl Drop for WatchGuard {
    fn drop(&mut self) {
        if let Some(unregister) = self.unregister.take() {
            unregister();
        }
    }
}

impl fmt::Debug for WatchGuard {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("WatchGuard").field("can_fire", &self.can_fire).finish()
    }
}

/// Runs callbacks on a thread that ends with them, so that a slow one holds up no provider.
pub(super) fn spawn_callback_thread(callbacks: impl FnOnce() + Send + 'static) {
    let job = Arc::new(Mutex::new(Some(callbacks)));
    let run = move || {
        let callbacks = lock(&job).take();
        callbacks.map(catch_panic);
    };
    // If no thread can be started, they run here: that delays other reports, but loses none.
    if spawn_thread("vfs-callback", Box::new(run.clone())).is_err() {
        run();
    }
}
