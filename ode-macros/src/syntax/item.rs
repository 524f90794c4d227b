//! The structs that a `system!` holds.

use proc_macro2::{Delimiter, Span, TokenStream};

use super::System;
use super::cursor::{Cursor, Parsed};
use crate::diagnostics::Diagnostics;

pub fn parse(tokens: TokenStream, errors: &mut Diagnostics) -> Vec<System> {
    let mut cursor = Cursor::new(tokens, Span::call_site(), errors);
    let mut systems = Vec::new();
    while systems.is_empty() || !cursor.is_done() {
        if let Ok(system) = cursor.system() {
            systems.push(system);
            continue;
        }
        while !cursor.is_done() && cursor.group_at(0, Delimiter::Brace).is_none() {
            cursor.skip(1);
        }
        cursor.skip(1);
        if cursor.is_done() {
            break;
        }
    }
    systems
}

impl Cursor<'_> {
    fn system(&mut self) -> Parsed<System> {
        let (errors_before, attributes) = (self.errors.count(), self.attributes());
        let start = self.position;
        if self.eat_word("pub") {
            self.skip(usize::from(self.group_at(0, Delimiter::Parenthesis).is_some()));
        } else if self.group_at(0, Delimiter::None).is_some() {
            self.skip(1);
        }
        let visibility = self.tokens_since(start);
        if !self.eat_word("struct") {
            return self.expected("`struct Name { … }`");
        }
        let name = self.name()?.ident;
        let real = if self.eat("<") { Some(self.name()?.ident) } else { None };
        if real.is_some() && !self.eat(">") {
            self.errors
                .error(self.ahead(1), "a system takes one type parameter, without bounds: `<T>`");
            while !self.is_done() && self.group_at(0, Delimiter::Brace).is_none() {
                self.skip(1);
            }
        }
        let mut has_gaps = false;
        let statements = self.block(&mut has_gaps)?;
        self.eat(";");
        let is_flawed = self.errors.count() > errors_before;
        Ok(System { attributes, visibility, name, real, statements, is_flawed, has_gaps })
    }
}
