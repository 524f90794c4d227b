//! A function that is never called, in which each name that the user mentions is a Rust name.
//!
//! That is what lets an editor go to a definition, or rename it. The names that are no field of
//! the system become fields here, since a variable could clash with a constant in scope.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::Names;
use crate::resolve::{Mentions, Referent};

pub fn function(names: &Names<'_>, mentions: &Mentions, is_flawed: bool) -> TokenStream {
    let real = quote!(__R);
    let (generics, system, state) =
        (names.generics(&real), names.system_type(&real), names.state_type(&real));
    let holders = mentions.locals.iter().enumerate().map(|(k, name)| {
        let (holder, name) = (format_ident!("__Name{k}"), names.ident(name));
        quote!(struct #holder { #name: () })
    });
    let mentions = mentions.uses.iter().map(|(referent, source)| {
        let name = names.ident(source);
        match referent {
            Referent::SystemField => quote!(let _ = __system.#name;),
            Referent::StateField => quote!(let _ = __state.#name;),
            Referent::StateMethod if !is_flawed => quote!(let _ = __state.#name();),
            Referent::RustItem if !is_flawed && names.source.real.is_none() => {
                // The name of a Rust item remains the user's.
                let name = names.tokens.ident(source);
                quote!(let _ = #name;)
            }
            Referent::Local(k) => {
                let holder = format_ident!("__Name{k}");
                quote!(let _ = #holder { #name: () };)
            }
            _ => TokenStream::new(),
        }
    });
    quote! {
        fn __names #generics (__system: &#system, __state: &#state) {
            #(#holders)*
            #(#mentions)*
        }
    }
}
