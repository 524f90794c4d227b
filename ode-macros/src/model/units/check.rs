//! Works out the unit of each expression, and reports those that do not fit.

use super::{Unit, rounded};
use crate::diagnostics::{Diagnostics, Location};
use crate::model::{Action, Block, ExpressionId, Kind, MAX_DEPTH, MAX_WORK, Model, Trigger};
use crate::notation::{Operator, Precedence};
use crate::symbolic::Function;

#[derive(Clone)]
enum Found {
    /// It uses a name without a unit, or has a mistake.
    Unknown,
    /// Made of numbers alone, with its value if that is plain. It fits any unit, and is pure in a product.
    Bare(Option<f64>),
    Known(Unit),
}

use Found::{Bare, Known, Unknown};

impl Found {
    fn of(unit: Option<&Unit>) -> Self {
        unit.cloned().map_or(Unknown, Known)
    }

    /// `self · other^power`
    fn times(self, other: &Self, power: f64) -> Self {
        match (self, other) {
            (Unknown, _) | (_, Unknown) => Unknown,
            (Bare(a), Bare(b)) => Bare(a.zip(*b).map(|(a, b)| a * b.powf(power))),
            (Bare(_), Known(b)) => Known(b.power(power)),
            (Known(a), Bare(_)) => Known(a),
            (Known(a), Known(b)) => Known(a.times(b, power)),
        }
    }

    fn without_value(self) -> Self {
        if let Bare(_) = self { Bare(None) } else { self }
    }
}

struct Checker<'a> {
    model: &'a Model,
    errors: &'a mut Diagnostics,
    arguments: Vec<Found>,
    /// For each definition that is no function, once it has been looked at.
    definitions: Vec<Option<Found>>,
    depth: usize,
    work: usize,
}

pub fn check(model: &Model, errors: &mut Diagnostics) {
    let definitions = vec![None; model.definitions.len()];
    let mut this = Checker { model, errors, arguments: Vec::new(), definitions, depth: 0, work: 0 };
    for (k, definition) in model.definitions.iter().enumerate() {
        this.defined(k, vec![Unknown; definition.arity]);
    }
    for variable in &model.variables {
        if let Some((_, value)) = variable.value {
            let name = format!("`{}`", variable.name.text);
            this.expect(value, &Found::of(variable.unit.as_ref()), &name);
        }
    }
    let equations = model.equations.iter().map(|each| (&each.blocks, each.left, each.right));
    let terms = model.terms.iter().map(|each| (&each.blocks, each.derivative, each.value));
    for (blocks, left, right) in equations.chain(terms) {
        this.blocks(blocks);
        let (wanted, name) = match model.core_of(left) {
            Kind::Derivative(k, _) => {
                (this.find(left), format!("the derivative of `{}`", model.variables[*k].name.text))
            }
            _ => (this.find(left), "the left side".to_owned()),
        };
        this.expect(right, &wanted, &name);
    }
    model.events.iter().for_each(|event| this.event(event));
}

impl Checker<'_> {
    fn time(&self) -> Found {
        Found::of(self.model.time_unit.as_ref())
    }

    fn blocks(&mut self, blocks: &[Block]) {
        for block in blocks {
            if let Block::If(condition) = *block {
                self.find(condition);
            }
        }
    }

    fn event(&mut self, event: &crate::model::Event) {
        let times: Vec<ExpressionId> = match &event.trigger {
            Trigger::When(condition) => {
                self.find(*condition);
                Vec::new()
            }
            Trigger::At(times) => times.iter().map(|each| each.1).collect(),
            Trigger::Every { period, from } => from.iter().chain([period]).copied().collect(),
        };
        self.blocks(&event.blocks);
        times
            .into_iter()
            .chain(event.delay)
            .for_each(|time| _ = self.expect(time, &self.time(), "the time"));
        for (blocks, action) in &event.actions {
            self.blocks(blocks);
            match *action {
                Action::Assign {
                    operator: Some(Operator::Multiply | Operator::Divide),
                    value,
                    ..
                } => self.pure(value, "a factor"),
                Action::Assign { target, value, .. } => {
                    let wanted = self.find(target);
                    self.expect(value, &wanted, "the left side");
                }
                Action::Stop => {}
            }
        }
    }

    /// The unit that `id` has in common with what is `wanted`, which is that of `other`.
    fn expect(&mut self, id: ExpressionId, wanted: &Found, other: &str) -> Found {
        // In a sum of terms that differ, this points at the one that is wrong.
        if let (Kind::Chain(first, links), Known(_)) = (&self.model[id].kind, wanted)
            && links[0].0.precedence() == Precedence::Sum
        {
            links
                .iter()
                .map(|link| link.1)
                .chain([*first])
                .for_each(|term| _ = self.expect(term, wanted, other));
            return wanted.clone();
        }
        let found = self.find(id);
        self.common(wanted, found, other, self.model[id].at)
    }

    fn common(&mut self, wanted: &Found, found: Found, other: &str, at: Location) -> Found {
        match (wanted, found) {
            (Known(wanted), Known(found)) if !found.is_same_as(wanted) => {
                let factor = found.in_terms_of(wanted).map_or(String::new(), |factor| {
                    format!(
                        "; nothing is converted, and they differ by a factor of {}",
                        rounded(factor.max(factor.recip()))
                    )
                });
                self.errors.error(
                    at,
                    format!("this is in `{found}`, but {other} is in `{wanted}`{factor}"),
                );
                Unknown
            }
            (Known(_), _) | (Unknown, Bare(_)) => wanted.clone(),
            (_, found) => found.without_value(),
        }
    }

    fn alike(&mut self, ids: impl IntoIterator<Item = ExpressionId>) -> Found {
        ids.into_iter()
            .fold(Bare(None), |so_far, id| self.expect(id, &so_far, "what comes before it"))
    }

    fn pure(&mut self, id: ExpressionId, role: &str) {
        let found = self.find(id);
        self.require_pure(&found, role, self.model[id].at);
    }

    fn require_pure(&mut self, found: &Found, role: &str, at: Location) {
        self.common(&Known(Unit::default()), found.clone(), role, at);
    }

    fn defined(&mut self, k: usize, arguments: Vec<Found>) -> Found {
        let definition = &self.model.definitions[k];
        let is_function = definition.arity > 0 && definition.ranges.is_empty();
        if let Some(found) = &self.definitions[k] {
            return found.clone();
        }
        // Lowering reports a cycle.
        self.definitions[k] = Some(Unknown);
        let arguments = if is_function { arguments } else { vec![Bare(None); definition.arity] };
        let outer = std::mem::replace(&mut self.arguments, arguments);
        let found = match &definition.unit {
            Some(unit) => {
                self.expect(
                    definition.body,
                    &Known(unit.clone()),
                    &format!("`{}`", definition.name.text),
                );
                Known(unit.clone())
            }
            None => match self.find(definition.body) {
                Bare(_) if !is_function => Unknown,
                found => found,
            },
        };
        self.arguments = outer;
        self.definitions[k] = (!is_function).then(|| found.clone());
        found
    }

    /// That of an exponent, which may be made of `const`s.
    fn value(&mut self, id: ExpressionId) -> Option<f64> {
        let mut id = id;
        for _ in 0..MAX_DEPTH {
            match &self.model[id].kind {
                Kind::Defined(k, arguments) if arguments.is_empty() => {
                    id = self.model.definitions[*k].body
                }
                _ => break,
            }
        }
        if let Bare(value) = self.find(id) { value } else { None }
    }

    fn power(&mut self, base: ExpressionId, exponent: ExpressionId) -> Found {
        self.pure(exponent, "an exponent");
        match (self.find(base), self.value(exponent)) {
            (base, Some(power)) => Bare(Some(1.0)).times(&base, power),
            (Known(unit), None) if !unit.is_same_as(&Unit::default()) => Unknown,
            (base, None) => base.without_value(),
        }
    }

    fn apply(&mut self, function: Function, arguments: &[ExpressionId]) -> Found {
        use Function::{
            Abs, Atan2, Cbrt, Ceil, Clamp, Floor, Hypot, Max, Min, Pow, Round, Sign, Sqrt,
        };
        if function == Pow {
            return self.power(arguments[0], arguments[1]);
        }
        let common = self.alike(arguments.iter().copied());
        match (function, &common) {
            (Abs | Min | Max | Clamp | Hypot | Floor | Ceil | Round, _) | (_, Bare(_)) => common,
            (Sqrt, _) => Bare(None).times(&common, 0.5),
            (Cbrt, _) => Bare(None).times(&common, 1.0 / 3.0),
            (Sign | Atan2, _) => Bare(None),
            _ => {
                let role = format!("the argument of `{}`", function.name());
                self.require_pure(&common, &role, self.model[arguments[0]].at);
                if let Unknown = common { Unknown } else { Known(Unit::default()) }
            }
        }
    }

    fn chain(&mut self, first: ExpressionId, links: &[(Operator, ExpressionId)]) -> Found {
        let mut so_far = self.find(first);
        for &(operator, next) in links {
            so_far = match (operator, &so_far) {
                (Operator::Multiply, _) => so_far.times(&self.find(next), 1.0),
                (Operator::Divide, _) => so_far.times(&self.find(next), -1.0),
                (Operator::Add | Operator::Subtract, &Bare(Some(a))) => match self.find(next) {
                    Bare(b) => {
                        Bare(b.map(|b| if operator == Operator::Add { a + b } else { a - b }))
                    }
                    found => found,
                },
                _ => self.expect(next, &so_far, "what comes before it"),
            };
        }
        if links[0].0.precedence() < Precedence::Sum { Bare(None) } else { so_far }
    }

    fn find(&mut self, id: ExpressionId) -> Found {
        // Lowering reports a system that is this large.
        self.work += 1;
        if self.depth > MAX_DEPTH || self.work > MAX_WORK {
            return Unknown;
        }
        self.depth += 1;
        let found = self.of_kind(&self.model[id].kind);
        self.depth -= 1;
        found
    }

    fn of_kind(&mut self, kind: &Kind) -> Found {
        let model = self.model;
        match kind {
            Kind::Number(value) => Bare(Some(value.0)),
            Kind::Truth(_) | Kind::Size(_) | Kind::Index(_) | Kind::Position(_) => Bare(None),
            Kind::Invalid => Unknown,
            Kind::Time => self.time(),
            Kind::Argument(k) => self.arguments.get(*k).cloned().unwrap_or(Unknown),
            Kind::Variable(k, _) => Found::of(model.variables[*k].unit.as_ref()),
            Kind::Derivative(k, _) => {
                Found::of(model.variables[*k].unit.as_ref()).times(&self.time(), -1.0)
            }
            Kind::TimeDerivative(of) => self.find(*of).times(&self.time(), -1.0),
            Kind::Partial([of, by]) => self.find(*of).times(&self.find(*by), -1.0),
            Kind::Multiple([count, value]) => self.find(*value).times(&self.find(*count), 1.0),
            Kind::Array(_, inner) | Kind::At(inner, _) | Kind::Not(inner) => self.find(*inner),
            Kind::Captured(inner) => self.find(*inner),
            Kind::Negate(inner) => self.find(*inner).times(&Bare(Some(-1.0)), 1.0),
            Kind::Defined(k, arguments) => {
                let arguments = arguments.iter().map(|&id| self.find(id)).collect();
                self.defined(*k, arguments)
            }
            Kind::Extern(k, arguments) => {
                arguments.iter().for_each(|&id| _ = self.find(id));
                Found::of(model.externs[*k].unit.as_ref())
            }
            Kind::Apply(function, arguments) => self.apply(*function, arguments),
            Kind::Chain(first, links) => self.chain(*first, links),
            Kind::Power([base, exponent]) => self.power(*base, *exponent),
            Kind::If(arms, otherwise) => {
                arms.iter().for_each(|arm| _ = self.find(arm[0]));
                self.alike(arms.iter().map(|arm| arm[1]).chain([*otherwise]))
            }
            Kind::Sum { filter, term, .. } => {
                filter.iter().for_each(|&filter| _ = self.find(filter));
                self.find(*term).without_value()
            }
            Kind::List(items) => self.alike(items.iter().copied()),
        }
    }
}
