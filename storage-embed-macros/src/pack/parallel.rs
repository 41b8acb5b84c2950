//! Work on every core. Macros run unoptimised, so it pays even for hashing.

use std::cmp::Reverse;
use std::sync::OnceLock;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use crate::select::SourceFile;

/// The result of `work` for each file, in order.
pub fn map<T: Send + Sync>(files: &[SourceFile], work: impl Fn(&SourceFile) -> T + Sync) -> Vec<T> {
    // The largest go first, so that no core is left with one at the end.
    let mut queue: Vec<usize> = (0..files.len()).collect();
    queue.sort_by_cached_key(|&index| Reverse(files[index].metadata.len()));
    let results: Vec<OnceLock<T>> = files.iter().map(|_| OnceLock::new()).collect();
    let next = AtomicUsize::new(0);
    let drain = || {
        while let Some(&index) = queue.get(next.fetch_add(1, Ordering::Relaxed)) {
            results[index].get_or_init(|| work(&files[index]));
        }
    };
    thread::scope(|scope| {
        for _ in 1..thread::available_parallelism().map_or(1, usize::from).min(files.len()) {
            // A thread that cannot start leaves its share to the others.
            let _ = thread::Builder::new().stack_size(16 << 20).spawn_scoped(scope, drain);
        }
        drain();
    });
    results.into_iter().filter_map(OnceLock::into_inner).collect()
}
