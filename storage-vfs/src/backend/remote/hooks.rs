//! What a copy or a move asks of a `Remote` beyond the trait.

use super::Remote;
use crate::error::{ErrorKind, Result};
use crate::path::VfsPath;
use crate::provider::{Destination, Hooks};

impl Hooks for Remote {
    fn invalidate(&self, path: &VfsPath) {
        self.forget(path);
    }

    /// Copies on the server, if the destination is another handle to the same bucket.
    fn copy_to(&self, from: &VfsPath, to: Destination<'_>) -> Result<()> {
        let target: &Self = to.provider.downcast_ref().ok_or(ErrorKind::Unsupported)?;
        let store = |remote: &Self| remote.client.service.public_url("");
        let is_same_store = store(self).is_some() && store(self) == store(target);
        if !(is_same_store && target.client.is_object_store && target.client.capability.copy) {
            return Err(ErrorKind::Unsupported.into());
        }
        let outcome = target.client.copy_from(&self.client, from, to.path, to.overwrite);
        target.forget(to.path);
        outcome.map_err(|error| match error.kind() {
            // The target's credentials may not reach the source, which has its own.
            ErrorKind::PermissionDenied => ErrorKind::Unsupported.into(),
            _ => error,
        })
    }
}
