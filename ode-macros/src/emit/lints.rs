//! Keeps lints off the generated code without a broad `allow`, which a `forbid` would refuse.
//!
//! Lints skip what an outside macro wrote. The user's names would not count as that, so they are
//! marked as ours. They keep their place in the source, for editors and for errors.

use proc_macro2::{Ident, Span, TokenStream};
use quote::quote;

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

pub fn adopted(mut name: Ident) -> Ident {
    name.set_span(name.span().resolved_at(Span::call_site()));
    name
}

/// rustc warns of a crate whose only Greek letters look like Latin ones, as π and σ do. A ξ ends that.
pub fn for_greek(listing: &str) -> Option<TokenStream> {
    let has_greek = listing.chars().any(|letter| ('Α'..='ω').contains(&letter));
    has_greek.then(|| super::parsed("const _: &str = ::core::stringify!(ξ);"))
}
