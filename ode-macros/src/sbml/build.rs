//! Makes expressions of the language.

use crate::diagnostics::Location;
use crate::notation::{Name, Operator};
use crate::syntax::{Expr, ExprKind};

pub fn imported(text: &str, at: Location) -> Name {
    Name { is_imported: true, ..Name::new(text.to_owned(), at) }
}

/// One of ours, whatever the model declares.
fn built_in(text: &str, at: Location) -> Name {
    Name { is_sealed: true, ..imported(text, at) }
}

pub fn variable(text: &str, at: Location) -> Expr {
    Expr { kind: ExprKind::Name(imported(text, at), Vec::new()), at }
}

/// `t`, `pi`, `true` or `false`.
pub fn word(text: &str, at: Location) -> Expr {
    Expr { kind: ExprKind::Name(built_in(text, at), Vec::new()), at }
}

pub fn rate(text: &str, at: Location) -> Expr {
    Expr { kind: ExprKind::Rate { state: imported(text, at), order: 1, indices: Vec::new() }, at }
}

pub fn number(value: f64, at: Location) -> Expr {
    match value {
        _ if value < 0.0 => number(-value, at).negated(),
        _ if !value.is_finite() => {
            number(f64::from(!value.is_nan()), at).with(Operator::Divide, number(0.0, at))
        }
        _ => Expr {
            kind: ExprKind::Number(format!("{:?}", value.abs()).trim_end_matches(".0").to_owned()),
            at,
        },
    }
}

pub fn call(function: &str, arguments: Vec<Expr>, at: Location) -> Expr {
    Expr { kind: ExprKind::Call(built_in(function, at), arguments), at }
}

impl Expr {
    pub(super) fn with(self, operator: Operator, other: Self) -> Self {
        let (at, is_same_level) = (self.at, self.precedence() == operator.precedence());
        let kind = match self.kind {
            ExprKind::Chain(first, mut links) if is_same_level => {
                links.push((operator, other));
                ExprKind::Chain(first, links)
            }
            kind => ExprKind::Chain(Box::new(Self { kind, at }), vec![(operator, other)]),
        };
        Self { kind, at }
    }

    pub(super) fn negated(self) -> Self {
        Self { at: self.at, kind: ExprKind::Negate(Box::new(self)) }
    }

    pub(super) fn denied(self) -> Self {
        Self { at: self.at, kind: ExprKind::Not(Box::new(self)) }
    }

    pub(super) fn raised(self, exponent: Self) -> Self {
        Self { at: self.at, kind: ExprKind::Power(Box::new([self, exponent])) }
    }

    pub(super) fn inverted(self) -> Self {
        number(1.0, self.at).with(Operator::Divide, self)
    }

    pub(super) fn then(self, yes: Self, no: Self) -> Self {
        Self { at: self.at, kind: ExprKind::If(vec![[self, yes]], Box::new(no)) }
    }

    /// The operands of one that has been made here.
    pub(super) fn operands(&mut self) -> Vec<&mut Self> {
        match &mut self.kind {
            ExprKind::Call(_, all) => all.iter_mut().collect(),
            ExprKind::Negate(inner) | ExprKind::Not(inner) => vec![inner],
            ExprKind::Chain(first, links) => {
                [&mut **first].into_iter().chain(links.iter_mut().map(|link| &mut link.1)).collect()
            }
            ExprKind::Power(both) => both.iter_mut().collect(),
            ExprKind::If(arms, otherwise) => {
                arms.iter_mut().flatten().chain([&mut **otherwise]).collect()
            }
            _ => Vec::new(),
        }
    }

    /// Calls `visit` with each name of the model that it reads, and whether it reads the rate of that.
    pub(super) fn each_read<'e>(&'e self, visit: &mut dyn FnMut(&'e str, bool)) {
        match &self.kind {
            ExprKind::Name(name, _) if !name.is_sealed => visit(&name.text, false),
            ExprKind::Rate { state, .. } => visit(&state.text, true),
            ExprKind::Call(_, all) => all.iter().for_each(|each| each.each_read(visit)),
            ExprKind::Negate(inner) | ExprKind::Not(inner) => inner.each_read(visit),
            ExprKind::Chain(first, links) => {
                first.each_read(visit);
                links.iter().for_each(|link| link.1.each_read(visit));
            }
            ExprKind::Power(both) => both.iter().for_each(|each| each.each_read(visit)),
            ExprKind::If(arms, otherwise) => {
                arms.iter().flatten().chain([&**otherwise]).for_each(|each| each.each_read(visit))
            }
            _ => {}
        }
    }

    pub(super) fn count_of(&self, name: &str) -> usize {
        let mut count = 0;
        self.each_read(&mut |own, _| count += usize::from(own == name));
        count
    }
}
