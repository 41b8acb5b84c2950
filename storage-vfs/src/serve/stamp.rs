//! Telling with one `stat` that nothing has changed at a path on disk.
//!
//! Only a local disk on Linux is trusted with this. Over a network, `stat` may give old times
//! where opening the file would not, and may wait for long.

use std::path::{Path, PathBuf};
use std::time::{Duration, SystemTime, UNIX_EPOCH};

/// A file as it was, or the innermost folder on the way to a file that was missing.
#[derive(PartialEq)]
pub(super) struct Stamp {
    path: PathBuf,
    identity: Identity,
}

#[derive(PartialEq)]
struct Identity {
    device: u64,
    inode: u64,
    /// The time of the last change, which no program can set back.
    changed: Duration,
}

/// Why there is no stamp.
pub(super) enum NoStamp {
    /// The path has just changed, or cannot be read.
    NotYet,
    /// It lies on a disk whose `stat` may be out of date.
    UntrustedDisk,
}

impl Stamp {
    /// Whatever is at `path`, provided that it has not changed since before `since`.
    pub fn take(path: &Path, since: SystemTime) -> Result<Self, NoStamp> {
        // Not `exists`: what a dangling link leads to could appear with no change to its folder.
        let path = path.ancestors().find(|path| path.symlink_metadata().is_ok());
        let path = path.ok_or(NoStamp::NotYet)?;
        if !system::is_local(path).ok_or(NoStamp::NotYet)? {
            return Err(NoStamp::UntrustedDisk);
        }
        let identity = system::identity(path).ok_or(NoStamp::NotYet)?;
        // A second change within one tick of the disk's clock would get the same time.
        let tick =
            Duration::from_millis(if identity.changed.subsec_nanos() == 0 { 3000 } else { 50 });
        if UNIX_EPOCH + identity.changed + tick > since {
            return Err(NoStamp::NotYet);
        }
        Ok(Self { path: path.to_owned(), identity })
    }

    pub fn is_current(&self) -> bool {
        system::identity(&self.path).is_some_and(|now| now == self.identity)
    }
}

#[cfg(all(target_os = "linux", feature = "physical"))]
mod system {
    use std::os::unix::fs::MetadataExt;

    use super::*;

    pub fn identity(path: &Path) -> Option<Identity> {
        let found = path.metadata().ok()?;
        let changed =
            Duration::new(found.ctime().try_into().ok()?, found.ctime_nsec().try_into().ok()?);
        Some(Identity { device: found.dev(), inode: found.ino(), changed })
    }

    pub fn is_local(path: &Path) -> Option<bool> {
        const EXT4: u32 = 0xEF53;
        const XFS: u32 = 0x5846_5342;
        const BTRFS: u32 = 0x9123_683E;
        const F2FS: u32 = 0xF2F5_2010;
        const ZFS: u32 = 0x2FC1_2FC1;
        const TMPFS: u32 = 0x0102_1994;
        const OVERLAY: u32 = 0x794C_7630;
        let kind = rustix::fs::statfs(path).ok()?.f_type as u32;
        Some(matches!(kind, EXT4 | XFS | BTRFS | F2FS | ZFS | TMPFS | OVERLAY))
    }
}

#[cfg(not(all(target_os = "linux", feature = "physical")))]
mod system {
    use super::*;

    pub fn identity(_: &Path) -> Option<Identity> {
        None
    }

    pub fn is_local(_: &Path) -> Option<bool> {
        Some(false)
    }
}
