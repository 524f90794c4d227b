//! The tokens behind the plain ids that later stages hold.

use proc_macro2::{Delimiter, Group, Ident, Literal, Span, TokenStream};
use quote::quote_spanned;

use crate::diagnostics::{Location, SpanId};
use crate::notation::{AttributesId, Name};

const KEYWORDS: [&str; 48] = [
    "abstract", "as", "async", "await", "become", "box", "break", "const", "continue", "do", "dyn",
    "else", "enum", "extern", "false", "final", "fn", "for", "gen", "if", "impl", "in", "let",
    "loop", "macro", "match", "mod", "move", "mut", "override", "priv", "pub", "ref", "return",
    "static", "struct", "trait", "true", "try", "type", "typeof", "unsafe", "unsized", "use",
    "virtual", "where", "while", "yield",
];

pub struct TokenTable {
    spans: Vec<Span>,
    attributes: Vec<TokenStream>,
    /// The places that stand for an element of a file, in order, with the words that say which.
    origins: Vec<(u32, String)>,
}

impl Default for TokenTable {
    /// The default ids stand for the whole call, and for no attributes.
    fn default() -> Self {
        Self {
            spans: vec![Span::call_site()],
            attributes: vec![TokenStream::new()],
            origins: Vec::new(),
        }
    }
}

impl TokenTable {
    pub(super) fn add_span(&mut self, span: Span) -> SpanId {
        self.spans.push(span);
        SpanId(self.spans.len() as u32 - 1)
    }

    pub fn add_attributes(&mut self, attributes: TokenStream) -> AttributesId {
        if attributes.is_empty() {
            return AttributesId::default();
        }
        self.attributes.push(attributes);
        AttributesId(self.attributes.len() as u32 - 1)
    }

    /// A place in the file whose path is `at` this one.
    #[cfg(feature = "sbml")]
    pub fn add_origin(&mut self, at: Location, origin: String) -> Location {
        let id = self.add_span(self.span(at.first));
        self.origins.push((id.0, origin));
        id.into()
    }

    pub fn span(&self, id: SpanId) -> Span {
        self.spans[id.0 as usize]
    }

    pub fn attributes(&self, id: AttributesId) -> &TokenStream {
        &self.attributes[id.0 as usize]
    }

    /// Raw, if it is a keyword of Rust.
    pub fn ident(&self, name: &Name) -> Ident {
        let (text, span) = (name.text.as_str(), self.span(name.at.first));
        match KEYWORDS.binary_search(&text) {
            Ok(_) => Ident::new_raw(text, span),
            Err(_) => Ident::new(text, span),
        }
    }

    /// The compiler underlines the whole call, so its two ends get the ends of `at`.
    pub fn error(&self, at: Location, message: &str) -> TokenStream {
        let origin = self.origins.iter().find(|origin| origin.0 == at.first.0);
        let mut message =
            Literal::string(&(origin.map_or(String::new(), |own| own.1.clone()) + message));
        message.set_span(self.span(at.last));
        let mut braces = Group::new(Delimiter::Brace, quote::quote!(#message));
        braces.set_span(message.span());
        quote_spanned!(self.span(at.first)=> ::core::compile_error! #braces)
    }
}
