//! Gets the blob into the binary.

mod archive;
mod assembly;
mod wasm;

use std::io;

use proc_macro2::TokenStream;
use quote::{format_ident, quote};
use storage_rules::hash::digest;

use self::assembly::Format;
use crate::compiler::{Bitcode, Compiler};
use crate::macro_call::MacroCall;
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
    /// A static library with an object that the macro writes itself.
    WasmObject,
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
        if !compiler.is_rustc_with_llvm() {
            return Self::IncludeBytes;
        }
        if compiler.target() == Some("wasm32-unknown-unknown") {
            return Self::WasmObject;
        }
        match (Format::of(compiler.target()), compiler.bitcode()) {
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
        call: &MacroCall,
        compiler: &Compiler,
    ) -> io::Result<TokenStream> {
        let parts = packed.blob();
        let len: usize = parts.iter().map(|part| part.len()).sum();
        if len == 0 {
            return Ok(quote!(&__runtime::Aligned([]).0));
        }
        // The table holds every file's hash. Without it in the symbol, an incremental build would
        // keep an edit of the same length stale; without the call, equal folders would collide.
        let identity = format!("{} {}", call.identity, digest(&packed.table.bytes));
        let name = format!("storage_embed_{:.32}", digest(identity.as_bytes()));
        let Some(definition) = self.define_symbol(&name, &parts, len, call, compiler)? else {
            let path = call.write("blob", &parts)?;
            return Ok(quote! {{
                static BLOB: __runtime::Aligned<#len> =
                    __runtime::Aligned(*__runtime::include_bytes!(#path));
                &BLOB.0
            }});
        };
        let symbol = format_ident!("{name}");
        Ok(quote! {{
            mod blob {
                #definition
                // SAFETY: the assembly or the library defines the symbol as this many read-only bytes.
                unsafe extern "C" {
                    pub(super) safe static #symbol: [u8; #len];
                }
            }
            &blob::#symbol
        }})
    }

    /// The code that goes before the `extern` block, or `None` if it takes `include_bytes!`.
    fn define_symbol(
        self,
        symbol: &str,
        parts: &[&[u8]],
        len: usize,
        call: &MacroCall,
        compiler: &Compiler,
    ) -> io::Result<Option<TokenStream>> {
        let assembly = |format: Format| {
            call.write("blob", parts).map(|path| format.define(symbol, &path, len))
        };
        Ok(match self {
            Self::Assembly(format) => {
                let assembly = assembly(format)?;
                Some(quote!(::core::arch::global_asm!(#assembly);))
            }
            // An absolute name takes the place of the search path; see storage-embed's build.rs.
            Self::Archive(format) => archive::assemble(&assembly(format)?, symbol, call, compiler)?
                .map(
                    |path| quote!(#[link(name = #path, kind = "static", modifiers = "+verbatim")]),
                ),
            // This linker takes no absolute name. Other build systems than cargo may lack the
            // folder, or keep it read-only.
            Self::WasmObject => compiler.static_library_folder().and_then(|folder| {
                let name = format!("{}-{}", compiler.unit_name(), call.number);
                wasm::write_library(&folder.join(format!("lib{name}.a")), symbol, parts).ok()?;
                Some(quote!(#[link(name = #name, kind = "static")]))
            }),
            Self::IncludeBytes => None,
        })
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
            ("--crate-type bin --target wasm32-unknown-unknown", Route::WasmObject),
            ("--crate-type bin --target wasm32-wasip2", Route::IncludeBytes),
        ] {
            let line = format!("rustc --target aarch64-unknown-linux-musl -L native=a {arguments}");
            assert_eq!(Route::quickest(&Compiler::from_line(&line)), route, "{arguments}");
        }
        for line in ["miri --crate-type bin", "rustc --crate-type lib -L dependency=a"] {
            assert_eq!(Route::quickest(&Compiler::from_line(line)), Route::IncludeBytes, "{line}");
        }
    }
}
