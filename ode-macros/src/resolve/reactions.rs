//! Reactions and `+=`, which each add terms to derivatives.

use super::scope::{Meaning, Scope};
use crate::diagnostics::Location;
use crate::model::{Block, ExpressionId, Kind, Reads, Rule, Term, Variability, Variable};
use crate::notation::{Name, Operator};
use crate::syntax::{Expr, ExprKind, Rate, Reaction, Species, print};

/// A species on one side of a reaction.
struct Share<'s> {
    source: &'s Expr,
    amount: ExpressionId,
    count: ExpressionId,
}

impl<'s> Scope<'s> {
    pub fn compound(&mut self, [left, right]: [&Expr; 2], operator: Operator, blocks: &[Block]) {
        if !matches!(
            (&left.kind, operator),
            (ExprKind::Rate { .. }, Operator::Add | Operator::Subtract)
        ) {
            let message =
                "outside an event, `+=` and `-=` add a term to a derivative, as in `dx/dt += …`";
            return self.errors.error(left.at, message);
        }
        let (derivative, mut value) = (self.left_side(left), self.value(right));
        if operator == Operator::Subtract {
            value = self.model.add(Kind::Negate(value), right.at);
        }
        self.add_term([derivative, value], blocks, left.at.to(right.at));
    }

    fn add_term(
        &mut self,
        [derivative, mut value]: [ExpressionId; 2],
        blocks: &[Block],
        at: Location,
    ) {
        let &Kind::Derivative(variable, _) = self.model.core_of(derivative) else { return };
        if self.model[value].reads.any(Reads::DERIVATIVE) {
            value = self.refuse(value, "a term or a rate cannot use the derivative of a state");
        }
        let mut blocks = blocks.to_vec();
        let [derivative, value] = self.model.sides([derivative, value], &mut blocks, at);
        self.model.terms.push(Term { blocks, variable, derivative, value });
    }

    fn share(&mut self, Species { count, state }: &'s Species) -> Share<'s> {
        let mut amount = self.value(state);
        if let ExprKind::Name(name, _) = &state.kind
            && (self.state_named(name).is_none()
                || !matches!(self.model.core_of(amount), Kind::Variable(..)))
        {
            let text = &name.text;
            let message = match self.meaning(text) {
                Some(Meaning::Variable(k))
                    if self.model.variables[k].variability == Variability::Discrete =>
                {
                    format!(
                        "`{text}` is `discrete`, so no reaction can change it; declare it with `state`"
                    )
                }
                _ => format!(
                    "`{text}` is not a state; a species that is held fixed goes in the rate, as in `k*{text}`"
                ),
            };
            amount = self.refuse(amount, &message);
        }
        let count = match count {
            Some(count) => self.number(count),
            None => self.model.number(1.0, state.at),
        };
        Share { source: state, amount, count }
    }

    /// By the law of mass action, unless it is given whole.
    fn flux(&mut self, rate: &Rate, reactants: &[Share<'_>]) -> ExpressionId {
        let constant = self.value(&rate.value);
        let factor = |each: &Share<'_>| {
            (
                Operator::Multiply,
                self.model.add(Kind::Power([each.amount, each.count]), each.source.at),
            )
        };
        let factors: Vec<_> = reactants.iter().filter(|_| !rate.is_whole).map(factor).collect();
        if factors.is_empty() {
            constant
        } else {
            self.model.add(Kind::Chain(constant, factors), rate.value.at)
        }
    }

    pub fn reaction(&mut self, reaction: &'s Reaction, blocks: &[Block], at: Location) {
        let sides: [Vec<Share<'_>>; 2] = reaction
            .sides
            .each_ref()
            .map(|side| side.iter().map(|each| self.share(each)).collect());
        let mut flux = self.flux(&reaction.rates[0], &sides[0]);
        if let Some(backwards) = reaction.rates.get(1) {
            let backwards = self.flux(backwards, &sides[1]);
            flux = self.model.join(flux, Operator::Subtract, backwards);
        }
        let definition = self.define_here(&Name::new("rate".to_owned(), at), flux);
        let flux = self.mention_of(definition, at);

        // A catalyst is on both sides, and its counts have to cancel exactly.
        let mut changes: Vec<(String, &Share<'_>, Vec<_>)> = Vec::new();
        for (side, sign) in sides.iter().zip([Operator::Subtract, Operator::Add]) {
            for share in side {
                let text = print::expression(share.source);
                match changes.iter_mut().find(|change| change.0 == text) {
                    Some(change) => change.2.push((sign, share.count)),
                    None => changes.push((text, share, vec![(sign, share.count)])),
                }
            }
        }
        for (_, Share { source, amount, .. }, counts) in changes {
            let ExprKind::Name(name, indices) = &source.kind else { continue };
            if matches!(self.model[*amount].kind, Kind::Invalid) {
                continue;
            }
            let derivative = self.rate((name, indices, source.at), 1, true);
            let (derivative, zero) =
                (self.model.add(derivative, source.at), self.model.number(0.0, at));
            let count = self.model.add(Kind::Chain(zero, counts), at);
            let value = self.model.add(Kind::Multiple([count, flux]), at);
            if self.model[derivative].shape.is_empty() && !self.model[flux].shape.is_empty() {
                self.model.fit([derivative, flux], Rule::ElementByElement, source.at);
                continue;
            }
            self.add_term([derivative, value], blocks, source.at);
        }
    }

    /// A state gets its equation from terms, or from `=`.
    pub fn check_terms(&mut self) {
        let (mut has_terms, errors_before) =
            (vec![false; self.model.variables.len()], self.errors.count());
        for term in &self.model.terms {
            let Variable { name, velocity, .. } = &self.model.variables[term.variable];
            if velocity.is_some() {
                let text = &name.text;
                let message = format!(
                    "`{text}` has a second-order equation, so a term is added to `d2{text}/dt2`"
                );
                self.errors.error(self.model[term.derivative].at, message);
            }
            has_terms[term.variable] = true;
        }
        for equation in &self.model.equations {
            if let Kind::Derivative(k, _) = *self.model.core_of(equation.left)
                && has_terms[k]
            {
                let text = &self.model.variables[k].name.text;
                let message = format!(
                    "`{text}` gets its equation from reactions or `+=`; write this one with `+=` too"
                );
                self.errors.error(self.model[equation.left].at, message);
            }
        }
        self.model.has_gaps |= self.errors.count() > errors_before;
    }
}
