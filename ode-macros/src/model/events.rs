//! Events: what sets them off, and what they do.

use super::scope::{Limit, Meaning, Scope};
use super::{Assignment, Cause, Event};
use crate::symbolic::{Id, IdMap, Level, Op, Source};
use crate::syntax::{Expr, ExprKind, Name, Statement, StatementKind, Trigger};

impl<'s> Scope<'s> {
    pub fn event(&mut self, name: &Name, trigger: &Trigger, body: &'s [Statement]) {
        if self.model.events.iter().any(|other| other.name.text == name.text) {
            self.errors
                .error(name.at(), format!("there is already an event named `{}`", name.text));
        }
        let times = Limit::Parameters("the time of an event");
        let cause = match trigger {
            Trigger::When(condition) => Cause::Condition(self.trigger_condition(condition)),
            Trigger::At(list) => Cause::Times(self.limited(times, |scope| scope.times(list))),
            Trigger::Every { period, from } => {
                self.limited(times, |scope| scope.periodic(period, from.as_ref()))
            }
        };
        let mut event =
            Event { name: name.clone(), cause, assignments: Vec::new(), stops: Vec::new() };
        self.read_block(body, &[], true, &mut |scope, statement, nest| match &statement.kind {
            StatementKind::Stop => event.stops.push(nest.to_vec()),
            StatementKind::Equation { left, right } => {
                let (target, value) = (scope.assigned(left), scope.number(right));
                scope.refuse_unknown_rates(value, right.at);
                if event.assignments.iter().any(|other| other.target == target && other.nest == nest) {
                    let message = "this is assigned twice; every assignment reads the values from before the event";
                    scope.fail_unless_invalid(target, left.at, message);
                }
                event.assignments.push(Assignment { nest: nest.to_vec(), target, value });
            }
            _ => scope.errors.error(statement.at, "an event holds assignments, `let`, `for`, `if` and `stop`"),
        });
        self.model.events.push(event);
    }

    fn periodic(&mut self, period: &Expr, from: Option<&Expr>) -> Cause {
        let length = self.number(period);
        if matches!(self.model.graph.op(length), Op::Number(length) if length.0 <= 0.0) {
            self.errors.error(period.at, "the period of an event must be positive");
        }
        Cause::Periodic { period: length, from: from.map(|from| self.number(from)) }
    }

    /// A list, an array of parameters, or one time.
    fn times(&mut self, list: &Expr) -> Vec<(Vec<Level>, Id)> {
        if let ExprKind::Name(name, indices) = &list.kind
            && let Some(symbol) =
                self.symbols.get(&name.text).copied().filter(|_| indices.is_empty())
            && let Meaning::Variable(variable) = symbol.meaning
        {
            self.mention(symbol.referent, name);
            let (nest, indices) = self.open_elements(variable, &[]);
            let time = self.load(variable, &indices);
            return vec![(nest, self.within_limit(time, name, list.at))];
        }
        let items = if let ExprKind::List(items) = &list.kind {
            &items[..]
        } else {
            std::slice::from_ref(list)
        };
        items.iter().map(|item| (Vec::new(), self.number(item))).collect()
    }

    /// In a trigger, `a == b` is the instant when one passes the other.
    fn trigger_condition(&mut self, source: &Expr) -> Id {
        self.has_read_varying = false;
        let condition = self.condition(source);
        self.refuse_unknown_rates(condition, source.at);
        if !self.has_read_varying {
            return self.fail_unless_invalid(
                condition,
                source.at,
                "this condition never changes, since it uses neither a state nor `t`",
            );
        }
        let (mut crossings, mut seen, mut pending) =
            (IdMap::default(), IdMap::default(), vec![(condition, false)]);
        while let Some((id, is_negated)) = pending.pop() {
            let operands = self.model.graph.operands(id).to_vec();
            match self.model.graph.op(id) {
                _ if seen.insert((id, is_negated), ()).is_some() => {}
                op @ (Op::And | Op::Or | Op::Not) => {
                    pending.extend(operands.iter().map(|&id| (id, is_negated != (op == Op::Not))))
                }
                Op::Equal if self.moves_smoothly(id) && is_negated => {
                    return self.fail(source.at, "`!=` would hold nearly always; use `<`, `>`, or `==` for a crossing either way");
                }
                Op::Equal if self.moves_smoothly(id) => {
                    _ = crossings.insert(id, self.graph().node(Op::Crosses, &operands))
                }
                _ => {}
            }
        }
        self.graph().replace(condition, crossings)
    }

    /// Whether it changes other than in jumps, as a `discrete` state or a `floor` does.
    fn moves_smoothly(&mut self, comparison: Id) -> bool {
        let roles: Vec<_> = self.model.variables.iter().map(|variable| variable.role).collect();
        let is_continuous = |op| match op {
            Op::Load(Source::State, variable) => roles[variable] == crate::syntax::Role::State,
            _ => op == Op::Time,
        };
        let sides = self.model.graph.operands(comparison).to_vec();
        let slopes =
            crate::symbolic::Differentiator::derivatives(self.graph(), &sides, is_continuous);
        slopes.is_none_or(|slopes| !slopes.concat().is_empty())
    }

    fn assigned(&mut self, left: &Expr) -> Id {
        let target = self.lower(left);
        let is_state = |name: &Name| {
            matches!(
                self.symbols.get(&name.text).map(|symbol| symbol.meaning),
                Some(Meaning::Variable(_))
            )
        };
        let message = match (&left.kind, self.model.graph.op(target)) {
            (ExprKind::Name(name, _), Op::Load(Source::State, _)) if is_state(name) => {
                return target;
            }
            (ExprKind::Rate { state, order: 1, .. }, Op::Load(Source::State, velocity))
                if self.model.variables[velocity].name.text == format!("d{}_dt", state.text) =>
            {
                return target;
            }
            (ExprKind::Name(name, _), Op::Load(..)) if is_state(name) => {
                format!(
                    "`{}` is a parameter, which an event cannot change; declare it with `discrete`",
                    name.text
                )
            }
            _ => "an event can assign only to a `state` or a `discrete`".to_owned(),
        };
        self.fail_unless_invalid(target, left.at, message)
    }
}
