//! The structs that sensitivities come in.

use proc_macro2::{Ident, TokenStream};
use quote::{format_ident, quote};

/// A derive for more fields takes noticeably long to build.
const MAX_DERIVED_FIELDS: usize = 100;

pub struct Field<'a> {
    pub ident: Ident,
    pub text: &'a str,
    pub is_array: bool,
}

/// A struct for derivatives, and the items that make it.
pub fn named(kind: &str, maker: &str, all: &[Field<'_>]) -> [TokenStream; 2] {
    let (name, kind, maker) =
        (format_ident!("__{kind}"), format_ident!("{kind}"), format_ident!("{maker}"));
    if all.is_empty() && kind == "ByOutput" {
        let items = quote! {
            type #kind<__Y, __A> = ();
            fn #maker<__Y, __A>(_: &mut impl __p::Fields<__Y, __A>) {}
        };
        return [TokenStream::new(), items];
    }
    let field = |Field { ident, is_array, .. }: &Field<'_>| match is_array {
        true => (quote!(pub #ident: __A,), quote!(#ident: __from.many(),)),
        false => (quote!(pub #ident: __Y,), quote!(#ident: __from.one(),)),
    };
    let (fields, values): (Vec<_>, Vec<_>) = all.iter().map(field).unzip();
    let is_derived = fields.len() <= MAX_DERIVED_FIELDS;
    let derive = is_derived.then(|| quote!(#[derive(::core::clone::Clone)]));
    let (title, texts) = (kind.to_string(), all.iter().map(|each| each.text));
    let idents = all.iter().map(|each| &each.ident);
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
