//! Equations and events, and the loops and conditions around them.

use super::scope::{Local, Scope};
use crate::model::{self, Action, Block, Equation, Event, ExpressionId, Kind, Reads};
use crate::notation::{EventOptions, Name, Operator};
use crate::shared::limits::MAX_RANK;
use crate::syntax::{Declaration, Expr, ExprKind, Role, Statement, StatementKind, Trigger, print};

/// Reads a statement that is neither a loop, a condition nor a `let`.
type Reader<'r, 's> = &'r mut dyn FnMut(&mut Scope<'s>, &'s Statement, &[Block]);

impl<'s> Scope<'s> {
    pub fn read_statements(&mut self) {
        for (position, statement) in self.system.statements.iter().enumerate() {
            self.frame.position = position;
            match &statement.kind {
                StatementKind::Declare(..)
                | StatementKind::Time(_)
                | StatementKind::Unit(..)
                | StatementKind::Function { .. }
                | StatementKind::ExternFunction { .. } => {}
                StatementKind::Hamiltonian { pairs, energy } => {
                    self.hamiltonian(pairs, energy, statement.at)
                }
                StatementKind::Lagrangian { coordinates, function, forces } => {
                    self.lagrangian(coordinates, function, forces)
                }
                _ => self.read_block(std::slice::from_ref(statement), &[], &mut Self::equation),
            }
        }
    }

    /// Follows loops, conditions and `let`s, and hands every other statement to `read`.
    fn read_block(&mut self, statements: &'s [Statement], outer: &[Block], read: Reader<'_, 's>) {
        let locals = self.frame.locals.len();
        for statement in statements {
            match &statement.kind {
                StatementKind::Declare(
                    Role::Let,
                    Declaration { name, ranges, value: Some(value), .. },
                ) if ranges.is_empty() => {
                    let body = self.expression(value);
                    let definition = self.define_here(name, body);
                    self.bind_new(name, Local::Let(definition));
                }
                StatementKind::For { ranges, filter, body } => self.scoped(|scope| {
                    let mut blocks = outer.to_vec();
                    blocks.extend(scope.open_loops(ranges).into_iter().map(Block::Loop));
                    blocks.extend(filter.as_ref().map(|filter| Block::If(scope.condition(filter))));
                    scope.read_block(body, &blocks, read);
                }),
                StatementKind::If { condition, then, otherwise } => {
                    let condition = self.condition(condition);
                    self.read_block(then, &[outer, &[Block::If(condition)]].concat(), read);
                    self.read_block(otherwise, &[outer, &[Block::Else(condition)]].concat(), read);
                }
                _ => read(self, statement, outer),
            }
        }
        self.frame.locals.truncate(locals);
    }

    fn equation(&mut self, statement: &'s Statement, blocks: &[Block]) {
        let sides = match &statement.kind {
            StatementKind::Equation { left, right } => [left, right],
            StatementKind::Compound { left, operator, right } => {
                return self.compound([left, right], *operator, blocks);
            }
            StatementKind::Reaction(reaction) => {
                return self.reaction(reaction, blocks, statement.at);
            }
            StatementKind::Event { name, trigger, options, priority, body } => {
                return self.event((name, *options), (trigger, priority.as_ref()), body, blocks);
            }
            StatementKind::Stop => {
                return self.errors.error(statement.at, "`stop` belongs in an event");
            }
            _ => {
                let message = "only equations, reactions, events and plain `let`s can stand in a loop or an `if`";
                return self.errors.error(statement.at, message);
            }
        };
        let (left, right) = (self.left_side(sides[0]), self.value(sides[1]));
        let is_explicit = matches!(self.model.core_of(left), Kind::Derivative(..))
            && !self.model[right].reads.any(Reads::DERIVATIVE);
        let text = (!is_explicit).then(|| sides.map(print::expression));
        let (mut blocks, at) = (blocks.to_vec(), statement.at);
        let [left, right] = self.model.sides([left, right], &mut blocks, at);
        self.model.equations.push(Equation { blocks, left, right, at, text, coordinate: None });
    }

    /// Alone on the left, `dx/dt` is the unknown even if `x` has a velocity.
    pub fn left_side(&mut self, source: &Expr) -> ExpressionId {
        let ExprKind::Rate { state, order, indices } = &source.kind else {
            return self.value(source);
        };
        let derivative = self.rate((state, indices, source.at), *order, true);
        self.model.add(derivative, source.at)
    }

    fn event(
        &mut self,
        (name, options): (&Name, EventOptions),
        (trigger, priority): (&Trigger, Option<&Expr>),
        body: &'s [Statement],
        outer: &[Block],
    ) {
        if outer.iter().filter(|block| matches!(block, Block::Loop(_))).count() > MAX_RANK {
            return self
                .errors
                .error(name.at, format!("an event can stand in at most {MAX_RANK} loops"));
        }
        if self.model.events.iter().any(|other| other.name.text == name.text) {
            self.errors.error(name.at, format!("there is already an event named `{}`", name.text));
        }
        let delay = match trigger {
            Trigger::When(_, Some(delay)) => Some(self.number(delay)),
            _ => None,
        };
        let trigger = match trigger {
            Trigger::When(condition, _) if name.is_imported => {
                model::Trigger::When(self.condition(condition))
            }
            Trigger::When(condition, _) => model::Trigger::When(self.changing_condition(condition)),
            Trigger::At(list) => model::Trigger::At(self.times(list)),
            Trigger::Every { period, from } => model::Trigger::Every {
                period: self.number(period),
                from: from.as_ref().map(|from| self.number(from)),
            },
        };
        let mut actions = Vec::new();
        self.read_block(body, &[], &mut |scope, statement, blocks| {
            let mut blocks = blocks.to_vec();
            let mut assign = |left, operator: Option<Operator>, right| {
                let sides = [scope.assigned(left), scope.value(right)];
                let [target, value] = scope.model.sides(sides, &mut blocks, statement.at);
                Action::Assign { target, operator, value }
            };
            let action = match &statement.kind {
                StatementKind::Stop => Action::Stop,
                StatementKind::Equation { left, right } => assign(left, None, right),
                StatementKind::Compound { left, operator, right } => {
                    assign(left, Some(*operator), right)
                }
                _ => {
                    let message = "an event holds assignments, `let`, `for`, `if` and `stop`";
                    return scope.errors.error(statement.at, message);
                }
            };
            actions.push((blocks, action));
        });
        let priority = priority.map(|priority| self.number(priority));
        self.model.events.push(Event {
            options,
            priority,
            name: name.clone(),
            blocks: outer.to_vec(),
            trigger,
            delay,
            actions,
        });
    }

    fn changing_condition(&mut self, source: &Expr) -> ExpressionId {
        let condition = self.condition(source);
        if self.model[condition].reads.any(Reads::VARYING) {
            return condition;
        }
        self.refuse(
            condition,
            "this condition never changes, since it uses neither a state nor `t`",
        )
    }

    /// A list, an array, or one time.
    fn times(&mut self, list: &Expr) -> Vec<(Vec<Block>, ExpressionId)> {
        let items = match &list.kind {
            ExprKind::List(items) => &items[..],
            _ => std::slice::from_ref(list),
        };
        let each = |item: &Expr| {
            let (times, mut blocks) = (self.value(item), Vec::new());
            let position = self.model.spread(times, &mut blocks);
            (blocks, self.model.element(times, &position))
        };
        items.iter().map(each).collect()
    }

    fn assigned(&mut self, left: &Expr) -> ExpressionId {
        let target = self.expression(left);
        let message = match *self.model.core_of(target) {
            Kind::Variable(k, _) if self.model.variables[k].is_state() => return target,
            Kind::Variable(k, _) => format!(
                "`{}` is a parameter, which an event cannot change; declare it with `discrete`",
                self.model.variables[k].name.text
            ),
            _ => "an event can assign only to a `state` or a `discrete`".to_owned(),
        };
        self.refuse(target, &message)
    }
}
