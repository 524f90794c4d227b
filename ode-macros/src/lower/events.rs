//! Events: what sets them off, and what they do.

use super::{Limit, Lowering};
use crate::dae::{Assignment, Event, Trigger};
use crate::map::Set;
use crate::model::{self, Action, Block, ExpressionId, Variability};
use crate::notation::Operator;
use crate::symbolic::{Class, Differentiator, Id, IdMap, Level, Op, Source};

impl Lowering<'_, '_> {
    pub(super) fn event(&mut self, source: &model::Event) -> Event {
        let rows = self.nest(&source.blocks, Self::structural);
        let limit = Limit::Parameters("the time of an event");
        let trigger = match &source.trigger {
            model::Trigger::When(condition) => Trigger::When(self.trigger_condition(*condition)),
            model::Trigger::At(times) => self.limited(limit, |this| this.times(times)),
            model::Trigger::Every { period, from } => {
                self.limited(limit, |this| this.periodic(*period, *from))
            }
        };
        let delay = source.delay.map(|delay| {
            let (at, value) = (self.model[delay].at, self.explicit(delay, self.model[delay].at));
            if self.dae.graph.value(value).is_some_and(|delay| delay < 0.0) {
                self.errors.error(at, "the delay of an event cannot be negative");
            }
            value
        });
        let priority = source.priority.map(|each| self.explicit(each, self.model[each].at));
        let (captured, assignments, stops) = Default::default();
        let mut event = Event { rows, trigger, priority, delay, captured, assignments, stops };
        for (blocks, action) in &source.actions {
            let nest = self.nest(blocks, Self::refuse_unknown_derivatives);
            match *action {
                Action::Stop => event.stops.push(nest),
                Action::Assign { target, operator, value } => {
                    self.assign(&mut event, nest, [target, value], operator)
                }
            }
        }
        event.captured = std::mem::take(&mut self.captured);
        event.delay = event.delay.or((!event.captured.is_empty()).then_some(Id::ZERO));
        event
    }

    pub(super) fn capture(&mut self, source: ExpressionId) -> Id {
        let value = self.explicit(source, self.model[source].at);
        if self.dae.graph.class(value) != Class::Varying {
            return value;
        }
        let address = self.dae.graph.integer(self.captured.len() as i64);
        self.captured.push(value);
        self.graph().node(Op::Load(Source::Weight, 0), &[address])
    }

    fn assign(
        &mut self,
        event: &mut Event,
        nest: Vec<Level>,
        [left, right]: [ExpressionId; 2],
        operator: Option<Operator>,
    ) {
        let (target, value) = (self.lower(left), self.explicit(right, self.model[right].at));
        let graph = &mut self.dae.graph;
        let (adds, value) = match operator {
            Some(Operator::Add) => (true, value),
            Some(Operator::Subtract) => (true, graph.negate(value)),
            Some(Operator::Multiply) => (false, graph.multiply(target, value)),
            Some(_) => (false, graph.divide(target, value)),
            None => (false, value),
        };
        let repeats = |level: &Level| matches!(level, Level::Loop { index, .. } if !graph.loops(target).contains(index));
        let is_twice = operator.is_some() && nest.iter().any(repeats)
            || event.assignments.iter().any(|other| {
                other.target == target
                    && (other.nest == nest || operator.is_some() && nest.starts_with(&other.nest))
            });
        if is_twice && !adds {
            let message = "this is assigned twice; every assignment reads the values from before the event, and only `+=` and `-=` add up";
            self.fail_unless_invalid(target, self.model[left].at, message);
        }
        event.assignments.push(Assignment { nest, target, adds, value });
    }

    fn times(&mut self, times: &[(Vec<Block>, ExpressionId)]) -> Trigger {
        let lower = |(blocks, time): &(Vec<Block>, _)| {
            (self.nest(blocks, Self::structural), self.lower(*time))
        };
        Trigger::At(times.iter().map(lower).collect())
    }

    fn periodic(&mut self, source: ExpressionId, from: Option<ExpressionId>) -> Trigger {
        let period = self.lower(source);
        if matches!(self.dae.graph.op(period), Op::Number(length) if length.0 <= 0.0) {
            self.errors.error(self.model[source].at, "the period of an event must be positive");
        }
        Trigger::Every { period, from: from.map_or(Id::ZERO, |from| self.lower(from)) }
    }

    /// In a trigger, `a == b` is the instant when one passes the other.
    fn trigger_condition(&mut self, source: ExpressionId) -> Id {
        let at = self.model[source].at;
        let condition = self.explicit(source, at);
        let (mut crossings, mut seen, mut pending) =
            (IdMap::default(), Set::default(), vec![(condition, false)]);
        while let Some((id, is_negated)) = pending.pop() {
            let operands = self.dae.graph.operands(id).to_vec();
            match self.dae.graph.op(id) {
                _ if !seen.add((id, is_negated)) => {}
                op @ (Op::And | Op::Or | Op::Not) => {
                    pending.extend(operands.iter().map(|&id| (id, is_negated != (op == Op::Not))))
                }
                Op::Equal if self.moves_smoothly(id) && is_negated => {
                    return self.fail(at, "`!=` would hold nearly always; use `<`, `>`, or `==` for a crossing either way");
                }
                Op::Equal if self.moves_smoothly(id) => {
                    crossings.insert(id, self.dae.graph.node(Op::Crosses, &operands))
                }
                _ => {}
            }
        }
        self.graph().replace(condition, crossings)
    }

    /// Whether it changes other than in jumps, as a `discrete` state or a `floor` does.
    fn moves_smoothly(&mut self, comparison: Id) -> bool {
        let (model, sides) = (self.model, self.dae.graph.operands(comparison).to_vec());
        let partials = Differentiator::derivatives(self.graph(), &sides, |op| match op {
            Op::Load(Source::State, k) => model.variables[k].variability == Variability::Continuous,
            _ => op == Op::Time,
        });
        partials.is_none_or(|partials| !partials.concat().is_empty())
    }
}
