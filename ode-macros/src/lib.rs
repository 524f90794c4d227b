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

use diagnostics::Diagnostics;

/// Expands systems, which follow the path to `ode-core` in brackets.
#[doc(hidden)]
#[proc_macro]
pub fn system(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand(input.into()).into()
}

fn expand(input: TokenStream) -> TokenStream {
    let mut tokens = input.into_iter();
    let Some(TokenTree::Group(core)) = tokens.next() else {
        return quote::quote!(::core::compile_error!("call this as `ode_core::system!`"););
    };
    let mut errors = Diagnostics::default();
    let mut output = TokenStream::new();
    // A system with mistakes is emitted too, so that the code which uses it adds no errors.
    for system in syntax::parse(tokens.collect(), &mut errors) {
        let model = model::build(&system, &mut errors);
        output.extend(emit::system(&core.stream(), &system, model, &mut errors));
    }
    output.extend(errors.into_tokens());
    output
}
