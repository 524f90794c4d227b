//! The values in declarations: ranges, sizes, defaults, initial values, definitions and outputs.

use super::scope::{Meaning, Scope};
use crate::model::{Block, DefinitionKind, Domain, Kind, Output, Type};
use crate::notation::Name;
use crate::syntax::{Declaration, ExprKind, Role, StatementKind};

/// The methods that a system has whatever its outputs.
const METHODS: [&str; 8] = [
    "derivative",
    "initial_state",
    "ivp",
    "jacobian_at",
    "with_inputs",
    "with_sizes",
    "EQUATIONS",
    "LATEX",
];

impl Scope<'_> {
    pub fn read_values(&mut self) {
        for variable in 0..self.model.variables.len() {
            self.read_ranges(variable);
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
        if let Some(third) = declared.ranges.get(2) {
            self.errors.error(third.from.at.to(third.to.at), "an array has one index or two");
        }
        self.model.variables[variable].ranges =
            declared.ranges.iter().take(2).map(|range| self.range(range)).collect();
    }

    fn read_value(&mut self, variable: usize) {
        let Some((position, Declaration { ranges, value: Some(value), .. })) =
            self.declarations[variable]
        else {
            return;
        };
        self.frame.position = position;
        let is_list = matches!(value.kind, ExprKind::List(_));
        let rank = if is_list { 0 } else { self.model.variables[variable].rank };
        let open = |index: usize| {
            let name = ranges.get(index).and_then(|range| range.index.as_ref());
            Block::Loop(self.open_loop(name, Domain::Elements { variable, index }))
        };
        self.model.variables[variable].value =
            Some(((0..rank).map(open).collect(), self.number(value)));
    }

    fn size_default(&mut self, declared: &Declaration) {
        let default = declared.value.as_ref().map(|value| self.number(value));
        if let Some(Meaning::Size(size)) = self.meaning(&declared.name.text) {
            self.model.sizes[size].default = default;
        }
    }

    fn read_declared(&mut self, role: Role, declared: &Declaration, definition: usize) {
        if !declared.ranges.is_empty() {
            let ranges = declared.ranges.iter().map(|range| self.range(range)).collect();
            self.model.definitions[definition].kind = DefinitionKind::Let(ranges);
        }
        self.read_definition(definition);
        if role == Role::Output {
            let at = self.model[self.model.definitions[definition].body].at;
            let value = self.model.add(Kind::Defined(definition, Vec::new()), at);
            let value = self.expect(value, Type::Number);
            let (name, summary) = (declared.name.clone(), "An output, at time `t` and state `y`.");
            self.add_output(Output { name, attributes: declared.attributes, summary, value });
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
