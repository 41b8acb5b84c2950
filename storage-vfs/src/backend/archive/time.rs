//! The timestamps of archive formats. One that the system cannot represent is `None`.

use std::time::{Duration, SystemTime, UNIX_EPOCH};

pub(super) fn from_unix(seconds: u64) -> Option<SystemTime> {
    const YEAR_10000: u64 = 253_402_300_800;
    UNIX_EPOCH.checked_add(Duration::from_secs(seconds)).filter(|_| seconds < YEAR_10000)
}

/// Windows counts tenths of microseconds from 1601.
#[cfg(any(feature = "zip", feature = "sevenz", feature = "ntfs"))]
pub(super) fn from_windows(ticks: u64) -> Option<SystemTime> {
    const PER_SECOND: u64 = 10_000_000;
    let whole = from_unix((ticks / PER_SECOND).checked_sub(11_644_473_600)?)?;
    whole.checked_add(Duration::from_nanos(ticks % PER_SECOND * 100))
}
