//! Tells cargo what the result depends on. On stable Rust a macro can do that only by generating
//! `include_bytes!` and `option_env!` calls, whose arguments rustc lists in its dep-info.

mod links;
mod marker;
mod plan;

use std::time::{Duration, SystemTime};
use std::{fs, io};

pub use links::link_folders;
pub use marker::unwritten_marker;
use proc_macro2::TokenStream;
use quote::quote;

use crate::compiler::Compiler;
use crate::folder::Folder;
use crate::macro_call::{MacroCall, path_to_string};
use crate::select::{Selected, SourceFile};

/// Rebuilds when one of these variables changes.
pub fn variables(names: &[String]) -> TokenStream {
    quote!(const _: () = { #(let _ = __runtime::option_env!(#names);)* };)
}

/// Rebuilds when a file is edited or removed and, where folders can be tracked, added.
pub fn files(
    folder: &Folder,
    selected: &Selected,
    package: &std::path::Path,
    compiler: &Compiler,
    call: &MacroCall,
) -> io::Result<TokenStream> {
    if links::can_track(compiler) {
        let (small, rest): (Vec<_>, Vec<_>) =
            selected.files.iter().partition(|file| is_quicker_to_include(file));
        let watches = plan::watches(folder, &rest, &selected.links, package, &compiler.out_dir())?;
        let mut code = links::track(&watches, call)?;
        code.extend(include_files(small.iter().filter_map(|file| file.on_disk.to_str())));
        return Ok(code);
    }
    // Dep-info has one path a line.
    let paths = selected.files.iter().filter_map(|file| file.on_disk.to_str());
    let paths = paths.filter(|path| !path.contains('\n'));
    Ok(include_files(paths))
}

/// Whether rustc reads the file in less time than it takes to make a placeholder for it.
fn is_quicker_to_include(file: &SourceFile) -> bool {
    file.metadata.len() <= 8 << 10 && file.on_disk.to_str().is_some_and(plan::fits_in_dep_info)
}

/// Rebuilds next time in any case, by including a file that is newer than the start of this build.
pub fn always_rebuild(call: &MacroCall) -> io::Result<TokenStream> {
    let path = call.folder.join("always");
    // The disk's clock may be too coarse to tell the two apart.
    fs::File::create(&path)?.set_modified(SystemTime::now() + Duration::from_secs(2))?;
    Ok(include_files([path_to_string(&path)?.as_str()].into_iter()))
}

/// Rebuilds when one of these files, which rustc reads, is edited or removed.
pub fn include_files<'a>(paths: impl Iterator<Item = &'a str>) -> TokenStream {
    // Macros run unoptimised, so the compiler parses this text sooner than `quote!` could build it.
    let calls: String = paths.map(|path| format!("__runtime::include_bytes!({path:?});")).collect();
    let calls: TokenStream = calls.parse().expect("a string's `Debug` form is a literal");
    // One constant for all: one for each file is more than twice as slow.
    quote!(const _: () = { #calls };)
}

/// Keeps a compiler cache from ever finding this crate. Its key covers the content of included
/// files but not their names, and a hit would skip the blob and the links that a build leaves.
pub fn force_cache_miss() -> TokenStream {
    let random = std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), ());
    variables(&[format!("STORAGE_EMBED_UNCACHED_{random:X}")])
}
