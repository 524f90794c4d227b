//! Calls into the user's Rust code. They keep the user's tokens, so rustc's errors point there.

use proc_macro2::TokenStream;
use quote::{format_ident, quote, quote_spanned};

use super::Names;
use crate::model::{Model, Outside, OutsideKind};

pub fn wrappers(names: &Names<'_>, model: &Model) -> TokenStream {
    let each = model.outside.iter().enumerate();
    each.flat_map(|(k, outside)| [wrapper(names, k, outside), keep_alive(names, k, outside)])
        .collect()
}

/// Makes the user's item count as used, even if the system is not.
fn keep_alive(names: &Names<'_>, k: usize, outside: &Outside) -> TokenStream {
    let wrapper = format_ident!("__outside{k}");
    let real = match outside.kind {
        OutsideKind::Input => return TokenStream::new(),
        OutsideKind::Constant => None,
        OutsideKind::Function { .. } => {
            names.source.real.as_ref().map(|_| quote!(::<::core::primitive::f64>))
        }
    };
    quote!(const _: () = _ = #wrapper #real;)
}

/// For a function, the wrapper gives derivative number `__k` if the user has supplied it.
fn wrapper(names: &Names<'_>, k: usize, outside: &Outside) -> TokenStream {
    let (name, real, wrapper) = (&outside.name.ident, quote!(__R), format_ident!("__outside{k}"));
    match &outside.kind {
        OutsideKind::Constant => {
            let value = quote_spanned!(super::lints::adopted(name).span()=> #name as ::core::primitive::f64);
            quote! {
                #[inline(always)]
                fn #wrapper() -> ::core::primitive::f64 { #value }
            }
        }
        OutsideKind::Input => {
            let (wrapper, generics, system) =
                (format_ident!("__input{k}"), names.generics(&real), names.system_type(&real));
            quote! {
                #[inline(always)]
                fn #wrapper #generics (__system: &#system, __k: usize, __x: [__R; 1]) -> ::core::option::Option<__R> {
                    (__k == 0).then(|| (__system.#name)(__x[0]))
                }
            }
        }
        OutsideKind::Function { arity, derivatives } => {
            let (generics, arguments) = (
                names.state_generics(&real),
                (0..*arity).map(|k| quote!(__x[#k])).collect::<Vec<_>>(),
            );
            let reals = vec![&real; *arity];
            let arms = [&outside.name].into_iter().chain(derivatives).enumerate().map(
                |(code, function)| {
                    let function = &function.ident;
                    quote!(#code => {
                        let __function: fn(#(#reals),*) -> __R = #function;
                        ::core::option::Option::Some(__function(#(#arguments),*))
                    })
                },
            );
            quote! {
                #[inline(always)]
                fn #wrapper #generics (__k: usize, __x: [__R; #arity]) -> ::core::option::Option<__R> {
                    match __k { #(#arms)* _ => ::core::option::Option::None }
                }
            }
        }
    }
}
