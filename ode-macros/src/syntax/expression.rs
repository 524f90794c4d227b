//! The grammar of expressions. Rust's own would read `a*x^2 + b` as `(a*x)^(2 + b)`.

use proc_macro2::{Delimiter, TokenTree};

use super::cursor::{Cursor, Parsed, stripped};
use super::{Expr, ExprKind, Range};
use crate::notation::{Name, Operator, Precedence};

impl Cursor<'_> {
    pub fn expression(&mut self) -> Parsed<Expr> {
        let expression = self.binding_tighter_than(None)?;
        self.refuse_foreign_conjunction()?;
        Ok(expression)
    }

    fn finish(&self, start: usize, kind: ExprKind) -> Expr {
        Expr { kind, at: self.since(start) }
    }

    /// The operator of a `+=`, or of the like.
    pub fn compound_ahead(&self) -> Option<Operator> {
        let (sign @ ('+' | '-' | '*' | '/'), true) = self.punct_at(0)? else { return None };
        Operator::starting_with(sign).first().copied().filter(|_| self.symbol_at(1, "="))
    }

    fn next_operator(&self) -> Option<(Operator, &'static str, Precedence)> {
        if self.compound_ahead().is_some() {
            return None;
        }
        let mut candidates = Operator::starting_with(self.punct_at(0)?.0);
        while let [operator, rest @ ..] = candidates {
            if self.symbol_at(0, operator.symbol()) {
                return Some((*operator, operator.symbol(), operator.precedence()));
            }
            candidates = rest;
        }
        None
    }

    fn binding_tighter_than(&mut self, floor: Option<Precedence>) -> Parsed<Expr> {
        let start = self.position;
        let mut left = self.signed()?;
        while let Some((_, _, level)) = self.next_operator().filter(|entry| Some(entry.2) > floor) {
            let mut links = Vec::new();
            while let Some((operator, symbol, _)) =
                self.next_operator().filter(|entry| entry.2 == level)
            {
                if level == Precedence::Comparison && !links.is_empty() {
                    let message = "comparisons cannot be chained; write `a < b && b < c`";
                    return self.fail(self.ahead(symbol.len()), message);
                }
                self.refuse_foreign_operator()?;
                self.skip(symbol.len());
                links.push((operator, self.binding_tighter_than(Some(level))?));
            }
            left = self.finish(start, ExprKind::Chain(Box::new(left), links));
        }
        Ok(left)
    }

    fn signed(&mut self) -> Parsed<Expr> {
        let start = self.position;
        let kind = if self.eat("-") {
            ExprKind::Negate(Box::new(self.nested(Self::signed)?))
        } else if self.eat("!") {
            ExprKind::Not(Box::new(self.nested(Self::signed)?))
        } else if self.eat("+") {
            return self.nested(Self::signed);
        } else {
            let base = self.atom()?;
            if !self.eat("^") {
                return Ok(base);
            }
            ExprKind::Power(Box::new([base, self.nested(Self::signed)?]))
        };
        Ok(self.finish(start, kind))
    }

    fn atom(&mut self) -> Parsed<Expr> {
        let start = self.position;
        let kind = match self.peek(0) {
            Some(TokenTree::Literal(_)) => self.number()?,
            _ if self.word_at(0, "if") => self.nested(Self::conditional)?,
            Some(TokenTree::Ident(_)) => self.named()?,
            Some(TokenTree::Group(group)) => match group.delimiter() {
                Delimiter::Bracket => ExprKind::List(self.indices()?),
                Delimiter::Brace => return self.missing_operand(),
                round => self.inside(round, |inner| inner.expression())?.kind,
            },
            _ => return self.missing_operand(),
        };
        let atom = self.finish(start, kind);
        self.refuse_foreign_suffix(&atom)?;
        Ok(atom)
    }

    pub fn number(&mut self) -> Parsed<ExprKind> {
        let (at, text) = (self.ahead(1), self.peek(0).map_or(String::new(), ToString::to_string));
        let digits = text.replace('_', "");
        self.skip(1);
        match digits.parse::<f64>() {
            Ok(value) if value.is_finite() => return Ok(ExprKind::Number(digits)),
            Ok(_) => self.errors.error(at, format!("`{text}` is too large for a real number")),
            Err(_) => self.errors.error(at, super::habits::unfit_literal(&text)),
        }
        Ok(ExprKind::Invalid)
    }

    /// The indices that follow, if any do.
    pub fn indices(&mut self) -> Parsed<Vec<Expr>> {
        if self.group_at(0, Delimiter::Bracket).is_none() {
            return Ok(Vec::new());
        }
        self.inside(Delimiter::Bracket, |inner| inner.separated(Cursor::expression))
    }

    /// The order of the derivative that starts here, as in `dx/dt` or `d2u[i]/dt2`.
    pub fn rate_ahead(&self) -> Option<u8> {
        let length = self.path_length();
        let slash = length + usize::from(self.group_at(length, Delimiter::Bracket).is_some());
        let numerator = self.ident_at(0).filter(|_| self.symbol_at(slash, "/"))?;
        if self.word_at(slash + 1, "dt") {
            numerator.trim_start_matches("r#").starts_with('d').then_some(1)
        } else {
            (self.word_at(slash + 1, "dt2") && numerator.starts_with("d2")).then_some(2)
        }
    }

    /// The state whose derivative starts here.
    pub fn rate_numerator(&mut self, order: u8) -> Parsed<Name> {
        let prefix = if order == 1 { "d" } else { "d2" };
        let Some(text) = self.ident_at(0).and_then(|word| stripped(word, prefix)) else {
            return self.fail(self.ahead(3), "a derivative is written `dx/dt` or `d2x/dt2`");
        };
        let (state, dots) = (Name::new(text.to_owned(), self.ahead(1)), self.path_length() / 2);
        self.skip(1);
        self.rest_of_path(state, dots)
    }

    fn named(&mut self) -> Parsed<ExprKind> {
        if let Some(order) = self.rate_ahead() {
            let (state, indices) = (self.rate_numerator(order)?, self.indices()?);
            self.skip(2);
            return Ok(ExprKind::Rate { state, order, indices });
        }
        self.refuse_foreign_word()?;
        let name = self.path()?;
        if self.group_at(0, Delimiter::Parenthesis).is_none() {
            return Ok(ExprKind::Name(name, self.indices()?));
        }
        // `d(x)/dt` serves a macro that cannot glue `d` to a name.
        let is_rate = name.text == "d" && self.symbol_at(1, "/") && self.word_at(2, "dt");
        let kind = self.inside(Delimiter::Parenthesis, |inner| {
            if is_rate {
                Ok(ExprKind::Rate { state: inner.path()?, order: 1, indices: inner.indices()? })
            } else if name.text == "sum" && inner.word_at(1, "in") {
                inner.sum()
            } else {
                Ok(ExprKind::Call(name, inner.separated(Cursor::expression)?))
            }
        })?;
        self.skip(if is_rate { 2 } else { 0 });
        Ok(kind)
    }

    fn sum(&mut self) -> Parsed<ExprKind> {
        let (ranges, filter) = self.loop_header()?;
        self.expect(",")?;
        let term = Box::new(self.expression()?);
        self.eat(",");
        Ok(ExprKind::Sum { ranges, filter: filter.map(Box::new), term })
    }

    /// `i in 0..n, j in 0..m if i != j`
    pub fn loop_header(&mut self) -> Parsed<(Vec<Range>, Option<Expr>)> {
        let mut ranges = Vec::new();
        while ranges.is_empty() || self.word_at(2, "in") && self.eat(",") {
            if !self.word_at(1, "in") || ranges.len() >= 8 {
                return self.expected("a range such as `i in 0..n`");
            }
            ranges.push(self.range()?);
        }
        let filter = if self.eat_word("if") { Some(self.expression()?) } else { None };
        Ok((ranges, filter))
    }

    /// `i in 0..n`, or just `0..n` or `n`.
    pub fn range(&mut self) -> Parsed<Range> {
        let index = if self.word_at(1, "in") { Some(self.name()?) } else { None };
        self.skip(usize::from(index.is_some()));
        let from = self.expression()?;
        let is_inclusive = self.eat("..=");
        if !is_inclusive && !self.eat("..") {
            return match index {
                Some(_) => self.fail(from.at, "expected a range such as `i in 0..n`"),
                None => Ok(Range { index, from: None, to: from, is_inclusive }),
            };
        }
        Ok(Range { index, from: Some(from), to: self.expression()?, is_inclusive })
    }

    fn conditional(&mut self) -> Parsed<ExprKind> {
        let (start, mut arms) = (self.position, Vec::new());
        while self.eat_word("if") {
            arms.push([self.expression()?, self.braced_value()?]);
            if !self.eat_word("else") {
                return self.fail(
                    self.since(start),
                    "this `if` needs an `else`, so that it always has a value",
                );
            }
        }
        Ok(ExprKind::If(arms, Box::new(self.braced_value()?)))
    }

    fn braced_value(&mut self) -> Parsed<Expr> {
        self.inside(Delimiter::Brace, |inner| inner.expression())
    }
}
