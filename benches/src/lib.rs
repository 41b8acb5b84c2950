//! What the benchmarks share.

#[cfg(feature = "s3")]
pub mod bucket;

/// The value below which `share` of the samples lie: 0.5 is the median.
pub fn percentile(samples: &[f64], share: f64) -> f64 {
    let mut sorted = samples.to_vec();
    sorted.sort_by(f64::total_cmp);
    sorted[((sorted.len() - 1) as f64 * share).round() as usize]
}

/// A number in Linux's `/proc/PROCESS/status`, such as `Threads`. `process` may be `self`.
pub fn status(process: impl std::fmt::Display, field: &str) -> f64 {
    let status = std::fs::read_to_string(format!("/proc/{process}/status")).expect("no /proc");
    let line = status.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':'));
    line.and_then(|line| line.split_whitespace().next()?.parse().ok()).expect("no such field")
}

/// The memory of a process: `VmRSS` now, or `VmHWM` at its peak.
pub fn megabytes(process: impl std::fmt::Display, field: &str) -> f64 {
    status(process, field) * 1024.0 / 1e6
}
