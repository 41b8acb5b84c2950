//! The code that an embed expands to. `__runtime` is storage-embed's hidden module.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{quote, quote_spanned};

use crate::folder::Folder;
use crate::options::{Options, Pattern};
use crate::pack::Table;

/// An expression of type `Embedded`. The state is a static of its own, since `asset!` reads the
/// manifest at compile time, and a constant cannot read a static with interior mutability.
pub fn embedded(krate: &TokenTree, items: TokenStream, manifest: TokenStream) -> TokenStream {
    quote! {{
        use #krate::__private as __runtime;
        #items
        static MANIFEST: __runtime::Manifest = #manifest;
        static STATE: __runtime::State = __runtime::State::new();
        __runtime::embedded(&MANIFEST, &STATE)
    }}
}

/// A manifest that gives no further errors, for code that will never run.
pub fn stub() -> TokenStream {
    quote!(__runtime::Manifest::STUB)
}

/// On stable Rust, a macro can warn only by using something deprecated.
pub fn warning(span: Span, message: &str) -> TokenStream {
    let name = quote_spanned!(span=> EMPTY);
    quote! {
        const _: () = {
            #[deprecated(note = #message)]
            const #name: () = ();
            #name
        };
    }
}

pub fn baked(
    options: &Options,
    folder: &Folder,
    table: &Table,
    table_path: &str,
    blob: TokenStream,
) -> TokenStream {
    let Table { records, slots, mimes, .. } = table;
    let files = quote! {
        __runtime::Files::Baked(__runtime::Table::new(
            __runtime::include_bytes!(#table_path), #records, #slots, &[#(#mimes),*], #blob,
        ))
    };
    manifest(options, folder, None, files)
}

pub fn live(
    options: &Options,
    folder: &Folder,
    root: &str,
    paths: TokenStream,
    marker: Option<String>,
) -> TokenStream {
    let (allow_missing, marker) = (options.allow_missing, marker.unwrap_or_default());
    let files = quote! {
        __runtime::Files::Live {
            root: #root,
            allow_missing: #allow_missing,
            paths: #paths,
            marker: #marker,
            vtable: &__runtime::DEV_MODE_VTABLE,
        }
    };
    manifest(options, folder, folder.target_glob.clone(), files)
}

fn manifest(
    options: &Options,
    folder: &Folder,
    also_exclude: Option<String>,
    files: TokenStream,
) -> TokenStream {
    let Options { hidden, modified, .. } = options;
    let text = |pattern: &Pattern| pattern.literal.value();
    let include = options.include.iter().map(text);
    let exclude = options.exclude.iter().map(text).chain(also_exclude);
    let (name, prefix, single_file) =
        (name(options), options.prefix.as_str(), folder.single_file.iter());
    // A build script can turn the feature on for the macro alone.
    let check = options.compress.map(|_| {
        quote!(::core::assert!(__runtime::CAN_DECOMPRESS, "this needs the `compress` feature of storage-embed");)
    });
    quote! {{
        #check
        __runtime::Manifest {
            name: #name,
            include: &[#(#include),*],
            exclude: &[#(#exclude),*],
            single_file: &[#(#single_file)*],
            prefix: #prefix,
            hidden: #hidden,
            modified: #modified,
            files: #files,
        }
    }}
}

/// The package, and the last name of the argument: the rest may be a path of the build machine.
fn name(options: &Options) -> String {
    let package = std::env::var("CARGO_PKG_NAME").unwrap_or_default();
    let argument = options.folder.value();
    let last = argument.rsplit(['/', '\\']).find(|name| !name.is_empty()).unwrap_or_default();
    format!("{package}:{last}")
}
