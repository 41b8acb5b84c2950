//! `asset!`: a `get` whose path is checked at compile time.

use proc_macro2::{Span, TokenStream, TokenTree};
use quote::{quote, quote_spanned};
use storage_rules::unicode::nfc;
use syn::LitStr;
use syn::parse::{ParseStream, Parser};

use crate::compiler::Compiler;
use crate::live_paths;
use crate::options::parse_path;

/// `input` is `$crate`, the embed as one token, and the path.
pub fn expand(input: TokenStream) -> TokenStream {
    let parse = |input: ParseStream<'_>| Ok((input.parse()?, input.parse()?, input.parse()?));
    match parse.parse2(input) {
        Ok((krate, embedded, path)) => checked_get(&krate, &embedded, &path),
        Err(error) => error.into_compile_error(),
    }
}

fn checked_get(krate: &TokenTree, embedded: &TokenTree, literal: &LitStr) -> TokenStream {
    let (path, span) = (literal.value(), literal.span());
    let check = match parse_path(literal) {
        Ok(normal) => {
            let key = nfc(&normal);
            let message = format!("`{path}` is not a file of `{}`", name_of(embedded));
            // An item, because an inline `const {}` is not evaluated under `cargo check`.
            let error = quote_spanned! {span=>
                const _: () = if !#krate::__private::may_contain(&#embedded, #key) {
                    ::core::panic!("{}", #message)
                };
            };
            let found_in = live_paths::embeds_containing(&normal, &Compiler::current());
            let is_missing =
                quote!(#krate::__private::is_missing_live(&#embedded, #key, &[#(#found_in),*]));
            let warning = warn_if(is_missing, span, &message);
            quote!(#error #warning)
        }
        Err(error) => error.into_compile_error(),
    };
    quote!({ #check #embedded.get(#path) })
}

/// A constant cannot warn, but it can choose between two items, of which one is deprecated.
fn warn_if(condition: TokenStream, span: Span, message: &str) -> TokenStream {
    let name = quote_spanned!(span=> _PATH);
    quote! {
        const _: () = {
            struct _Missing<const IS_MISSING: bool>;
            impl _Missing<false> {
                const _PATH: () = ();
            }
            impl _Missing<true> {
                #[deprecated(note = #message)]
                const _PATH: () = ();
            }
            _Missing::<{ #condition }>::#name
        };
    }
}

fn name_of(embedded: &TokenTree) -> String {
    embedded.to_string().replace(' ', "")
}
