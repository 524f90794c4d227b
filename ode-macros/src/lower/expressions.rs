//! From expressions to nodes of the graph.

use super::{Known, Limit, Lowering};
use crate::diagnostics::Location;
use crate::model::{
    self, DefinitionKind, ExpressionId, ExternKind, Kind, MAX_DEPTH, MAX_OPERATIONS, MAX_WORK,
    Range,
};
use crate::notation::Operator;
use crate::symbolic::{Function, Id, IntegerOp, Level, Op, Source};

impl Lowering<'_, '_> {
    pub(super) fn lower(&mut self, id: ExpressionId) -> Id {
        self.work += 1;
        if self.depth > MAX_DEPTH || self.dae.graph.size() > MAX_OPERATIONS || self.work > MAX_WORK
        {
            return self.fail(self.model.name.at, model::too_large());
        }
        self.depth += 1;
        let value = self.node(&self.model[id].kind, self.model[id].at);
        self.depth -= 1;
        value
    }

    fn each(&mut self, ids: &[ExpressionId]) -> Vec<Id> {
        ids.iter().map(|&id| self.lower(id)).collect()
    }

    fn node(&mut self, kind: &Kind, at: Location) -> Id {
        let model = self.model;
        let (value, name) = match kind {
            Kind::Time => (self.graph().node(Op::Time, &[]), "t"),
            Kind::Size(k) => {
                let size = self.graph().node(Op::Size(*k), &[]);
                (self.graph().real_from(size), model.sizes[*k].name.text.as_str())
            }
            Kind::Variable(k, indices) => {
                let source = self.dae.source_of(*k);
                (self.element(source, *k, indices, at), &*model.variables[*k].name.text)
            }
            Kind::Derivative(k, indices) => {
                let known = self.known_derivative(*k);
                let value =
                    known.unwrap_or_else(|| self.element(Source::Derivative, *k, indices, at));
                (value, &*model.variables[*k].name.text)
            }
            Kind::Defined(k, arguments) => {
                (self.defined(*k, arguments, at), &*model.definitions[*k].name.text)
            }
            Kind::Extern(k, arguments) => {
                let is_constant = matches!(model.externs[*k].kind, ExternKind::Constant);
                let op = if is_constant { Op::Extern(*k) } else { Op::Call(*k, None) };
                let arguments = self.each(arguments);
                (self.graph().node(op, &arguments), &*model.externs[*k].name.text)
            }
            _ => return self.operation(kind, at),
        };
        self.within_limit(value, name, at)
    }

    /// What has no name.
    fn operation(&mut self, kind: &Kind, at: Location) -> Id {
        match kind {
            Kind::Number(value) => self.graph().exact(*value),
            Kind::Argument(k) => self.arguments[*k],
            Kind::Index(number) => {
                let index = self.index_of(*number);
                self.graph().real_from(index)
            }
            Kind::Truth(holds) => self.graph().truth(*holds),
            Kind::Partial(both) => self.partial(*both),
            Kind::TimeDerivative(of) => self.time_derivative(*of),
            Kind::Captured(value) => self.capture(*value),
            Kind::Array(_, element) => self.lower(*element),
            Kind::Position(axis) => {
                self.position.get(*axis).copied().unwrap_or_else(|| self.invalid())
            }
            Kind::At(array, position) => {
                let position = self.real_indices(position);
                let shape = &self.model[*array].shape;
                let bounds: Vec<_> = shape
                    .iter()
                    .map(|&each| [self.graph().integer(0), self.length(each)])
                    .collect();
                if !self.check_bounds(&position, &bounds, at) {
                    return self.invalid();
                }
                let outer = std::mem::replace(&mut self.position, position);
                let value = self.lower(*array);
                self.position = outer;
                value
            }
            Kind::Apply(function, arguments) => {
                let arguments = self.each(arguments);
                self.graph().apply(*function, &arguments)
            }
            Kind::Negate(inner) | Kind::Not(inner) => {
                let op = if let Kind::Not(_) = kind { Op::Not } else { Op::Negate };
                let inner = self.lower(*inner);
                self.graph().build(op, &[inner])
            }
            Kind::Chain(first, links) => self.chain(*first, links),
            Kind::Power([base, exponent]) => {
                let (base, exponent) = (self.lower(*base), self.lower(*exponent));
                self.graph().power(base, exponent)
            }
            Kind::Multiple(both) => {
                let [count, value] = both.map(|each| self.lower(each));
                if self.dae.graph.is_zero(count) {
                    Id::ZERO
                } else {
                    self.graph().multiply(count, value)
                }
            }
            Kind::If(arms, otherwise) => {
                let (arms, otherwise) = (self.each(arms.as_flattened()), self.lower(*otherwise));
                arms.rchunks(2)
                    .fold(otherwise, |rest, arm| self.graph().select(arm[0], arm[1], rest))
            }
            Kind::Sum { loops, filter, term } => self.sum(loops, *filter, *term),
            Kind::List(_) => self.fail(at, "expected a single value, not a list"),
            _ => self.invalid(),
        }
    }

    pub(super) fn index_of(&mut self, number: usize) -> Id {
        match self.level_of(number) {
            Level::Loop { index, .. } => self.graph().node(Op::Index(index), &[]),
            Level::Guard(_) => self.invalid(),
        }
    }

    fn defined(&mut self, k: usize, arguments: &[ExpressionId], at: Location) -> Id {
        let definition = &self.model.definitions[k];
        let arguments = match definition.ranges[..] {
            [] => self.each(arguments),
            _ => self.real_indices(arguments),
        };
        if definition.is_bounded {
            let bounds =
                |this: &mut Self| definition.ranges.iter().map(|&each| this.bounds(each)).collect();
            let bounds: Vec<_> = self.limited(Limit::None, bounds);
            if !self.check_bounds(&arguments, &bounds, at) {
                return self.invalid();
            }
        }
        self.inline(k, arguments, at)
    }

    /// In one form for each value, so that equal elements are computed once.
    fn real_indices(&mut self, indices: &[ExpressionId]) -> Vec<Id> {
        self.indices(indices).into_iter().map(|index| self.graph().real_from(index)).collect()
    }

    /// For an array that is no variable, as far as the numbers are known.
    fn check_bounds(&mut self, indices: &[Id], bounds: &[[Id; 2]], at: Location) -> bool {
        let graph = &self.dae.graph;
        for (&index, bounds) in indices.iter().zip(bounds) {
            if let (Some(index), [Some(from), Some(to)]) =
                (graph.value(index), bounds.map(|bound| graph.integer_value(bound)))
                && !(from..to).contains(&(index as i64))
            {
                if !self.has_misfit {
                    self.errors.error(
                        at,
                        format!("this reaches element {index}, but the range is `{from}..{to}`"),
                    );
                }
                return false;
            }
        }
        true
    }

    /// The value of a definition that is mentioned `at` some place.
    pub(super) fn inline(&mut self, k: usize, arguments: Vec<Id>, at: Location) -> Id {
        let (definition, key) = (&self.model.definitions[k], (k, arguments));
        if let Some(&value) = self.inlined.get(&key) {
            return value;
        }
        if std::mem::replace(&mut self.is_being_inlined[k], true) {
            let name = &definition.name.text;
            let message = format!("`{name}` is defined in terms of itself; there is no recursion");
            return self.fail(at.first.into(), message);
        }
        let is_constant = matches!(definition.kind, DefinitionKind::Constant);
        let limit = if is_constant { Limit::Constants("a `const`") } else { Limit::None };
        let outer = std::mem::replace(&mut self.arguments, key.1);
        let value = self.limited(limit, |this| this.lower(definition.body));
        self.is_being_inlined[k] = false;
        self.inlined.insert((k, std::mem::replace(&mut self.arguments, outer)), value);
        value
    }

    /// What `dx/dt = …` says, unless that is being lowered. The derivative is an unknown then.
    pub(super) fn known_derivative(&mut self, variable: usize) -> Option<Id> {
        let (source, value) = match std::mem::replace(&mut self.derivatives[variable], Known::Not) {
            Known::Not => return None,
            Known::As(source) => (source, self.limited(Limit::None, |this| this.lower(source))),
            Known::Lowered(source, value) => (source, value),
            Known::Summed(sum) => {
                let sum = sum.unwrap_or_else(|| {
                    self.limited(Limit::None, |this| this.sum_of_terms(variable))
                });
                self.derivatives[variable] = Known::Summed(Some(sum));
                return Some(sum);
            }
        };
        self.derivatives[variable] = Known::Lowered(source, value);
        Some(value)
    }

    /// An integer, for the use that `purpose` names.
    fn integer(&mut self, source: ExpressionId, purpose: &str) -> Id {
        let real = self.lower(source);
        self.graph().as_integer(real).unwrap_or_else(|| {
            let is_late = |op| matches!(op, Op::Time | Op::Load(..) | Op::Call(..) | Op::Extern(_));
            let only = "may use only indices, sizes and `const`s";
            let message = match self.model.index_advice.get(&source) {
                _ if !self.dae.graph.contains([real], is_late) => format!(
                    "{purpose} must be a whole number, made of indices, sizes and constants; to round a quotient, use `floor`"
                ),
                Some(advice) => format!("{purpose} {only}; {advice}"),
                None => format!("{purpose} {only}, and no state, parameter, `t` or value from Rust"),
            };
            self.fail_unless_invalid(real, self.model[source].at, message)
        })
    }

    fn indices(&mut self, indices: &[ExpressionId]) -> Vec<Id> {
        indices.iter().map(|&index| self.integer(index, "an index")).collect()
    }

    pub(super) fn bounds(&mut self, range: Range) -> [Id; 2] {
        let from = self.integer(range.from, "the start of a range");
        let to = self.integer(range.to, "the end of a range");
        if self.dae.is_invalid(from) || self.dae.is_invalid(to) {
            return [self.graph().integer(0); 2];
        }
        let extra = self.graph().integer(range.is_inclusive.into());
        [from, self.graph().on_integers(IntegerOp::Add, to, extra)]
    }

    fn sum(&mut self, loops: &[usize], filter: Option<ExpressionId>, term: ExpressionId) -> Id {
        let levels: Vec<Level> = loops.iter().map(|&number| self.open_loop(number)).collect();
        let always = self.graph().truth(true);
        let mut filter = filter.map_or(always, |filter| self.lower(filter));
        let mut total = self.lower(term);
        for level in levels.into_iter().rev() {
            if let Level::Loop { index, from, to } = level {
                let filter = std::mem::replace(&mut filter, always);
                total = self.graph().sum(index, [from, to], filter, total);
            }
        }
        total
    }

    fn chain(&mut self, first: ExpressionId, links: &[(Operator, ExpressionId)]) -> Id {
        let mut a = self.lower(first);
        for &(operator, next) in links {
            let b = self.lower(next);
            let graph = self.graph();
            a = match operator {
                Operator::Or => graph.or(a, b),
                Operator::And => graph.and(a, b),
                Operator::Less => graph.compare(Op::Less, a, b),
                Operator::LessEqual => graph.compare(Op::LessEqual, a, b),
                Operator::Greater => graph.compare(Op::Less, b, a),
                Operator::GreaterEqual => graph.compare(Op::LessEqual, b, a),
                Operator::Equal => graph.compare(Op::Equal, a, b),
                Operator::NotEqual => {
                    let equal = graph.compare(Op::Equal, a, b);
                    graph.not(equal)
                }
                Operator::Add => graph.add(a, b),
                Operator::Subtract => graph.subtract(a, b),
                Operator::Multiply => graph.multiply(a, b),
                Operator::Divide => graph.divide(a, b),
                Operator::MatrixProduct => self.invalid(),
                Operator::Remainder => {
                    self.remainder(a, b, self.model[first].at.to(self.model[next].at))
                }
            };
        }
        a
    }

    fn remainder(&mut self, a: Id, b: Id, at: Location) -> Id {
        let graph = self.graph();
        match (graph.as_integer(a), graph.as_integer(b)) {
            (_, Some(b)) if graph.integer_value(b) == Some(0) => {
                self.fail(at, "this is the remainder of a division by 0")
            }
            (Some(a), Some(b)) => {
                let remainder = graph.on_integers(IntegerOp::Remainder, a, b);
                graph.real_from(remainder)
            }
            _ => {
                let quotient = graph.divide(a, b);
                let whole = graph.apply(Function::Floor, &[quotient]);
                let multiple = graph.multiply(b, whole);
                graph.subtract(a, multiple)
            }
        }
    }

    pub(super) fn load(&mut self, source: Source, variable: usize, indices: &[Id]) -> Id {
        let address = self.graph().address(variable, indices);
        self.graph().node(Op::Load(source, variable), &[address])
    }

    pub(super) fn element(
        &mut self,
        source: Source,
        variable: usize,
        indices: &[ExpressionId],
        at: Location,
    ) -> Id {
        if indices.is_empty() {
            return self.load(source, variable, &[]);
        }
        let indices = self.indices(indices);
        let load = self.load(source, variable, &indices);
        self.dae.access_locations.intern(self.dae.graph.operands(load)[0], at);
        load
    }

    /// `value`, which `name` gave, if the present expression may depend on all that it does.
    fn within_limit(&mut self, value: Id, name: &str, at: Location) -> Id {
        let (purpose, allowed) = match self.limit {
            Limit::None => return value,
            Limit::Constants(purpose) => (purpose, "numbers and constants"),
            Limit::Sizes(purpose) => (purpose, "sizes and constants"),
            Limit::EarlierParameters(_) => {
                ("a parameter's default", "earlier parameters, sizes and constants")
            }
            Limit::Parameters(purpose) => (purpose, "parameters, sizes and constants"),
        };
        let is_forbidden = |op| match (op, self.limit) {
            (Op::Time | Op::Load(Source::State | Source::Derivative, _), _)
            | (Op::Size(_), Limit::Constants(_)) => true,
            (_, Limit::Parameters(_)) => false,
            (Op::Load(_, variable), Limit::EarlierParameters(own)) => variable >= own,
            (Op::Call(function, _), _) => self.model.externs[function].is_input(),
            _ => matches!(op, Op::Load(..)),
        };
        if !self.dae.graph.contains([value], is_forbidden) {
            return value;
        }
        self.fail(at, format!("{purpose} cannot depend on `{name}`; it may use only {allowed}"))
    }
}
