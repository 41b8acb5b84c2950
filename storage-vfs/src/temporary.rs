//! The names of unfinished writes. No path reads, lists, writes or watches them.

const PREFIX: &str = ".storage-vfs-tmp-";

/// Whether any name in `path` is that of an unfinished write.
pub(crate) fn is_temporary(path: &str) -> bool {
    // Any letter case, because a disk or a server may ignore it.
    let starts_so = |name: &str| {
        name.get(..PREFIX.len()).is_some_and(|start| start.eq_ignore_ascii_case(PREFIX))
    };
    path.split('/').any(starts_so)
}

/// A name that no other write, in any process, will pick.
#[allow(dead_code, reason = "only some features have providers that need one")]
pub(crate) fn temporary_name() -> String {
    format!("{PREFIX}{:016x}", random())
}

/// The end of a lock file's name.
#[allow(dead_code, reason = "only some features and systems have lock files")]
pub(crate) const LOCK: &str = "-lock";

/// The name that every process picks for `purpose`.
#[cfg(all(any(unix, windows), feature = "store"))]
pub(crate) fn shared_temporary_name(purpose: &str) -> String {
    format!("{PREFIX}{purpose}")
}

pub(crate) fn random() -> u64 {
    std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), ())
}
