//! Runs the steps of `embed!`.

use std::fmt::Display;
use std::io;
use std::path::PathBuf;

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;
use syn::{Error, Result};

use crate::blob::Route;
use crate::compiler::{Compiler, Job};
use crate::folder::Folder;
use crate::macro_call::{MacroCall, path_to_string};
use crate::mode::{BuildContext, Mode};
use crate::options::Options;
use crate::origin::Origin;
use crate::variables::Variables;
use crate::{generate, live_paths, pack, select, track};

/// `input` is `$crate`, then `development` or `release`, then what the user wrote.
pub fn expand(input: TokenStream, has_live_feature: bool) -> TokenStream {
    let mut tokens = input.into_iter();
    let (Some(krate), Some(TokenTree::Ident(profile))) = (tokens.next(), tokens.next()) else {
        return quote!(::core::compile_error!("call `storage_embed::embed!` instead"));
    };
    let compiler = Compiler::current();
    let is_for_development = profile == "development" && !compiler.is_build_script_or_proc_macro();
    let build = BuildContext { is_for_development, has_live_feature };
    let mut variables = Variables::default();
    let (items, manifest) = syn::parse2(tokens.collect())
        .and_then(|options| items_and_manifest(&options, build, &compiler, &mut variables))
        .unwrap_or_else(|error| (error.into_compile_error(), generate::stub()));
    let variables = track::variables(&variables.names);
    generate::embedded(&krate, quote!(#items #variables), manifest)
}

fn items_and_manifest(
    options: &Options,
    build: BuildContext,
    compiler: &Compiler,
    variables: &mut Variables,
) -> Result<(TokenStream, TokenStream)> {
    let job = compiler.job();
    match job {
        Job::TypeOnly => return Ok((TokenStream::new(), generate::stub())),
        Job::DepInfoOnly => return Ok((track::force_cache_miss(), generate::stub())),
        Job::Build | Job::Check => {}
    }
    let error_at_folder = |message: &dyn Display| Error::new(options.folder.span(), message);
    let failed = |message: String| error_at_folder(&message);

    let package = PathBuf::from(std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or(".".into()));
    let package = std::path::absolute(package).map_err(|error| error_at_folder(&error))?;
    let origin = Origin::of(&package);
    let mode = Mode::choose(options, build, origin, variables)?;
    let path = package.join(variables.expand(&options.folder.value()).map_err(failed)?);
    let folder =
        Folder::find(path, options, origin, compiler.target_folder().as_deref()).map_err(failed)?;
    let selected = select::select(&folder, options)?;
    let track = |call: &MacroCall| match origin {
        // Cargo would take this build of the packaged copy for a build of the original.
        Origin::Packaged => track::always_rebuild(call),
        _ => track::files(&folder, &selected, &package, compiler, call),
    };
    let cannot_write = |error: io::Error| {
        failed(format!("cannot write to `{}`: {error}", compiler.out_dir().display()))
    };

    if mode == Mode::Live {
        pack::check_readable(&selected.files).map_err(failed)?;
        let root = path_to_string(&folder.root).map_err(|error| error_at_folder(&error))?;
        let write = || -> io::Result<_> {
            let call = MacroCall::begin(compiler)?;
            // What is missing may turn out to be a file, which takes other code than a folder. And
            // a build script or a macro runs again only if its code is compiled again.
            let is_tracked = !folder.exists
                || compiler.is_build_script_or_proc_macro()
                || origin == Origin::Packaged;
            let marker = if is_tracked { None } else { track::unwritten_marker(&call)? };
            let tracking = match &marker {
                Some(marker) => track::include_files([marker.as_str()].into_iter()),
                None => track(&call)?,
            };
            let paths = live_paths::write_record(&selected.files, &root, options, &call, compiler);
            Ok((tracking, generate::live(options, &folder, &root, paths, marker)))
        };
        return write().map_err(cannot_write);
    }

    let route = Route::choose(compiler, variables).map_err(failed)?;
    let cache = (job == Job::Build).then(|| compiler.out_dir().join("storage-embed-cache"));
    let packed =
        pack::pack(&selected.files, options, variables, cache.as_deref()).map_err(failed)?;
    let warning = (selected.files.is_empty() && !options.allow_missing)
        .then(|| generate::warning(options.folder.span(), &empty_embed_warning(&folder)));
    let write = || -> io::Result<_> {
        let call = MacroCall::begin(compiler)?;
        let table_path = call.write("table", &[&packed.table.bytes])?;
        let blob = route.expression(&packed, &call, compiler)?;
        let tracking = track(&call)?;
        let manifest = generate::baked(options, &folder, &packed.table, &table_path, blob);
        Ok((quote!(#tracking #warning), manifest))
    };
    write().map_err(cannot_write)
}

fn empty_embed_warning(folder: &Folder) -> String {
    let advice = folder.missing_files_advice.unwrap_or(
        "Dot files and excluded files do not count. If it may be empty, add \
         `allow_missing = true`.",
    );
    format!("`{}` has no file to bake. {advice}", folder.root.display())
}
