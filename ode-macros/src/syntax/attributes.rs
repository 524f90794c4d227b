//! Attributes, and the `cfg` predicates in them.

use proc_macro2::{Delimiter, Group, Punct, Spacing, TokenStream, TokenTree};
use quote::quote;

use super::cursor::Cursor;

/// Which `cfg` predicates hold. Only the compiler knows, so the macro asks it about one at a time.
#[derive(Default)]
pub struct Predicates {
    /// In the order that the predicates are first met.
    answers: Vec<bool>,
    met: Vec<String>,
    /// The first one that has no answer yet.
    pub unanswered: Option<TokenStream>,
}

impl Predicates {
    pub fn new(answers: Vec<bool>) -> Self {
        Self { answers, ..Self::default() }
    }

    fn holds(&mut self, predicate: &TokenStream) -> bool {
        let text = predicate.to_string();
        let k = self.met.iter().position(|met| *met == text).unwrap_or_else(|| {
            self.met.push(text);
            self.met.len() - 1
        });
        if k >= self.answers.len() {
            self.unanswered.get_or_insert_with(|| predicate.clone());
        }
        self.answers.get(k) == Some(&true)
    }
}

/// The attributes of a struct or a statement, with no `cfg` or `cfg_attr` left among them.
#[derive(Clone, Default)]
pub struct Attributes {
    pub tokens: TokenStream,
    /// Whether a `cfg` leaves out what they stand on.
    pub is_disabled: bool,
}

/// The tokens, without the invisible groups that `macro_rules!` puts around a whole fragment.
pub fn ungrouped(stream: TokenStream) -> Vec<TokenTree> {
    let tokens: Vec<TokenTree> = stream.into_iter().collect();
    match &tokens[..] {
        [TokenTree::Group(group)] if group.delimiter() == Delimiter::None => {
            ungrouped(group.stream())
        }
        _ => tokens,
    }
}

/// The `b` and `c` of `name(b, c)`, if `meta` is that.
pub fn arguments_of(name: &str, meta: TokenStream) -> Option<Vec<TokenStream>> {
    let [word, TokenTree::Group(list)] = &ungrouped(meta)[..] else { return None };
    let is_named =
        matches!(&ungrouped(word.clone().into())[..], [TokenTree::Ident(word)] if word == name);
    let tokens: Vec<TokenTree> = is_named.then(|| list.stream())?.into_iter().collect();
    let is_comma = |token: &TokenTree| matches!(token, TokenTree::Punct(p) if p.as_char() == ',');
    let arguments = tokens.split(is_comma).filter(|argument| !argument.is_empty());
    Some(arguments.map(|argument| argument.iter().cloned().collect()).collect())
}

/// The brackets of each attribute.
pub fn brackets(attributes: &TokenStream) -> impl Iterator<Item = Group> {
    attributes.clone().into_iter().filter_map(|token| match token {
        TokenTree::Group(group) => Some(group),
        _ => None,
    })
}

/// `#[meta]`, at the place of `original`.
pub fn attribute(meta: TokenStream, original: &Group) -> TokenStream {
    let mut hash = Punct::new('#', Spacing::Alone);
    let mut group = Group::new(Delimiter::Bracket, ungrouped(meta).into_iter().collect());
    hash.set_span(original.span());
    group.set_span(original.span());
    quote!(#hash #group)
}

impl Cursor<'_> {
    /// Adds the attributes that follow to `all`.
    pub fn attributes(&mut self, mut all: Attributes) -> Attributes {
        while let Some(group) =
            self.group_at(1, Delimiter::Bracket).filter(|_| self.symbol_at(0, "#")).cloned()
        {
            self.skip(2);
            let mut pending = vec![group.stream()];
            while let Some(meta) = pending.pop() {
                if let Some([predicate]) = arguments_of("cfg", meta.clone()).as_deref() {
                    all.is_disabled |= !self.predicates.holds(predicate);
                } else if let Some([predicate, inner @ ..]) =
                    arguments_of("cfg_attr", meta.clone()).as_deref()
                {
                    if self.predicates.holds(predicate) {
                        pending.extend(inner.iter().rev().cloned());
                    }
                } else {
                    all.tokens.extend(attribute(meta, &group));
                }
            }
        }
        all
    }
}
