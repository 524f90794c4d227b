//! The values in declarations: ranges, sizes, defaults, initial values, definitions and outputs.

use super::scope::{Meaning, Scope};
use crate::model::{Block, Domain, ExpressionId, Kind, Output, Type};
use crate::notation::{METHODS, Name};
use crate::shared::limits::MAX_RANK;
use crate::syntax::{Declaration, Expr, ExprKind, Role, StatementKind};

impl Scope<'_> {
    pub fn read_values(&mut self) {
        for variable in 0..self.model.variables.len() {
            self.read_ranges(variable);
        }
        for [position, velocity] in self.model.pairs.clone() {
            let variables = &mut self.model.variables;
            if variables[velocity].ranges.is_empty() {
                variables[velocity].ranges = variables[position].ranges.clone();
            }
        }
        // In order, so that each `let` finds the ones before it ready, and nothing recurses deeply.
        for (position, statement) in self.system.statements.iter().enumerate() {
            self.frame.position = position;
            match (&statement.kind, self.definition_at[position]) {
                (StatementKind::Declare(Role::Size, declared), _) => self.size_default(declared),
                (StatementKind::Declare(role, declared), Some(definition)) => {
                    self.read_declared(*role, declared, definition)
                }
                (StatementKind::Function { arguments, .. }, Some(definition)) => {
                    self.check_arguments(arguments);
                    self.read_definition(definition);
                }
                _ => {}
            }
        }
        for variable in 0..self.model.variables.len() {
            self.check_accessors(variable);
            self.scoped(|scope| scope.read_value(variable));
        }
    }

    fn read_ranges(&mut self, variable: usize) {
        let Some((position, declared)) = self.declarations[variable] else { return };
        self.frame.position = position;
        if let Some(extra) = declared.ranges.get(MAX_RANK) {
            let at = extra.from.as_ref().unwrap_or(&extra.to).at.to(extra.to.at);
            self.errors.error(at, format!("an array has at most {MAX_RANK} indices"));
        }
        self.model.variables[variable].ranges =
            declared.ranges.iter().take(MAX_RANK).map(|range| self.range(range)).collect();
    }

    fn read_value(&mut self, variable: usize) {
        let Some((position, Declaration { ranges, value: Some(value), .. })) =
            self.declarations[variable]
        else {
            return;
        };
        let own = &self.model.variables[variable];
        // An initial value may use any `let`, since the states are declared first.
        self.frame.position = if own.is_state() { usize::MAX } else { position };
        let own_ranges = own.ranges.clone();
        if own.is_array() && matches!(value.kind, ExprKind::List(_)) {
            return self.model.variables[variable].value = Some((Vec::new(), self.list(value)));
        }
        let open = |index: usize| {
            let name = ranges.get(index).and_then(|range| range.index.as_ref());
            let number = self.open_loop(name, Domain::Elements { variable, index });
            (Block::Loop(number), self.model.add(Kind::Index(number), value.at))
        };
        let (blocks, indices): (_, Vec<_>) = (0..own_ranges.len()).map(open).unzip();
        let value = self.value(value);
        let value = self.model.aligned(value, &own_ranges, &indices);
        self.model.variables[variable].value = Some((blocks, value));
    }

    /// The values of an array, which may be many, and so are not picked from by a condition.
    fn list(&mut self, source: &Expr) -> ExpressionId {
        let ExprKind::List(items) = &source.kind else { return self.number(source) };
        let items = items.iter().map(|item| self.list(item)).collect();
        self.model.add(Kind::List(items), source.at)
    }

    fn size_default(&mut self, declared: &Declaration) {
        let default = declared.value.as_ref().map(|value| self.number(value));
        if let Some(Meaning::Size(size)) = self.meaning(&declared.name.text) {
            self.model.sizes[size].default = default;
        }
    }

    fn read_declared(&mut self, role: Role, declared: &Declaration, definition: usize) {
        self.read_definition(definition);
        if role == Role::Output {
            let at = self.model[self.model.definitions[definition].body].at;
            let (value, mut blocks) = (self.mention_of(definition, at), Vec::new());
            let value = self.expect(value, Type::Number);
            let position = self.model.spread(value, &mut blocks);
            let (name, summary) = (declared.name.clone(), "An output, at time `t` and state `y`.");
            let (attributes, value) = (declared.attributes, self.model.element(value, &position));
            let unit = self.model.definitions[definition].unit.clone();
            let ranges = self.model.definitions[definition].ranges.clone();
            self.add_output(Output { name, attributes, summary, unit, blocks, ranges, value });
        }
    }

    pub fn add_output(&mut self, output: Output) {
        let name = &output.name;
        if METHODS.contains(&name.text.as_str()) {
            let message = format!("`{}` is reserved for a method that every system has", name.text);
            self.errors.error(name.at, message);
        } else if self.model.outputs.iter().any(|other| other.name.text == name.text) {
            self.refuse_repeat(name);
        } else {
            self.model.outputs.push(output);
        }
    }

    fn check_arguments(&mut self, arguments: &[Name]) {
        for (k, argument) in arguments.iter().enumerate() {
            if arguments[..k].iter().any(|earlier| earlier.text == argument.text) {
                self.refuse_repeat(argument);
            } else if argument.text != "t" {
                self.refuse_reserved(argument);
            }
        }
    }

    /// An array of states gives the state the methods `u` and `u_mut`.
    fn check_accessors(&mut self, variable: usize) {
        let variables = &self.model.variables;
        let is_array = |k: usize| variables[k].is_state() && variables[k].is_array();
        let name = &variables[variable].name;
        let base = name.text.strip_suffix("_mut").and_then(|base| self.meaning(base));
        let is_taken = matches!(base, Some(Meaning::Variable(k)) if is_array(k))
            || ["as_slice", "as_mut_slice"].contains(&name.text.as_str());
        if is_array(variable) && is_taken {
            let message = format!("`{}` is reserved for another method of the state", name.text);
            self.errors.error(name.at, message);
        }
    }
}
