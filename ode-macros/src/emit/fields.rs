//! The structs that sensitivities come in.

use proc_macro2::TokenStream;
use quote::{format_ident, quote};

use super::Names;
use crate::model::Variable;

/// A derive for more fields takes noticeably long to build.
const MAX_DERIVED_FIELDS: usize = 100;

/// A struct for derivatives, with a field for each variable, and the items that make it.
pub fn named(
    names: &Names<'_>,
    kind: &str,
    maker: &str,
    variables: Vec<(usize, &Variable)>,
) -> [TokenStream; 2] {
    let (name, kind, maker) =
        (format_ident!("__{kind}"), format_ident!("{kind}"), format_ident!("{maker}"));
    let field = |(k, variable): (usize, &Variable)| {
        let name = &names.variables[k];
        if variable.is_array() {
            (quote!(pub #name: __A,), quote!(#name: __from.many(),))
        } else {
            (quote!(pub #name: __Y,), quote!(#name: __from.one(),))
        }
    };
    let (fields, values): (Vec<_>, Vec<_>) = variables.iter().copied().map(field).unzip();
    let is_derived = fields.len() <= MAX_DERIVED_FIELDS;
    let derive = is_derived.then(|| quote!(#[derive(::core::clone::Clone)]));
    let (title, texts) = (kind.to_string(), variables.iter().map(|(_, each)| &each.name.text));
    let idents = variables.iter().map(|&(k, _)| &names.variables[k]);
    let debug = is_derived.then(|| quote! {
        impl<__Y: ::core::fmt::Debug, __A: ::core::fmt::Debug> ::core::fmt::Debug for #name<__Y, __A> {
            fn fmt(&self, __f: &mut ::core::fmt::Formatter<'_>) -> ::core::fmt::Result {
                __f.debug_struct(#title)#(.field(#texts, &self.#idents))*.finish()
            }
        }
    });
    let definition = quote! {
        #[doc(hidden)]
        #derive
        pub struct #name<__Y, __A> { #(#fields)* __types: ::core::marker::PhantomData<(__Y, __A)> }
        #debug
    };
    let items = quote! {
        type #kind<__Y, __A> = #name<__Y, __A>;
        fn #maker<__Y, __A>(__from: &mut impl __p::Fields<__Y, __A>) -> #name<__Y, __A> {
            #name { #(#values)* __types: ::core::marker::PhantomData }
        }
    };
    [definition, items]
}
