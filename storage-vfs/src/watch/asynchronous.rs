//! Watching from async code.

use super::{ChangeToken, Fresh, FreshError, WatchGuard};
use crate::change::Change;
use crate::error::Result;
use crate::vfs::{AsyncVfs, Vfs, blocking};

impl AsyncVfs {
    /// As [`Vfs::watch`]. The token can be awaited.
    ///
    /// # Errors
    ///
    /// As [`Vfs::watch`].
    pub async fn watch(&self, glob: &str) -> Result<ChangeToken> {
        self.call(glob, Vfs::watch).await
    }

    /// As [`Vfs::on_change`].
    ///
    /// # Errors
    ///
    /// As [`Vfs::on_change`].
    pub async fn on_change(
        &self,
        glob: &str,
        callback: impl FnMut(&[Change]) + Send + 'static,
    ) -> Result<WatchGuard> {
        self.call(glob, |fs, glob| fs.on_change(glob, callback)).await
    }

    /// As [`Vfs::keep_fresh`]. `load` is sync code, and the first load runs off the async threads.
    ///
    /// # Errors
    ///
    /// As [`Vfs::keep_fresh`].
    pub async fn keep_fresh<T: Send + Sync + 'static, E: Send + Sync + 'static>(
        &self,
        glob: &str,
        load: impl FnMut(&Vfs) -> Result<T, E> + Send + 'static,
    ) -> Result<Fresh<T, E>, FreshError<E>> {
        let (fs, glob) = (self.as_sync().clone(), glob.to_owned());
        let started = blocking::run(true, move |_| Ok(fs.keep_fresh(&glob, load))).await;
        started.map_err(FreshError::Watch)?
    }
}
