//! Tells the next build that this build read a live embed; see the macro's `track/marker.rs`.

use std::{env, fs};

pub(super) fn write_if_run_by_a_build(marker: &str) {
    if marker.is_empty() {
        return;
    }
    let program = env::current_exe().unwrap_or_default();
    let name = program.file_stem().unwrap_or_default().to_string_lossy().replace('_', "-");
    // A procedural macro runs inside the compiler.
    if matches!(&*name, "rustc" | "clippy-driver") || name.starts_with("build-script-") {
        // It fails if the file is gone with its folder, and cargo takes that for a change too.
        let _ = fs::write(marker, "read");
    }
}
