//! From a model to Rust.
//!
//! Paths are absolute, and every name of our own starts with `__`. Function bodies are built as
//! text, which is many times quicker than tokens in a macro that runs unoptimised.

mod adjoint;
mod anchors;
mod batches;
mod body;
mod forms;
mod latex;
mod lints;
mod lu;
mod operations;
mod outside;
mod routines;
mod state;
mod stretches;
mod system;
mod text;
mod traits;

use proc_macro2::{Group, Ident, Span, TokenStream};
use quote::{format_ident, quote};

use crate::diagnostics::Diagnostics;
use crate::model::{Model, OutsideKind};
use crate::syntax::System;
use crate::syntax::attributes::brackets;

/// What the parts of the output have to agree on.
pub struct Names<'a> {
    pub source: &'a System,
    /// The path to `ode-core`.
    pub core: &'a TokenStream,
    pub system: Ident,
    pub state: Ident,
    /// The real type, as users see it.
    pub real: TokenStream,
    /// The type parameters of the inputs.
    pub inputs: Vec<Ident>,
}

impl Names<'_> {
    /// The parameters of an `impl` whose real type is named `real`, with their bounds.
    pub fn generics(&self, real: &TokenStream) -> TokenStream {
        let (core, inputs) = (self.core, &self.inputs);
        let real_parameter = self.source.real.as_ref().map(|_| quote!(#real: #core::Real,));
        quote!(<#real_parameter #(#inputs: ::core::ops::Fn(#real) -> #real),*>)
    }

    pub fn system_type(&self, real: &TokenStream) -> TokenStream {
        let (name, inputs) = (&self.system, &self.inputs);
        let real = self.source.real.as_ref().map(|_| quote!(#real,));
        quote!(#name<#real #(#inputs),*>)
    }

    /// `<T: Real>`, if the system is generic.
    pub fn state_generics(&self, real: &TokenStream) -> Option<TokenStream> {
        let core = self.core;
        self.source.real.as_ref().map(|_| quote!(<#real: #core::Real>))
    }

    pub fn state_type(&self, real: &TokenStream) -> TokenStream {
        let (state, real) = (&self.state, self.source.real.as_ref().map(|_| quote!(<#real>)));
        quote!(#state #real)
    }
}

pub fn system(
    core: &TokenStream,
    source: &System,
    mut model: Model,
    errors: &mut Diagnostics,
) -> TokenStream {
    let input_count =
        model.outside.iter().filter(|outside| matches!(outside.kind, OutsideKind::Input)).count();
    let name = lints::adopted(&source.name);
    let real = source.real.as_ref().map(lints::adopted);
    let names = Names {
        source,
        core,
        state: format_ident!("{}State", name, span = name.span()),
        system: name,
        real: real.map_or(quote!(::core::primitive::f64), |real| quote!(#real)),
        inputs: (0..input_count).map(|k| format_ident!("__Input{k}")).collect(),
    };
    let routines = routines::Routines::new(&mut model, source, errors);
    let equations = text::equations(source, &model, &routines.jacobian);
    lints::adopt_names(&mut model);
    let (system, state) = (system::definition(&names, &model), state::definition(&names, &model));
    let (system_methods, state_methods) =
        (system::methods(&names, &model, &equations), state::methods(&names, &model));
    let (traits, outside) =
        (traits::implementations(&names, &model, &routines), outside::wrappers(&names, &model));
    let (anchors, allowed) = (anchors::function(&names, &model), lints::allowed());
    let real_alias = source.real.is_none().then(|| {
        quote!(
            type __R = ::core::primitive::f64;
        )
    });
    quote! {
        #system
        #state
        #allowed
        const _: () = {
            use #core::__private as __p;
            #real_alias
            #system_methods
            #state_methods
            #traits
            #outside
            #anchors
        };
    }
}

/// Tokens from our own text.
fn parsed(text: &str) -> TokenStream {
    text.parse().unwrap_or_else(|_| {
        syn::Error::new(Span::call_site(), "`system!` wrote text that is not Rust")
            .into_compile_error()
    })
}

/// The user's attributes, with `fallback` as the documentation if they gave none.
fn documented(given: &TokenStream, fallback: &str) -> TokenStream {
    // `#[doc(alias = …)]` and its like are no text.
    let is_text = |group: Group| group.stream().to_string().replace(' ', "").starts_with("doc=");
    if brackets(given).any(is_text) { given.clone() } else { quote!(#[doc = #fallback] #given) }
}
