//! The grammar of `hamiltonian` and `lagrangian`.

use proc_macro2::Delimiter;

use super::StatementKind;
use super::cursor::{Cursor, Parsed};

impl Cursor<'_> {
    pub fn hamiltonian_ahead(&self) -> bool {
        self.word_at(0, "hamiltonian") && self.group_at(1, Delimiter::Parenthesis).is_some()
    }

    pub fn hamiltonian(&mut self) -> Parsed<StatementKind> {
        self.skip(1);
        let mut pairs = Vec::new();
        while pairs.is_empty() || self.eat(",") {
            pairs.push(self.inside(Delimiter::Parenthesis, |inner| {
                let position = inner.name()?;
                if !inner.eat(",") {
                    return inner.fail(
                        inner.ahead(1),
                        "a Hamiltonian takes pairs of single states, such as `(q, p)`",
                    );
                }
                Ok([position, inner.name()?])
            })?);
        }
        self.expect("=")?;
        Ok(StatementKind::Hamiltonian { pairs, energy: self.value(&[";"]) })
    }

    pub fn lagrangian_ahead(&self) -> bool {
        let has_brackets = self.group_at(1, Delimiter::Parenthesis).is_some();
        self.word_at(0, "lagrangian")
            && (has_brackets && self.symbol_at(2, "=") || self.ident_at(1).is_some())
    }

    /// `lagrangian (x, y) = L, forces (a, b)`
    pub fn lagrangian(&mut self) -> Parsed<StatementKind> {
        self.skip(1);
        let coordinates = match self.ident_at(0) {
            Some(_) => vec![self.path()?],
            None => self.inside(Delimiter::Parenthesis, |inner| inner.separated(Cursor::path))?,
        };
        if coordinates.is_empty() {
            return self
                .fail(self.previous(), "a Lagrangian needs its coordinates, as in `(x, theta)`");
        }
        self.expect("=")?;
        let (function, mut forces) = (self.value(&[";"]), Vec::new());
        if self.eat(",") {
            if !self.eat_word("forces") {
                return self.expected("`forces (…)`");
            }
            forces =
                self.inside(Delimiter::Parenthesis, |inner| inner.separated(Cursor::expression))?;
            if forces.len() != coordinates.len() {
                let message = format!(
                    "there has to be one force for each of the {} coordinates; write `0` for none",
                    coordinates.len()
                );
                return self.fail(self.previous(), message);
            }
        }
        Ok(StatementKind::Lagrangian { coordinates, function, forces })
    }
}
