//! The `system!` macro. Depend on `ode-core`, which re-exports and documents it.
//!
//! It is a small compiler: tokens become `syntax`, then a checked `model` whose expressions
//! live in one `symbolic` graph, and that and its `structure` are `emit`ted as Rust.

mod diagnostics;
mod emit;
mod model;
mod structure;
mod symbolic;
mod syntax;
#[cfg(test)]
mod tests;

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;

use diagnostics::Diagnostics;
use syntax::attributes::Predicates;

/// Expands systems, which follow the path to `ode-core` in brackets. After the path comes a `+` or
/// a `-` for each `cfg` predicate that is known to hold or to fail.
#[doc(hidden)]
#[proc_macro]
pub fn system(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand(input.into()).into()
}

fn expand(input: TokenStream) -> TokenStream {
    let mut tokens = input.into_iter();
    let Some(TokenTree::Group(header)) = tokens.next() else {
        return quote!(::core::compile_error!("call this as `ode_core::system!`"););
    };
    let (header, source): (_, TokenStream) = (header.stream(), tokens.collect());
    let answer = |token: &TokenTree| match token {
        TokenTree::Punct(sign) if "+-".contains(sign.as_char()) => Some(sign.as_char() == '+'),
        _ => None,
    };
    let core: TokenStream = header.clone().into_iter().filter(|t| answer(t).is_none()).collect();
    let mut predicates =
        Predicates::new(header.clone().into_iter().filter_map(|t| answer(&t)).collect());
    let mut errors = Diagnostics::default();
    let systems = syntax::parse(source.clone(), &mut predicates, &mut errors);
    if let Some(predicate) = predicates.unanswered {
        return quote! {
            #[cfg(#predicate)] #core::__private::system! { [#header +] #source }
            #[cfg(not(#predicate))] #core::__private::system! { [#header -] #source }
        };
    }
    let mut output = TokenStream::new();
    // A system with mistakes is emitted too, so that the code which uses it adds no errors.
    for system in systems {
        let model = model::build(&system, &mut errors);
        output.extend(emit::system(&core, &system, model, &mut errors));
    }
    output.extend(errors.into_tokens());
    output
}
