//! Gives each crate that depends on this one a search path for native libraries.
//!
//! Under LTO, `embed!` has rustc bundle the blob into the rlib as a static library. It names that
//! library by an absolute path, but rustc looks for none unless it has some search path, and a
//! macro cannot add one.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    if let Ok(folder) = std::env::var("OUT_DIR") {
        println!("cargo::rustc-link-search=native={folder}");
    }
}
