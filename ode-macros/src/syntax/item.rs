//! The structs that a `system!` holds.

use proc_macro2::{Delimiter, TokenStream};

use super::attributes::{Attributes, Predicates, arguments_of, attribute, brackets};
use super::cursor::{Cursor, Parsed};
use super::statement::Block;
use super::{System, TokenTable};
use crate::diagnostics::{Diagnostics, Location, SpanId};

pub fn parse(
    tokens: TokenStream,
    predicates: &mut Predicates,
    table: &mut TokenTable,
    errors: &mut Diagnostics,
) -> Vec<System> {
    let mut cursor = Cursor::new(tokens, SpanId::default(), errors, predicates, table);
    let mut systems = Vec::new();
    loop {
        let attributes = cursor.attributes(Attributes::default());
        match cursor.system(&attributes.tokens) {
            Ok(system) => systems.extend((!attributes.is_disabled).then_some(system)),
            Err(_) => {
                while !cursor.is_done() && cursor.group_at(0, Delimiter::Brace).is_none() {
                    cursor.skip(1);
                }
                cursor.skip(1);
            }
        }
        if cursor.is_done() {
            return systems;
        }
    }
}

fn is_no_serde(meta: TokenStream) -> bool {
    matches!(arguments_of("ode", meta).as_deref(), Some([option]) if option.to_string() == "no_serde")
}

impl Cursor<'_> {
    /// A path, as a string that is raw or has no escape but that of a backslash.
    fn file(&mut self) -> Parsed<(String, Location)> {
        let (text, at) = (self.peek(0).map(ToString::to_string).unwrap_or_default(), self.ahead(1));
        let raw = text.strip_prefix('r').map(|raw| raw.trim_matches('#').to_owned());
        let quoted = raw.unwrap_or_else(|| text.replace(r"\\", r"\"));
        let Some(path) = quoted.strip_prefix('"').and_then(|path| path.strip_suffix('"')) else {
            return self.expected("the path of an SBML file, in quotes");
        };
        self.skip(1);
        Ok((path.to_owned(), at))
    }

    fn system(&mut self, attributes: &TokenStream) -> Parsed<System> {
        let (errors_before, start) = (self.errors.count(), self.position);
        if self.eat_word("pub") {
            self.skip(usize::from(self.group_at(0, Delimiter::Parenthesis).is_some()));
        } else if self.group_at(0, Delimiter::None).is_some() {
            self.skip(1);
        }
        let visibility = self.tokens_since(start);
        if !self.eat_word("struct") {
            return self.expected("`struct Name { … }`");
        }
        let name = self.name()?;
        let real = if self.eat("<") { Some(self.name()?) } else { None };
        if real.is_some() && !self.eat(">") {
            self.errors
                .error(self.ahead(1), "a system takes one type parameter, without bounds: `<T>`");
            while !self.is_done() && self.group_at(0, Delimiter::Brace).is_none() {
                self.skip(1);
            }
        }
        let (file, mut has_gaps) =
            (if self.eat_word("from") { Some(self.file()?) } else { None }, false);
        let Block { statements, disabled_outputs } = match file {
            Some(_) if self.symbol_at(0, ";") => Block::default(),
            _ => self.whole_block(&mut has_gaps)?,
        };
        self.eat(";");
        let is_flawed = self.errors.count() > errors_before;
        let (ours, others): (Vec<_>, Vec<_>) =
            brackets(attributes).partition(|group| is_no_serde(group.stream()));
        let attributes = others.iter().map(|group| attribute(group.stream(), group)).collect();
        let has_serde = ours.is_empty();
        Ok(System {
            attributes,
            visibility,
            name,
            real,
            has_serde,
            file,
            ids: Vec::new(),
            statements,
            disabled_outputs,
            is_part: false,
            is_flawed,
            has_gaps,
        })
    }
}
