//! The arguments of `embed!`. A macro crate exports no functions, so its source is compiled here.

#![no_main]
#![allow(dead_code)]

#[path = "../../storage-embed-macros/src/mode.rs"]
mod mode;
#[path = "../../storage-embed-macros/src/options.rs"]
mod options;
#[path = "../../storage-embed-macros/src/origin.rs"]
mod origin;
#[path = "../../storage-embed-macros/src/variables.rs"]
mod variables;

use storage_rules::glob::Glob;

libfuzzer_sys::fuzz_target!(|input: &str| {
    let Ok(options) = syn::parse_str::<options::Options>(input) else { return };
    let _ = variables::Variables::default().expand(&options.folder.value());
    // Dev mode parses them again, and counts on it.
    assert!(options.include.iter().all(|glob| Glob::new(&glob.literal.value()).is_ok()));
    assert!(options.exclude.iter().all(|glob| Glob::exclusion(&glob.literal.value()).is_ok()));
});
