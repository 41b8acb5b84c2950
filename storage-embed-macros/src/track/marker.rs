//! Finds out that a build script or a procedural macro reads a live embed of another crate.
//!
//! Nothing tells a library's compiler who will call it. So a live embed includes an empty file,
//! and writes to that file if it is ever read during a build. Cargo then compiles the library
//! again, and from then on the embed's files are tracked.

use std::{fs, io};

use crate::macro_call::{MacroCall, backdate, path_to_string};

/// The path of the empty file, or `None` once it has been written to.
pub fn unwritten_marker(call: &MacroCall) -> io::Result<Option<String>> {
    // Beside the call's folder, which is emptied each time.
    let path = call.folder.with_extension("read-by-build");
    if path.metadata().is_ok_and(|marker| marker.len() > 0) {
        return Ok(None);
    }
    backdate(&fs::File::create(&path)?)?;
    path_to_string(&path).map(Some)
}
