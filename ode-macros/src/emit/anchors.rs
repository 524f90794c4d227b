//! A function that is never called, in which each name that the user mentions is a Rust name.
//!
//! That is what lets an editor go to a definition, or rename it. The names that are no field of
//! the system become fields here, since a variable could clash with a constant in scope.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::Names;
use crate::model::{Model, Referent};

/// Each mention costs a little build time, and nobody edits a larger system by hand.
const MOST_MENTIONS: usize = 2000;

pub fn function(names: &Names<'_>, model: &Model) -> TokenStream {
    if model.mentions.len() > MOST_MENTIONS {
        return TokenStream::new();
    }
    let real = quote!(__R);
    let (generics, system, state) =
        (names.generics(&real), names.system_type(&real), names.state_type(&real));
    let holders = model
        .local_names
        .iter()
        .enumerate()
        .filter(|(_, name)| !crate::syntax::UNNAMEABLE.iter().any(|word| *name == word));
    let holders = holders.map(|(k, name)| {
        let holder = format_ident!("__Name{k}");
        quote!(struct #holder { #name: () })
    });
    let is_field = |name: &proc_macro2::Ident, of_state: bool| {
        let variable = model.variables.iter().find(|variable| variable.name.ident == *name);
        variable.is_none_or(|variable| !of_state || variable.ranges.is_empty())
            && (variable.is_some() || !model.is_flawed)
    };
    let mentions = model.mentions.iter().map(|(referent, name)| match referent {
        Referent::SystemField if is_field(name, false) => quote!(let _ = __system.#name;),
        Referent::StateField if is_field(name, true) => quote!(let _ = __state.#name;),
        Referent::StateField if !model.is_flawed => quote!(let _ = __state.#name();),
        Referent::RustItem if !model.is_flawed && names.source.real.is_none() => {
            quote!(let _ = #name;)
        }
        Referent::Local(k) if model.local_names.get(*k) == Some(name) => {
            let holder = format_ident!("__Name{k}");
            quote!(let _ = #holder { #name: () };)
        }
        _ => TokenStream::new(),
    });
    quote! {
        fn __names #generics (__system: &#system, __state: &#state) {
            #(#holders)*
            #(#mentions)*
        }
    }
}
