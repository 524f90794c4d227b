//! From a plan to Rust. Nothing here can fail.
//!
//! Paths are absolute, and every name of our own starts with `__`. Function bodies are built as
//! text, which is many times quicker than tokens in a macro that runs unoptimised.

mod anchors;
mod body;
mod externs;
mod fields;
mod functions;
mod latex;
mod lints;
mod lu;
mod operations;
mod state;
mod system;
mod table;
mod text;
mod traits;

use proc_macro2::{Group, Ident, TokenStream};
use quote::{format_ident, quote};

use crate::model::units::Unit;
use crate::notation::{AttributesId, Name};
use crate::plan::Plan;
use crate::resolve::Mentions;
use crate::syntax::attributes::brackets;
use crate::syntax::{System, TokenTable};

/// What the parts of the output have to agree on.
pub struct Names<'a> {
    pub source: &'a System,
    pub tokens: &'a TokenTable,
    /// The field of each variable.
    pub variables: Vec<Ident>,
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
    /// A name that the system declares.
    pub fn ident(&self, name: &Name) -> Ident {
        lints::adopted(self.tokens.ident(name))
    }

    /// What it goes by in calls by name.
    pub fn label<'n>(&'n self, name: &'n Name) -> &'n str {
        self.source.ids.iter().find(|each| each.0 == name.text).map_or(&name.text, |each| &each.1)
    }

    pub fn documented(&self, attributes: AttributesId, fallback: &str) -> TokenStream {
        documented(self.tokens.attributes(attributes), fallback)
    }

    /// The same, with a line for its unit.
    pub fn measured(
        &self,
        attributes: AttributesId,
        fallback: &str,
        unit: Option<&Unit>,
    ) -> TokenStream {
        let (attributes, line) =
            (self.documented(attributes, fallback), unit.map(|unit| format!("\n In `{unit}`.")));
        match line {
            Some(line) => quote!(#attributes #[doc = #line]),
            None => attributes,
        }
    }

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
    (source, tokens, mentions): (&System, &TokenTable, &Mentions),
    plan: &Plan<'_>,
) -> TokenStream {
    let (dae, model) = (&plan.dae, plan.dae.model);
    let adopted = |name: &Name| lints::adopted(tokens.ident(name));
    let name = adopted(&source.name);
    let names = Names {
        source,
        tokens,
        variables: model.variables.iter().map(|variable| adopted(&variable.name)).collect(),
        core,
        state: format_ident!("{}State", name, span = name.span()),
        system: name,
        real: source
            .real
            .as_ref()
            .map(adopted)
            .map_or(quote!(::core::primitive::f64), |real| quote!(#real)),
        inputs: (0..model.inputs().count()).map(|k| format_ident!("__Input{k}")).collect(),
    };
    let listing = crate::syntax::print::statements(&source.statements);
    let greek = lints::for_greek(&listing);
    let system = system::definition(&names, dae, &text::documentation(&listing));
    let (state, state_methods) = (state::definition(&names, dae), state::methods(&names, dae));
    let system_methods = system::methods(&names, plan, &text::equations(listing, plan));
    let (traits, externs) =
        (traits::implementations(&names, plan), externs::wrappers(&names, model));
    let (anchors, allowed) = (anchors::function(&names, mentions, dae.is_flawed), lints::allowed());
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
            #externs
            #anchors
            #greek
        };
    }
}

/// Tokens from our own text.
fn parsed(text: &str) -> TokenStream {
    text.parse().expect("our own text has its brackets and quotes in pairs")
}

/// The user's attributes, with `fallback` as the documentation if they gave none.
fn documented(given: &TokenStream, fallback: &str) -> TokenStream {
    // `#[doc(alias = …)]` and its like are no text.
    let is_text = |group: Group| group.stream().to_string().replace(' ', "").starts_with("doc=");
    if !given.is_empty() && brackets(given).any(is_text) {
        given.clone()
    } else {
        quote!(#[doc = #fallback] #given)
    }
}
