//! The `system!` macro. Depend on `ode-core`, which re-exports and documents it.
//!
//! It is a small compiler. Tokens become `syntax`, which is `resolve`d into a flat `model`. That is
//! `lower`ed to a `dae`, whose expressions live in one `symbolic` graph. The `plan` has its
//! derivatives and the form of each function, and is `emit`ted as Rust.

extern crate alloc;

mod dae;
mod diagnostics;
mod emit;
mod lower;
mod manual;
mod map;
mod model;
mod notation;
mod order;
mod plan;
mod resolve;
#[cfg(feature = "sbml")]
mod sbml;
mod shared;
mod symbolic;
mod syntax;
#[cfg(test)]
mod tests;

use proc_macro2::{TokenStream, TokenTree};
use quote::quote;

use diagnostics::Diagnostics;
use syntax::TokenTable;
use syntax::attributes::Predicates;

/// Expands systems, which follow the path to `ode-core` in brackets. After the path comes a `+` or
/// a `-` for each `cfg` predicate that is known to hold or to fail.
#[doc(hidden)]
#[proc_macro]
pub fn system(input: proc_macro::TokenStream) -> proc_macro::TokenStream {
    expand(input.into()).into()
}

/// Expands to the module of this name in `shared`.
#[doc(hidden)]
#[proc_macro]
pub fn shared(name: proc_macro::TokenStream) -> proc_macro::TokenStream {
    let module = shared::source(&name.to_string()).map(|text| format!("mod {name} {{ {text} }}"));
    let module = module.and_then(|text| text.parse().ok());
    module.unwrap_or_else(|| quote!(::core::compile_error!("no such module is shared");).into())
}

/// Expands to a module for each of these pages of the manual.
#[doc(hidden)]
#[proc_macro]
pub fn pages(names: proc_macro::TokenStream) -> proc_macro::TokenStream {
    manual::modules(names.into()).into()
}

/// All the stages between the model and Rust. None for a part that only the whole makes complete.
fn compile<'m>(
    model: &'m model::Model,
    is_part: bool,
    errors: &mut Diagnostics,
) -> Option<plan::Plan<'m>> {
    let (mut dae, residuals) = lower::lower(model, errors);
    let (may_be_incomplete, mut unheard) = (is_part && !dae.is_flawed, Diagnostics::default());
    dae.solve_for_derivatives(residuals, if may_be_incomplete { &mut unheard } else { errors });
    let is_incomplete = may_be_incomplete && (dae.is_flawed || model.states().next().is_none());
    (!is_incomplete).then(|| plan::plan(dae, errors))
}

/// Puts the statements of a system's file before its own, and gives what makes cargo watch that file.
#[cfg_attr(not(feature = "sbml"), allow(unused_variables))]
fn import(
    system: &mut syntax::System,
    table: &mut TokenTable,
    errors: &mut Diagnostics,
) -> Option<TokenStream> {
    let (path, at) = system.file.clone()?;
    #[cfg(feature = "sbml")]
    let outcome = sbml::import(system, (&path, at), table);
    #[cfg(not(feature = "sbml"))]
    let outcome = Err(format!("reading `{path}` needs the `sbml` feature of `ode-core`"));
    outcome
        .map_err(|message| {
            errors.error(at, message);
            (system.is_flawed, system.has_gaps) = (true, true);
        })
        .ok()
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
    let (mut errors, mut table) = (Diagnostics::default(), TokenTable::default());
    let mut systems = syntax::parse(source.clone(), &mut predicates, &mut table, &mut errors);
    if let Some(predicate) = predicates.unanswered {
        return quote! {
            #[cfg(#predicate)] #core::__private::system! { [#header +] #source }
            #[cfg(not(#predicate))] #core::__private::system! { [#header -] #source }
        };
    }
    let (mut output, mut is_flawed) = (TokenStream::new(), vec![false; systems.len()]);
    for system in &mut systems {
        output.extend(import(system, &mut table, &mut errors));
    }
    // A system with mistakes is emitted too, so that the code which uses it adds no errors.
    for (k, parts) in resolve::assemble(&mut systems, &mut errors) {
        // The mistakes of a part have been reported with its own struct.
        let (system, mut unheard) = (&mut systems[k], Diagnostics::default());
        let has_flawed_part = parts.iter().any(|&part| is_flawed[part]);
        system.is_flawed |= has_flawed_part;
        let errors = if has_flawed_part { &mut unheard } else { &mut errors };
        let (model, mentions) = resolve::resolve(system, errors);
        if let Some(plan) = compile(&model, system.is_part, errors) {
            is_flawed[k] = plan.dae.is_flawed;
            output.extend(emit::system(&core, (system, &table, &mentions), &plan));
        }
    }
    output.extend(errors.errors().iter().map(|(at, message)| table.error(*at, message)));
    output
}
