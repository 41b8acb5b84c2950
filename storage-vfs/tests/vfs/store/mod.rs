//! What containers do on any provider alike. The suite for each provider is in tests/services.

mod downloads;
mod format;
#[cfg(feature = "images")]
mod images;
mod interleavings;
mod keys;
mod paging;
mod pipeline;
mod settings;
mod types;
mod uploads;

use std::fmt::Debug;

use storage_vfs::store::{Container, ContainerSettings, RefusalKind, Settings, Storage};
use storage_vfs::{Memory, Result, Vfs, Walk};

const PNG: &[u8] = b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR";

fn container_on(
    fs: impl Into<Vfs>,
    change: impl FnOnce(ContainerSettings) -> ContainerSettings,
) -> Container {
    let settings = Settings::new().container("docs", |docs| change(docs.provider(fs)));
    Storage::new(settings).unwrap().container("docs").unwrap()
}

/// A container in memory, and what lies under it.
fn container(change: impl FnOnce(ContainerSettings) -> ContainerSettings) -> (Container, Vfs) {
    let fs = Vfs::new(Memory::new());
    (container_on(&fs, change), fs)
}

fn paths(fs: &Vfs) -> Vec<String> {
    fs.walk("", Walk::Files).unwrap().map(|entry| entry.path().to_string()).collect()
}

#[track_caller]
fn refusal(result: Result<impl Debug>) -> (RefusalKind, String) {
    let error = result.unwrap_err();
    let refusal = error.refusal().unwrap_or_else(|| panic!("no refusal: {error}"));
    (refusal.kind(), refusal.message().to_owned())
}
