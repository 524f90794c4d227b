//! A position in a list of tokens.

use proc_macro2::{Delimiter, Group, Ident, Spacing, Span, TokenStream, TokenTree};

use super::attributes::{Predicates, ungrouped};
use super::{MOST_NESTING, Name};
use crate::diagnostics::{Diagnostics, Place};

/// A mistake that has been reported.
pub struct Reported;

pub type Parsed<T> = Result<T, Reported>;

pub struct Cursor<'e> {
    tokens: Vec<TokenTree>,
    pub position: usize,
    /// Where to point once the tokens have run out.
    end: Span,
    depth: usize,
    pub errors: &'e mut Diagnostics,
    pub predicates: &'e mut Predicates,
}

const KEYWORDS: &str = "abstract as async await become box break const continue do dyn else enum \
    extern false final fn for gen if impl in let loop macro match mod move mut override priv pub \
    ref return static struct trait true try type typeof unsafe unsized use virtual where while yield";

/// Words that Rust allows as no field, even with `r#`.
pub const UNNAMEABLE: [&str; 5] = ["_", "self", "Self", "super", "crate"];

impl Name {
    pub fn new(text: &str, span: Span) -> Self {
        let text = text.trim_start_matches("r#");
        let ident = if KEYWORDS.split_whitespace().any(|keyword| keyword == text) {
            Ident::new_raw(text, span)
        } else {
            Ident::new(text, span)
        };
        Self { ident, text: text.to_owned() }
    }

    /// The name that is left of `ident` without `prefix`, if that is one.
    pub fn stripped(ident: &Ident, prefix: &str) -> Option<Self> {
        let text = ident.to_string();
        let rest = text.trim_start_matches("r#").strip_prefix(prefix)?;
        // Whether a character can start a name is for the lexer to say.
        let starts_well = rest.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
            || !rest.is_ascii() && syn::parse_str::<Ident>(rest).is_ok();
        starts_well.then(|| Self::new(rest, ident.span()))
    }
}

/// The invisible groups around a `macro_rules!` fragment act as parentheses. Around one token
/// they only get in the way.
fn without_needless_group(token: TokenTree) -> TokenTree {
    if let TokenTree::Group(group) = &token
        && group.delimiter() == Delimiter::None
        && let [only] = &ungrouped(group.stream())[..]
    {
        return only.clone();
    }
    token
}

impl<'e> Cursor<'e> {
    pub fn new(
        tokens: TokenStream,
        end: Span,
        errors: &'e mut Diagnostics,
        predicates: &'e mut Predicates,
    ) -> Self {
        let tokens = tokens.into_iter().map(without_needless_group).collect();
        Self { tokens, position: 0, end, depth: 0, errors, predicates }
    }

    pub fn is_done(&self) -> bool {
        self.position >= self.tokens.len()
    }

    pub fn peek(&self, ahead: usize) -> Option<&TokenTree> {
        self.tokens.get(self.position + ahead)
    }

    pub fn skip(&mut self, count: usize) {
        self.position = (self.position + count).min(self.tokens.len());
    }

    /// The next `count` tokens.
    pub fn ahead(&self, count: usize) -> Place {
        let span = |ahead| self.peek(ahead).map_or(self.end, TokenTree::span);
        Place { first: span(0), last: span(count - 1) }
    }

    pub fn previous(&self) -> Place {
        self.since(self.position.saturating_sub(1))
    }

    pub fn since(&self, start: usize) -> Place {
        let span = |k: usize| self.tokens.get(k).map_or(self.end, TokenTree::span);
        Place { first: span(start), last: span(self.position.saturating_sub(1).max(start)) }
    }

    pub fn tokens_since(&self, start: usize) -> TokenStream {
        self.tokens[start..self.position].iter().cloned().collect()
    }

    pub fn ident_at(&self, ahead: usize) -> Option<&Ident> {
        match self.peek(ahead) {
            Some(TokenTree::Ident(ident)) => Some(ident),
            _ => None,
        }
    }

    pub fn word_at(&self, ahead: usize, word: &str) -> bool {
        self.ident_at(ahead).is_some_and(|ident| ident == word)
    }

    pub fn symbol_at(&self, ahead: usize, symbol: &str) -> bool {
        symbol.chars().enumerate().all(|(k, wanted)| match self.peek(ahead + k) {
            Some(TokenTree::Punct(punct)) => {
                punct.as_char() == wanted
                    && (k + 1 == symbol.len() || punct.spacing() == Spacing::Joint)
            }
            _ => false,
        })
    }

    pub fn group_at(&self, ahead: usize, delimiter: Delimiter) -> Option<&Group> {
        match self.peek(ahead) {
            Some(TokenTree::Group(group)) if group.delimiter() == delimiter => Some(group),
            _ => None,
        }
    }

    pub fn eat_word(&mut self, word: &str) -> bool {
        let found = self.word_at(0, word);
        self.skip(usize::from(found));
        found
    }

    pub fn eat(&mut self, symbol: &str) -> bool {
        let found = self.symbol_at(0, symbol);
        self.skip(if found { symbol.len() } else { 0 });
        found
    }

    pub fn fail<T>(&mut self, at: impl Into<Place>, message: impl Into<String>) -> Parsed<T> {
        self.errors.error(at, message);
        Err(Reported)
    }

    pub fn expected<T>(&mut self, what: &str) -> Parsed<T> {
        let found = match self.peek(0) {
            None => String::new(),
            Some(TokenTree::Group(group)) => match group.delimiter() {
                Delimiter::Brace => ", found `{`".to_owned(),
                Delimiter::Bracket => ", found `[`".to_owned(),
                Delimiter::Parenthesis | Delimiter::None => ", found `(`".to_owned(),
            },
            Some(token) => format!(", found `{token}`"),
        };
        self.fail(self.ahead(1), format!("expected {what}{found}"))
    }

    pub fn expect(&mut self, symbol: &str) -> Parsed<()> {
        if self.eat(symbol) { Ok(()) } else { self.expected(&format!("`{symbol}`")) }
    }

    pub fn name(&mut self) -> Parsed<Name> {
        let Some(ident) = self.ident_at(0) else { return self.expected("a name") };
        let (text, span) = (ident.to_string(), ident.span());
        if UNNAMEABLE.contains(&text.as_str()) || text.starts_with('$') {
            return self.fail(span, format!("`{text}` is reserved by Rust; choose another name"));
        }
        self.skip(1);
        Ok(Name::new(&text, span))
    }

    /// Parses one level deeper.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth > MOST_NESTING {
            let message =
                format!("this nests more than {MOST_NESTING} deep; name a part of it with `let`");
            return self.fail(self.ahead(1), message);
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    /// Parses all that is inside the next token, which has to be a group of this kind.
    pub fn inside<T>(
        &mut self,
        delimiter: Delimiter,
        parse: impl FnOnce(&mut Cursor<'_>) -> Parsed<T>,
    ) -> Parsed<T> {
        let Some(group) = self.group_at(0, delimiter).cloned() else {
            return self.expected(match delimiter {
                Delimiter::Brace => "`{`",
                Delimiter::Bracket => "`[`",
                Delimiter::Parenthesis | Delimiter::None => "`(`",
            });
        };
        let parsed = self.nested(|outer| {
            let mut inner =
                Cursor::new(group.stream(), group.span_close(), outer.errors, outer.predicates);
            inner.depth = outer.depth;
            let parsed = parse(&mut inner)?;
            if inner.is_done() { Ok(parsed) } else { inner.stray_token("the end of the brackets") }
        });
        self.skip(1);
        parsed
    }

    /// Items with commas between them, up to the end of the tokens.
    pub fn separated<T>(&mut self, mut item: impl FnMut(&mut Self) -> Parsed<T>) -> Parsed<Vec<T>> {
        let mut items = Vec::new();
        while !self.is_done() {
            items.push(item(self)?);
            if !self.eat(",") {
                break;
            }
        }
        Ok(items)
    }
}
