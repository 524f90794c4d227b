//! Keeps lints off the generated code without a broad `allow`, which a `forbid` would refuse.
//!
//! Lints skip what an outside macro wrote. The user's names would not count as that, so they are
//! marked as ours. They keep their place in the source, for editors and for errors.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

use crate::model::{Model, OutsideKind, Referent};

/// The few of Clippy's lints that look into macros, and that our code cannot avoid.
pub fn allowed() -> TokenStream {
    quote! {
        #[allow(
            clippy::approx_constant,
            clippy::exhaustive_structs,
            clippy::missing_asserts_for_indexing,
            clippy::partial_pub_fields
        )]
    }
}

pub fn adopted(name: &Ident) -> Ident {
    let mut name = name.clone();
    name.set_span(name.span().resolved_at(Span::call_site()));
    name
}

/// Adopts the names that a system declares. Those of Rust items remain the user's.
pub fn adopt_names(model: &mut Model) {
    let inputs = model.outside.iter_mut().filter(|each| matches!(each.kind, OutsideKind::Input));
    let mentions = model.mentions.iter_mut().filter(|each| !matches!(each.0, Referent::RustItem));
    (model.variables.iter_mut().map(|variable| &mut variable.name.ident))
        .chain(model.sizes.iter_mut().map(|size| &mut size.name.ident))
        .chain(model.outputs.iter_mut().map(|output| &mut output.name.ident))
        .chain(inputs.map(|input| &mut input.name.ident))
        .chain(mentions.map(|mention| &mut mention.1))
        .chain(&mut model.local_names)
        .for_each(|name| *name = adopted(name));
}
