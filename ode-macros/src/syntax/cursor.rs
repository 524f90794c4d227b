//! A position in a list of tokens.

use proc_macro2::{Delimiter, Group, Spacing, TokenStream, TokenTree};

use super::attributes::{Predicates, ungrouped};
use super::{MAX_NESTING, TokenTable};
use crate::diagnostics::{Diagnostics, Location, SpanId};
use crate::notation::{Name, UNNAMEABLE};

/// A mistake that has been reported.
pub struct Reported;

pub type Parsed<T> = Result<T, Reported>;

/// A token with what the parser asks of it, since each question to the compiler is slow.
struct Token {
    tree: TokenTree,
    span: SpanId,
    word: Option<String>,
    /// Its character, and whether the next one follows without a gap.
    punct: Option<(char, bool)>,
}

pub struct Cursor<'e> {
    tokens: Box<[Token]>,
    pub position: usize,
    /// Where to point once the tokens have run out.
    end: SpanId,
    depth: usize,
    pub errors: &'e mut Diagnostics,
    pub predicates: &'e mut Predicates,
    pub table: &'e mut TokenTable,
}

/// What is left of `word` without `prefix`, if that is a name.
pub fn stripped<'w>(word: &'w str, prefix: &str) -> Option<&'w str> {
    let rest = word.trim_start_matches("r#").strip_prefix(prefix)?;
    // Whether a character can start a name is for the lexer to say.
    let is_word = |tokens: TokenStream| matches!(ungrouped(tokens)[..], [TokenTree::Ident(_)]);
    let starts_well = rest.starts_with(|c: char| c.is_ascii_alphabetic() || c == '_')
        || !rest.is_ascii() && rest.parse().is_ok_and(is_word);
    starts_well.then_some(rest)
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
        end: SpanId,
        errors: &'e mut Diagnostics,
        predicates: &'e mut Predicates,
        table: &'e mut TokenTable,
    ) -> Self {
        let token = |tree| {
            let tree = without_needless_group(tree);
            let (word, punct) = match &tree {
                TokenTree::Ident(ident) => (Some(ident.to_string()), None),
                TokenTree::Punct(p) => (None, Some((p.as_char(), p.spacing() == Spacing::Joint))),
                _ => (None, None),
            };
            Token { span: table.add_span(tree.span()), tree, word, punct }
        };
        let tokens = tokens.into_iter().map(token).collect();
        Self { tokens, position: 0, end, depth: 0, errors, predicates, table }
    }

    pub fn is_done(&self) -> bool {
        self.position >= self.tokens.len()
    }

    fn token(&self, ahead: usize) -> Option<&Token> {
        let k = self.position + ahead;
        if k < self.tokens.len() { Some(&self.tokens[k]) } else { None }
    }

    pub fn peek(&self, ahead: usize) -> Option<&TokenTree> {
        Some(&self.token(ahead)?.tree)
    }

    fn span(&self, position: usize) -> SpanId {
        if position < self.tokens.len() { self.tokens[position].span } else { self.end }
    }

    pub fn skip(&mut self, count: usize) {
        self.position = (self.position + count).min(self.tokens.len());
    }

    /// The next `count` tokens.
    pub fn ahead(&self, count: usize) -> Location {
        Location { first: self.span(self.position), last: self.span(self.position + count - 1) }
    }

    pub fn previous(&self) -> Location {
        self.since(self.position.saturating_sub(1))
    }

    pub fn since(&self, start: usize) -> Location {
        let last = if self.position > start { self.position - 1 } else { start };
        Location { first: self.span(start), last: self.span(last) }
    }

    pub fn tokens_since(&self, start: usize) -> TokenStream {
        self.tokens[start..self.position].iter().map(|token| token.tree.clone()).collect()
    }

    pub fn ident_at(&self, ahead: usize) -> Option<&str> {
        match self.token(ahead) {
            Some(Token { word: Some(word), .. }) => Some(word),
            _ => None,
        }
    }

    pub fn word_at(&self, ahead: usize, word: &str) -> bool {
        matches!(self.ident_at(ahead), Some(own) if own == word)
    }

    pub fn punct_at(&self, ahead: usize) -> Option<(char, bool)> {
        match self.token(ahead) {
            Some(token) => token.punct,
            None => None,
        }
    }

    pub fn symbol_at(&self, mut ahead: usize, symbol: &str) -> bool {
        let mut wanted = symbol.as_bytes();
        while let [first, rest @ ..] = wanted {
            match self.punct_at(ahead) {
                Some((own, is_joint)) if own == *first as char && (is_joint || rest.is_empty()) => {
                    (wanted, ahead) = (rest, ahead + 1);
                }
                _ => return false,
            }
        }
        true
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
        if found {
            self.skip(symbol.len());
        }
        found
    }

    pub fn fail<T>(&mut self, at: impl Into<Location>, message: impl Into<String>) -> Parsed<T> {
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
        let Some(word) = self.ident_at(0) else { return self.expected("a name") };
        let (text, at) = (word.strip_prefix("r#").unwrap_or(word).to_owned(), self.ahead(1));
        if UNNAMEABLE.contains(&word) || matches!(word.as_bytes(), [b'$', ..]) {
            return self.fail(at, format!("`{text}` is reserved by Rust; choose another name"));
        }
        self.skip(1);
        Ok(Name::new(text, at))
    }

    /// The tokens of a name such as `upper.level`. A call of a method is none.
    pub fn path_length(&self) -> usize {
        let mut length = 1;
        while self.symbol_at(length, ".")
            && self.ident_at(length + 1).is_some()
            && self.group_at(length + 2, Delimiter::Parenthesis).is_none()
        {
            length += 2;
        }
        length
    }

    pub fn path(&mut self) -> Parsed<Name> {
        let (dots, first) = (self.path_length() / 2, self.name()?);
        self.rest_of_path(first, dots)
    }

    pub fn rest_of_path(&mut self, mut name: Name, dots: usize) -> Parsed<Name> {
        for _ in 0..dots {
            self.skip(1);
            let next = self.name()?;
            name = Name::new(format!("{}.{}", name.text, next.text), name.at.to(next.at));
        }
        Ok(name)
    }

    /// Parses one level deeper.
    pub fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth > MAX_NESTING {
            let message =
                format!("this nests more than {MAX_NESTING} deep; name a part of it with `let`");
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
            let end = outer.table.add_span(group.span_close());
            let mut inner =
                Cursor::new(group.stream(), end, outer.errors, outer.predicates, outer.table);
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
