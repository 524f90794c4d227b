//! Units as they are written.

use super::scope::Scope;
use crate::diagnostics::did_you_mean;
use crate::model::units::{Named, Unit, known, known_names};
use crate::notation::{Name, Operator};
use crate::syntax::{Expr, ExprKind, StatementKind};

/// A fraction with a sign.
fn number(source: &Expr) -> Option<f64> {
    match &source.kind {
        ExprKind::Number(digits) => digits.parse().ok(),
        ExprKind::Negate(inner) => Some(-number(inner)?),
        ExprKind::Chain(above, links) => match &links[..] {
            [(Operator::Divide, below)] => Some(number(above)? / number(below)?),
            _ => None,
        },
        _ => None,
    }
}

impl Scope<'_> {
    /// The user's own units, and that of the time. Parts may repeat them.
    pub fn declare_units(&mut self) {
        for statement in &self.system.statements {
            let StatementKind::Unit(Name { text, at, .. }, value) = &statement.kind else {
                continue;
            };
            let own = match value {
                Some(value) => {
                    self.scaled_unit(value).map(|(scale, unit)| unit.named(text.clone(), scale))
                }
                // The mark keeps it apart from a base unit of the same name.
                None => Some(Named {
                    name: text.clone(),
                    factor: 1.0,
                    bases: vec![(format!("'{text}"), 1.0)],
                }),
            };
            let Some(own) = own else { continue };
            match self.units.get(text) {
                Some(old) if old.factor != own.factor || old.bases != own.bases => {
                    self.errors.error(*at, format!("the unit `{text}` is declared twice"));
                }
                _ => _ = self.units.intern(text.clone(), own),
            }
        }
        for statement in &self.system.statements {
            let StatementKind::Time(source) = &statement.kind else { continue };
            match (self.unit(Some(source)), &self.model.time_unit) {
                (Some(own), Some(old)) if !own.is_same_as(old) => {
                    self.errors.error(
                        source.at,
                        format!("this has the time in `{own}`, but it is in `{old}` already"),
                    );
                }
                (own, None) => self.model.time_unit = own,
                _ => {}
            }
        }
    }

    pub fn unit(&mut self, source: Option<&Expr>) -> Option<Unit> {
        let (scale, unit) = self.scaled_unit(source?)?;
        self.has_units = true;
        if scale != 1.0 {
            let message = "a unit has no number in it but 1; declare a multiple as in `unit tonne = 1000*kg;`";
            self.errors.error(source?.at, message);
        }
        (scale == 1.0).then_some(unit)
    }

    /// Gives a velocity its unit, or checks the one that it has.
    pub fn derive_unit(&mut self, position: usize, velocity: usize) {
        let (Some(unit), Some(time)) =
            (self.model.variables[position].unit.clone(), &self.model.time_unit)
        else {
            return;
        };
        let (derived, own) = (unit.times(time, -1.0), &mut self.model.variables[velocity]);
        let unit = own.unit.get_or_insert_with(|| derived.clone());
        if !unit.is_same_as(&derived) {
            self.errors.error(
                own.name.at,
                format!("this is in `{unit}`, but the derivative is in `{derived}`"),
            );
        }
    }

    fn scaled_unit(&mut self, source: &Expr) -> Option<(f64, Unit)> {
        let is_product =
            |link: &(Operator, Expr)| matches!(link.0, Operator::Multiply | Operator::Divide);
        match &source.kind {
            ExprKind::Invalid => return None,
            ExprKind::Number(_) if number(source) > Some(0.0) => {
                return Some((number(source)?, Unit::default()));
            }
            ExprKind::Name(name, indices) if indices.is_empty() => {
                return Some((1.0, self.named_unit(name)?.into()));
            }
            ExprKind::Power(parts) if number(&parts[1]).is_some_and(f64::is_finite) => {
                let ((scale, base), power) = (self.scaled_unit(&parts[0])?, number(&parts[1])?);
                return Some((scale.powf(power), base.power(power)));
            }
            ExprKind::Chain(first, links) if links.iter().all(is_product) => {
                return links.iter().try_fold(
                    self.scaled_unit(first)?,
                    |(scale, unit), (operator, next)| {
                        let (next, power) = (
                            self.scaled_unit(next)?,
                            if *operator == Operator::Divide { -1.0 } else { 1.0 },
                        );
                        Some((scale * next.0.powf(power), unit.times(&next.1, power)))
                    },
                );
            }
            _ => {}
        }
        self.errors
            .error(source.at, "a unit is made of names, `*`, `/` and powers, as `kg*m/s^2` is");
        None
    }

    fn named_unit(&mut self, Name { text, at, .. }: &Name) -> Option<Named> {
        let found = self.units.get(text).cloned().or_else(|| known(text));
        if found.is_none() {
            let own = self.units.entries().iter().map(|entry| entry.0.as_str());
            let is_type = ["f32", "f64", "usize", "i32", "i64"].contains(&text.as_str())
                || self.system.real.as_ref().is_some_and(|real| real.text == *text);
            let message = match did_you_mean(text, own.chain(known_names())) {
                _ if is_type => "types are not written here; every number is real, and a unit may follow the `:`".to_owned(),
                hint if hint.is_empty() => format!("unknown unit `{text}`; declare one of your own with `unit {text};`"),
                hint => format!("unknown unit `{text}`{hint}"),
            };
            self.errors.error(*at, message);
        }
        found
    }
}
