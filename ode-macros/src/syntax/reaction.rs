//! The grammar of reactions: `2 A + B <-> C, k1, k2`.

use proc_macro2::{Delimiter, TokenTree};

use super::cursor::{Cursor, Parsed, stripped};
use super::{Expr, ExprKind, Rate, Reaction, Species};
use crate::notation::Name;

impl Cursor<'_> {
    /// No expression starts with a name and then another, or a number. Before a bracket, the arrow tells.
    pub fn reaction_ahead(&self) -> bool {
        let mut rest = (2..).take_while(|&k| self.peek(k).is_some() && !self.symbol_at(k, ";"));
        self.word_at(0, "reaction")
            && match self.peek(1) {
                Some(TokenTree::Ident(_) | TokenTree::Literal(_)) => true,
                Some(TokenTree::Group(_)) => rest.any(|k| self.symbol_at(k, "->")),
                _ => self.symbol_at(1, "->"),
            }
    }

    pub fn reaction(&mut self) -> Parsed<Reaction> {
        self.skip(1);
        let reactants = self.side()?;
        // In the body of a `macro_rules!`, the `>` is not joined to what comes before it.
        let is_reversible = self.symbol_at(0, "<-") && self.symbol_at(2, ">");
        self.skip(if is_reversible { 3 } else { 0 });
        if !is_reversible && !self.eat("->") {
            return self.expected("`->` or `<->`");
        }
        let (sides, mut rates) = ([reactants, self.side()?], Vec::new());
        while self.eat(",") {
            let is_whole =
                self.word_at(0, "rate") && self.symbol_at(1, "=") && !self.symbol_at(1, "==");
            self.skip(if is_whole { 2 } else { 0 });
            rates.push(Rate { is_whole, value: self.expression()? });
        }
        let message = match (is_reversible, &rates[..]) {
            (false, [_]) | (true, [_, _] | [Rate { is_whole: true, .. }]) => {
                return Ok(Reaction { sides, is_reversible, rates });
            }
            (_, []) if !self.is_done() && !self.symbol_at(0, ";") => {
                return self.expected("`+` or `,`");
            }
            (false, _) => {
                "`->` takes one rate constant, as in `A -> B, k`, or `rate = …` for the whole rate"
            }
            (true, _) => {
                "`<->` takes two rate constants, as in `A <-> B, on, off`, or `rate = …` for the net rate"
            }
        };
        self.fail(self.previous(), message)
    }

    fn side(&mut self) -> Parsed<Vec<Species>> {
        if self.peek(0).is_some_and(|token| token.to_string() == "0") && self.ident_at(1).is_none()
        {
            self.skip(1);
            return Ok(Vec::new());
        }
        let mut all = vec![self.species()?];
        while self.eat("+") {
            all.push(self.species()?);
        }
        Ok(all)
    }

    /// `A`, `2 A`, `2A`, `2*A`, `n A` or `(n - 1) A`.
    fn species(&mut self) -> Parsed<Species> {
        let (at, mut glued) = (self.ahead(1), None);
        let count = match self.peek(0) {
            Some(TokenTree::Literal(literal)) => {
                let text = literal.to_string();
                let digits =
                    &text[..text.find(|c: char| c != '.' && !c.is_ascii_digit()).unwrap_or(0)];
                glued = stripped(&text, digits)
                    .filter(|_| text.parse::<f64>().is_err() && !digits.is_empty())
                    .map(str::to_owned);
                Some(match glued {
                    Some(_) => ExprKind::Number(digits.to_owned()),
                    None => self.number()?,
                })
            }
            Some(TokenTree::Group(_)) if self.group_at(0, Delimiter::Parenthesis).is_some() => {
                Some(self.inside(Delimiter::Parenthesis, |inner| inner.expression())?.kind)
            }
            Some(TokenTree::Ident(_)) if self.ident_at(1).is_some() || self.symbol_at(1, "*") => {
                Some(ExprKind::Name(self.name()?, Vec::new()))
            }
            Some(TokenTree::Ident(_)) => None,
            _ => return self.expected("a species, or `0` for none"),
        };
        if count.is_some() && glued.is_none() {
            self.eat("*");
        }
        let start = self.position;
        let name = match glued {
            Some(text) => {
                self.skip(1);
                Name::new(text, at)
            }
            None => self.path()?,
        };
        let state = Expr { kind: ExprKind::Name(name, self.indices()?), at: self.since(start) };
        Ok(Species { count: count.map(|kind| Expr { kind, at }), state })
    }
}
