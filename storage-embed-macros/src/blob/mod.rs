//! Gets the blob into the binary.

mod archive;
mod assembly;

use std::io;

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use storage_rules::hash::digest;

use self::assembly::Format;
use crate::call::Call;
use crate::compiler::{Bitcode, Compiler};
use crate::pack::Packed;
use crate::variables::Variables;

const VARIABLE: &str = "STORAGE_EMBED_BLOB";

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Route {
    /// The assembler copies the file, which takes a fraction of rustc's time and memory.
    Assembly(Format),
    /// The same, assembled at once and bundled as a static library. Bitcode would hold only the
    /// file's path, and a later link would take whatever lay there by then.
    Archive(Format),
    IncludeBytes,
}

impl Route {
    pub fn choose(compiler: &Compiler, variables: &mut Variables) -> Result<Self, String> {
        match variables.get(VARIABLE)?.as_deref().map(str::trim) {
            None => Ok(Self::quickest(compiler)),
            Some("include_bytes") => Ok(Self::IncludeBytes),
            Some(other) => Err(format!("{VARIABLE} is {other:?}; expected `include_bytes`")),
        }
    }

    fn quickest(compiler: &Compiler) -> Self {
        let format = Format::of(compiler.target()).filter(|_| compiler.is_rustc_with_llvm());
        match (format, compiler.bitcode()) {
            (Some(format), Bitcode::None) => Self::Assembly(format),
            (Some(format), Bitcode::InRlibAlone) if compiler.can_find_libraries() => {
                Self::Archive(format)
            }
            _ => Self::IncludeBytes,
        }
    }

    /// An expression of type `&'static [u8]`, for a static.
    pub fn expression(
        self,
        packed: &Packed,
        call: &Call,
        compiler: &Compiler,
    ) -> io::Result<TokenStream> {
        let parts = packed.blob();
        let len: usize = parts.iter().map(|part| part.len()).sum();
        if len == 0 {
            return Ok(quote!(&__plumbing::Aligned([]).0));
        }
        let path = call.write("blob", &parts)?;
        let included = quote! {{
            static BLOB: __plumbing::Aligned<#len> =
                __plumbing::Aligned(*__plumbing::include_bytes!(#path));
            &BLOB.0
        }};
        let (Self::Assembly(format) | Self::Archive(format)) = self else { return Ok(included) };

        // The table holds every file's hash. Without it in the symbol, an incremental build would
        // keep an edit of the same length stale; without the call, equal folders would collide.
        let unique =
            digest(format!("{} {}", call.identity, digest(&packed.table.bytes)).as_bytes());
        let name = format!("storage_embed_{unique:.32}");
        let assembly = format.define(&name, &path, len);
        let definition = match self {
            Self::Archive(_) => match archive::assemble(&assembly, unique, call, compiler)? {
                // An absolute name takes the place of the search path; see storage-embed's build.rs.
                Some(path) => {
                    quote!(#[link(name = #path, kind = "static", modifiers = "+verbatim")])
                }
                None => return Ok(included),
            },
            _ => quote!(::core::arch::global_asm!(#assembly);),
        };
        let symbol = format_ident!("{name}");
        Ok(quote! {{
            mod blob {
                #definition
                // SAFETY: the assembly defines the symbol as this many read-only bytes.
                unsafe extern "C" {
                    pub(super) safe static #symbol: [u8; #len];
                }
            }
            &blob::#symbol
        }})
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn no_output_holds_only_the_path_of_the_blob() {
        let (assembly, archive) = (Route::Assembly(Format::Elf), Route::Archive(Format::Elf));
        for (arguments, route) in [
            ("--crate-type bin", assembly),
            ("--test -C lto=fat", assembly),
            ("--crate-type cdylib -C lto", assembly),
            ("--crate-type lib -C embed-bitcode=no", assembly),
            ("--crate-type lib", archive),
            ("--crate-type lib -C linker-plugin-lto", archive),
            ("--crate-type=rlib -C embed-bitcode=no -Cembed-bitcode", archive),
            ("--crate-type lib -C embed-bitcode=no --codegen embed_bitcode=y", archive),
            ("--crate-type lib --crate-type cdylib", Route::IncludeBytes),
            ("--crate-type staticlib -Clinker-plugin-lto", Route::IncludeBytes),
            ("--crate-type bin --emit=llvm-bc,link", Route::IncludeBytes),
            ("--crate-type bin -Zcodegen-backend=cranelift", Route::IncludeBytes),
            ("--crate-type bin --target wasm32-unknown-unknown", Route::IncludeBytes),
        ] {
            let line = format!("rustc --target aarch64-unknown-linux-musl -L native=a {arguments}");
            assert_eq!(Route::quickest(&Compiler::from_line(&line)), route, "{arguments}");
        }
        for line in ["miri --crate-type bin", "rustc --crate-type lib -L dependency=a"] {
            assert_eq!(Route::quickest(&Compiler::from_line(line)), Route::IncludeBytes, "{line}");
        }
    }
}
