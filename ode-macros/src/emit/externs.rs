//! Calls into the user's Rust code. They keep the user's tokens, so rustc's errors point there.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};

use super::Names;
use crate::model::{Extern, ExternKind, Model};

pub fn wrappers(names: &Names<'_>, model: &Model) -> TokenStream {
    let each = model.externs.iter().enumerate();
    each.flat_map(|(k, item)| [wrapper(names, k, item), keep_alive(names, k, item)]).collect()
}

/// Makes the user's item count as used, even if the system is not.
fn keep_alive(names: &Names<'_>, k: usize, item: &Extern) -> TokenStream {
    let wrapper = format_ident!("__extern{k}");
    let real = match item.kind {
        ExternKind::Input => return TokenStream::new(),
        ExternKind::Constant => None,
        ExternKind::Function { .. } => {
            names.source.real.as_ref().map(|_| quote!(::<::core::primitive::f64>))
        }
    };
    quote!(const _: () = _ = #wrapper #real;)
}

/// For a function, the wrapper gives derivative number `__k` if the user has supplied it.
fn wrapper(names: &Names<'_>, k: usize, item: &Extern) -> TokenStream {
    let (name, real, wrapper) =
        (names.tokens.ident(&item.name), quote!(__R), format_ident!("__extern{k}"));
    match &item.kind {
        ExternKind::Constant => {
            let value =
                quote_spanned!(names.ident(&item.name).span()=> #name as ::core::primitive::f64);
            quote! {
                #[inline(always)]
                fn #wrapper() -> ::core::primitive::f64 { #value }
            }
        }
        ExternKind::Input => {
            let name = names.ident(&item.name);
            let (wrapper, generics, system) =
                (format_ident!("__input{k}"), names.generics(&real), names.system_type(&real));
            quote! {
                #[inline(always)]
                fn #wrapper #generics (__system: &#system, __k: usize, __x: [__R; 1]) -> ::core::option::Option<__R> {
                    (__k == 0).then(|| (__system.#name)(__x[0]))
                }
            }
        }
        ExternKind::Function { arity, derivatives } => {
            let (generics, arguments) = (
                names.state_generics(&real),
                (0..*arity).map(|k| quote!(__x[#k])).collect::<Vec<_>>(),
            );
            let reals = vec![&real; *arity];
            let arms =
                [&item.name].into_iter().chain(derivatives).enumerate().map(|(code, function)| {
                    let function = names.tokens.ident(function);
                    quote!(#code => {
                        let __function: fn(#(#reals),*) -> __R = #function;
                        ::core::option::Option::Some(__function(#(#arguments),*))
                    })
                });
            quote! {
                #[inline(always)]
                fn #wrapper #generics (__k: usize, __x: [__R; #arity]) -> ::core::option::Option<__R> {
                    match __k { #(#arms)* _ => ::core::option::Option::None }
                }
            }
        }
    }
}
