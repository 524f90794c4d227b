//! Equations, and the loops and conditions around them.

use super::scope::{Definition, Limit, Meaning, Scope};
use super::{Equation, Output};
use crate::diagnostics::{Place, did_you_mean};
use crate::symbolic::{Class, Differentiator, Id, IdMap, Level, Op, Source};
use crate::syntax::{Declaration, Expr, ExprKind, Name, Role, Statement, StatementKind, print};

/// Reads a statement that is neither a loop, a condition nor a `let`.
pub type Reader<'r, 's> = &'r mut dyn FnMut(&mut Scope<'s>, &'s Statement, &[Level]);

impl<'s> Scope<'s> {
    pub fn state_named(&self, name: &Name) -> Option<usize> {
        match self.symbols.get(&name.text)?.meaning {
            Meaning::Variable(k) if self.model.variables[k].role == Role::State => Some(k),
            _ => None,
        }
    }

    /// The state whose first derivative this is.
    fn rate_variable(&self, state: &Name, order: u8) -> Option<usize> {
        let variable = self.state_named(state)?;
        if order == 1 { Some(variable) } else { self.velocities.get(&variable).copied() }
    }

    pub fn collect_rates(&mut self) {
        for (position, statement) in self.system.statements.iter().enumerate() {
            if let StatementKind::Equation { left, right } = &statement.kind
                && let ExprKind::Rate { state, order, indices } = &left.kind
                && let Some(variable) =
                    self.rate_variable(state, *order).filter(|_| indices.is_empty())
            {
                self.rates.entry(variable).or_insert(Definition { position, value: right });
            }
        }
    }

    /// A derivative within an expression: what it is known to equal, or else an unknown.
    pub fn rate(&mut self, state: &Name, order: u8, indices: &[Expr], at: Place) -> Id {
        let Some(variable) = self.rate_variable(state, order) else {
            return self.no_such_rate(state, at);
        };
        self.mention(super::Referent::StateField, state);
        let is_open = |definition: &Definition<'_>| {
            !self.being_inlined.contains(&std::ptr::from_ref(definition.value))
        };
        let value = match (
            self.velocities.get(&variable).copied(),
            self.rates.get(&variable).copied().filter(is_open),
        ) {
            (Some(velocity), _) => self.element(Source::State, velocity, state, indices, at),
            (None, Some(definition)) if indices.is_empty() => {
                self.inline(state, definition, &[], &[], Limit::None)
            }
            _ => self.element(Source::Rate, variable, state, indices, at),
        };
        self.within_limit(value, state, at)
    }

    fn no_such_rate(&mut self, state: &Name, at: Place) -> Id {
        let text = &state.text;
        let message = match self.symbols.get(text).map(|symbol| symbol.meaning) {
            Some(Meaning::Invalid) => return self.invalid(),
            None if self.system.has_gaps => return self.invalid(),
            Some(Meaning::Variable(k)) => match self.model.variables[k].role {
                Role::Parameter => format!(
                    "`{text}` is a parameter, so it has no derivative; declare it with `state`"
                ),
                Role::Discrete => format!(
                    "`{text}` is `discrete`, so only events change it; declare it with `state`"
                ),
                _ => format!("`{text}` has no second-order equation"),
            },
            Some(_) => format!("`{text}` is not a state, so it has no derivative"),
            None => match did_you_mean(
                text,
                self.model.states().map(|(_, variable)| variable.name.text.as_str()),
            ) {
                hint if hint.is_empty() => {
                    format!("`{text}` is not a state; declare it with `state {text} = 0;`")
                }
                hint => format!("`{text}` is not a state{hint}"),
            },
        };
        self.fail(at, message)
    }

    pub fn read_statements(&mut self) {
        for (position, statement) in self.system.statements.iter().enumerate() {
            self.frame.position = position;
            match &statement.kind {
                StatementKind::Declare(..)
                | StatementKind::Function { .. }
                | StatementKind::ExternFunction { .. } => {}
                StatementKind::Hamiltonian { pairs, energy } => {
                    self.hamiltonian(pairs, energy, statement.at)
                }
                StatementKind::Event { name, trigger, body } => self.event(name, trigger, body),
                _ => self.read_block(
                    std::slice::from_ref(statement),
                    &[],
                    false,
                    &mut Self::equation,
                ),
            }
        }
        self.add_implied_equations();
    }

    /// Follows loops, conditions and `let`s, and hands every other statement to `read`.
    pub fn read_block(
        &mut self,
        block: &'s [Statement],
        nest: &[Level],
        in_event: bool,
        read: Reader<'_, 's>,
    ) {
        let locals = self.frame.locals.len();
        for statement in block {
            match &statement.kind {
                StatementKind::Declare(
                    Role::Let,
                    Declaration { name, ranges, value: Some(value), .. },
                ) if ranges.is_empty() => {
                    let value = self.lower(value);
                    self.bind_new(name, value);
                }
                StatementKind::For { ranges, filter, body } => self.scoped(|scope| {
                    let mut nest = [nest, &scope.open_loops(ranges)].concat();
                    nest.extend(
                        filter.as_ref().map(|filter| Level::Guard(scope.guard(filter, in_event))),
                    );
                    scope.read_block(body, &nest, in_event, read);
                }),
                StatementKind::If { condition, then, otherwise } => {
                    let holds = self.guard(condition, in_event);
                    let fails = self.graph().not(holds);
                    self.read_block(then, &[nest, &[Level::Guard(holds)]].concat(), in_event, read);
                    self.read_block(
                        otherwise,
                        &[nest, &[Level::Guard(fails)]].concat(),
                        in_event,
                        read,
                    );
                }
                _ => read(self, statement, nest),
            }
        }
        self.frame.locals.truncate(locals);
    }

    fn guard(&mut self, condition: &Expr, in_event: bool) -> Id {
        let holds = self.condition(condition);
        if in_event {
            self.refuse_unknown_rates(holds, condition.at);
        } else if self.model.graph.class(holds) != Class::Structural {
            let message = "a condition around equations may use only indices, sizes and constants; \
                           for any other, write `dx/dt = if … { … } else { … };`";
            return self.fail_unless_invalid(holds, condition.at, message);
        }
        holds
    }

    fn equation(&mut self, statement: &'s Statement, nest: &[Level]) {
        let (left, right) = match &statement.kind {
            StatementKind::Equation { left, right } => (left, right),
            StatementKind::Stop => {
                return self.errors.error(statement.at, "`stop` belongs in an event");
            }
            _ => {
                return self.errors.error(
                    statement.at,
                    "only equations and plain `let`s can stand in a loop or an `if`",
                );
            }
        };
        let (head, defined) = match &left.kind {
            ExprKind::Rate { state, order, indices } => self.head(state, *order, indices, left.at),
            _ => (None, None),
        };
        let left_value = head.unwrap_or_else(|| self.number(left));
        let mut value =
            match defined.filter(|(_, definition)| std::ptr::eq(definition.value, right)) {
                Some((state, definition)) => self.inline(state, definition, &[], &[], Limit::None),
                None => self.number(right),
            };
        if self.model.graph.is_condition(value) {
            value = self.number(right);
        }
        let mut equation = Equation {
            nest: nest.to_vec(),
            target: None,
            value,
            mass: None,
            at: left.at,
            text: String::new(),
        };
        let is_rate = |op| matches!(op, Op::Load(Source::Rate, _));
        if is_rate(self.model.graph.op(left_value))
            && !(self.may_hold_rates && self.model.graph.contains([value], is_rate))
        {
            equation.target = Some(self.state_of(left_value));
        } else {
            (equation.at, equation.text) = (statement.at, print::statement(statement));
            self.solve_for_rates(&mut equation, left_value, left);
        }
        self.model.equations.push(equation);
    }

    /// The unknown on the left of `dx/dt = …`, and the definition that this equation gives it.
    fn head(
        &mut self,
        state: &'s Name,
        order: u8,
        indices: &[Expr],
        at: Place,
    ) -> (Option<Id>, Option<(&'s Name, Definition<'s>)>) {
        let Some(variable) = self.rate_variable(state, order) else { return (None, None) };
        self.mention(super::Referent::StateField, state);
        let may_hold_rates = self.may_hold_rates;
        let rate = self.element(Source::Rate, variable, state, indices, at);
        self.may_hold_rates = may_hold_rates;
        (Some(rate), self.rates.get(&variable).map(|&definition| (state, definition)))
    }

    fn state_of(&mut self, rate: Id) -> Id {
        let (variable, address) =
            (self.model.variable_of(rate), self.model.graph.operands(rate)[0]);
        self.graph().node(Op::Load(Source::State, variable), &[address])
    }

    /// Moves the derivatives to the left and the rest to the right. An equation with a mistake
    /// keeps neither a target nor a mass.
    fn solve_for_rates(&mut self, equation: &mut Equation, left: Id, source: &Expr) {
        let is_rate = |op| matches!(op, Op::Load(Source::Rate, _));
        let graph = self.graph();
        let residual = graph.subtract(left, equation.value);
        let parts = graph.reachable([residual]);
        let rates: Vec<Id> = parts.iter().copied().filter(|&id| is_rate(graph.op(id))).collect();
        let mass =
            Differentiator::derivatives(graph, &[residual], is_rate).unwrap_or_default().concat();
        let switches_on_rate = parts.iter().any(|&id| {
            (graph.is_switch(id) || graph.is_condition(id)) && graph.contains([id], is_rate)
        });
        if switches_on_rate || mass.iter().any(|entry| graph.class(entry.value) == Class::Varying) {
            let message = "derivatives may be multiplied only by numbers and parameters; solve this equation for its derivative";
            self.fail_unless_invalid(residual, equation.at, message);
            return;
        }
        if mass.is_empty() && graph.value(left) != Some(0.0) {
            self.fail_unless_invalid(left, source.at, no_derivative(source));
            return;
        }
        let zero = graph.number(0.0);
        let without_rates: IdMap<Id> = rates.into_iter().map(|rate| (rate, zero)).collect();
        let (left, right) = (
            graph.replace(left, without_rates.clone()),
            graph.replace(equation.value, without_rates),
        );
        equation.value = graph.subtract(right, left);
        let is_velocity =
            |rate: Id| self.model.pairs.iter().any(|pair| pair[1] == self.model.variable_of(rate));
        match &mass[..] {
            // A parameter may be 0, which makes the row algebraic. Not so the mass in `m*d2x/dt2`.
            [only]
                if only.nest.is_empty()
                    && (matches!(self.model.graph.op(only.value), Op::Number(_))
                        || is_velocity(only.leaf)) =>
            {
                equation.value = self.graph().divide(equation.value, only.value);
                equation.target = Some(self.state_of(only.leaf));
            }
            _ => equation.mass = Some(mass),
        }
    }

    fn hamiltonian(&mut self, pairs: &[[Name; 2]], energy: &Expr, at: Place) {
        let value = self.number(energy);
        let name = Name::new("hamiltonian", at.first);
        let attributes = quote::quote!(#[doc = "The value of the Hamiltonian."]);
        self.add_output(Output { name, attributes, value });
        let written_out = super::coverage::without_sums(self.graph(), value).unwrap_or(value);
        let is_state = |op| matches!(op, Op::Load(Source::State, _));
        let gradient = Differentiator::derivatives(self.graph(), &[written_out], is_state)
            .unwrap_or_default()
            .concat();
        for pair in pairs {
            let [Some(q), Some(p)] = pair.each_ref().map(|name| self.canonical_state(name)) else {
                continue;
            };
            self.model.pairs.push([q, p]);
            for (own, other, name) in [(q, p, &pair[0]), (p, q, &pair[1])] {
                let (target, by) = (self.load(own, &[]), self.load(other, &[]));
                let mut value = self.graph().number(0.0);
                for entry in gradient.iter().filter(|entry| entry.leaf == by) {
                    let term = self.graph().total(&entry.nest, entry.value);
                    value = if own == q {
                        self.graph().add(value, term)
                    } else {
                        self.graph().subtract(value, term)
                    };
                }
                let (nest, text) = (Vec::new(), String::new());
                self.model.equations.push(Equation {
                    nest,
                    target: Some(target),
                    value,
                    mass: None,
                    at: name.at(),
                    text,
                });
            }
        }
    }

    fn canonical_state(&mut self, name: &Name) -> Option<usize> {
        let variable =
            self.state_named(name).filter(|&k| self.model.variables[k].ranges.is_empty());
        if variable.is_some() {
            self.mention(super::Referent::StateField, name);
        } else if self.state_named(name).is_some() {
            self.errors.error(
                name.at(),
                "a Hamiltonian takes pairs of single states; for arrays, write `d2x[i]/dt2`",
            );
        } else {
            self.no_such_rate(name, name.at());
        }
        variable
    }

    /// A second-order state changes by its velocity, and a discrete one does not change.
    fn add_implied_equations(&mut self) {
        let mut implied = Vec::new();
        for variable in 0..self.model.variables.len() {
            let velocity = self.velocities.get(&variable).copied();
            if velocity.is_some() || self.model.variables[variable].role == Role::Discrete {
                let (nest, indices) = self.open_elements(variable, &[]);
                let value = match velocity {
                    Some(velocity) => self.load(velocity, &indices),
                    None => self.graph().number(0.0),
                };
                let (target, at) =
                    (Some(self.load(variable, &indices)), self.model.variables[variable].name.at());
                implied.push(Equation { nest, target, value, mass: None, at, text: String::new() });
            }
        }
        self.model.equations.splice(0..0, implied);
    }
}

fn no_derivative(left: &Expr) -> String {
    let text = print::expression(left);
    match &left.kind {
        ExprKind::Name(..) => format!(
            "an equation needs a derivative or 0 on its left; write `d{text}/dt = …` for a rate, \
             `let {text} = …` for a name, or `0 = … - {text}` for a constraint"
        ),
        _ => "this equation has no derivative left to solve for; a constraint is written `0 = …`"
            .to_owned(),
    }
}
