//! The values in declarations: sizes, defaults, initial values, definitions and outputs.

use super::scope::{Definition, Limit, Meaning, Scope};
use super::{Assignment, Output};
use crate::diagnostics::counted;
use crate::symbolic::{Id, Op, Source, WholeOp};
use crate::syntax::{Declaration, Expr, ExprKind, Name, Role, StatementKind};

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

impl<'s> Scope<'s> {
    pub fn assign_values(&mut self) {
        self.collect_rates();
        // In order, so that each `let` finds the ones before it ready, and nothing recurses deeply.
        for (position, statement) in self.system.statements.iter().enumerate() {
            self.frame.position = position;
            match &statement.kind {
                StatementKind::Declare(role, declared @ Declaration { value: Some(value), .. }) => {
                    self.check_definition(*role, declared, Definition { position, value });
                }
                StatementKind::Function { name, arguments, body } => {
                    self.check_function(name, arguments, Definition { position, value: body });
                }
                _ => {}
            }
        }
        for variable in 0..self.model.variables.len() {
            self.check_accessors(variable);
            if let Some((position, declared @ Declaration { value: Some(value), .. })) =
                self.declarations[variable]
            {
                self.frame.position = position;
                let is_state = self.model.variables[variable].is_state();
                let limit = if is_state {
                    Limit::Parameters("an initial value")
                } else {
                    Limit::EarlierParameters(variable)
                };
                let assignments = self.limited(limit, |scope| {
                    scope.scoped(|scope| scope.assignments(variable, declared, value))
                });
                if is_state { &mut self.model.initial } else { &mut self.model.defaults }
                    .extend(assignments);
            }
        }
    }

    fn check_definition(&mut self, role: Role, declared: &Declaration, definition: Definition<'s>) {
        let name = &declared.name;
        match role {
            Role::Constant => {
                _ = self.inline(name, definition, &[], &[], Limit::Constants("a `const`"))
            }
            Role::Size => self.size_default(name, definition.value),
            Role::Let => {
                declared.ranges.iter().for_each(|range| _ = self.bounds(range));
                let unknown = vec![self.invalid(); declared.ranges.len()];
                let value = self.inline_let(name, definition, &declared.ranges, &unknown);
                if !self.model.graph.operands(value).is_empty()
                    && !matches!(self.model.graph.op(value), Op::Load(..))
                {
                    self.model.let_names.entry(value).or_insert_with(|| name.text.clone());
                }
            }
            Role::Output => {
                let mut value = self.inline(name, definition, &[], &[], Limit::None);
                if self.model.graph.is_condition(value) {
                    value = self.number(definition.value);
                }
                self.add_output(Output {
                    name: name.clone(),
                    attributes: declared.attributes.clone(),
                    value,
                });
            }
            _ => {}
        }
    }

    pub fn add_output(&mut self, output: Output) {
        let name = &output.name;
        self.refuse_unknown_rates(output.value, name.at());
        if METHODS.contains(&name.text.as_str()) {
            self.errors.error(
                name.at(),
                format!("`{}` is reserved for a method that every system has", name.text),
            );
        } else if self.model.outputs.iter().any(|other| other.name.text == name.text) {
            self.errors.error(name.at(), format!("`{}` is declared twice", name.text));
        } else {
            self.model.outputs.push(output);
        }
    }

    /// Reads a function once, so that its mistakes are found even if it is never called.
    fn check_function(&mut self, name: &Name, arguments: &[Name], definition: Definition<'s>) {
        for (k, argument) in arguments.iter().enumerate() {
            if arguments[..k].iter().any(|earlier| earlier.text == argument.text) {
                self.errors.error(argument.at(), format!("`{}` is declared twice", argument.text));
            } else if argument.text != "t" {
                self.refuse_reserved(argument);
            }
        }
        let unknown = vec![self.invalid(); arguments.len()];
        self.inline(name, definition, &arguments.iter().collect::<Vec<_>>(), &unknown, Limit::None);
    }

    fn size_default(&mut self, name: &Name, expr: &Expr) {
        let mut value =
            self.limited(Limit::Constants("the default of a size"), |scope| scope.number(expr));
        let is_count = self
            .model
            .graph
            .value(value)
            .is_some_and(|count| count.fract() == 0.0 && (0.0..4e9).contains(&count));
        if !is_count && !matches!(self.model.graph.op(value), Op::Outside(_)) {
            value = self.fail_unless_invalid(
                value,
                expr.at,
                "a size must be a whole number, from 0 to 4e9",
            );
        }
        if let Some(Meaning::Size(size)) = self.symbols.get(&name.text).map(|symbol| symbol.meaning)
        {
            self.model.sizes[size].default = Some(value);
        }
    }

    /// An array of states gives the state the methods `u` and `u_mut`.
    fn check_accessors(&mut self, variable: usize) {
        let is_array = |k: usize| {
            self.model.variables[k].is_state() && !self.model.variables[k].ranges.is_empty()
        };
        let name = &self.model.variables[variable].name;
        let base = name
            .text
            .strip_suffix("_mut")
            .and_then(|base| self.symbols.get(base))
            .map(|symbol| symbol.meaning);
        let is_taken = matches!(base, Some(Meaning::Variable(k)) if is_array(k))
            || ["as_slice", "as_mut_slice"].contains(&name.text.as_str());
        if is_array(variable) && is_taken {
            self.errors.error(
                name.at(),
                format!("`{}` is reserved for another method of the state", name.text),
            );
        }
    }

    fn assignments(
        &mut self,
        variable: usize,
        declared: &Declaration,
        value: &Expr,
    ) -> Vec<Assignment> {
        if matches!(value.kind, ExprKind::List(_))
            && !self.model.variables[variable].ranges.is_empty()
        {
            return self.listed(variable, value);
        }
        let (nest, indices) = self.open_elements(variable, &declared.ranges);
        vec![Assignment { nest, target: self.load(variable, &indices), value: self.number(value) }]
    }

    fn listed(&mut self, variable: usize, list: &Expr) -> Vec<Assignment> {
        let Some(lengths) = self.model.lengths(variable) else {
            self.errors.error(list.at, "a list needs an array whose size is a `const`");
            return Vec::new();
        };
        let mut items = Vec::new();
        let is_flat = matches!(&list.kind, ExprKind::List(rows) if !rows.iter().any(|row| matches!(row.kind, ExprKind::List(_))));
        let flat_length = [self.model.variable_count(variable).unwrap_or(0)];
        self.flatten(list, if is_flat { &flat_length } else { &lengths }, &mut items);
        let (ranges, width) =
            (self.model.variables[variable].ranges.clone(), lengths[lengths.len() - 1].max(1));
        let assign = |(place, value): (i64, Id)| {
            let offsets =
                if ranges.len() == 1 { vec![place] } else { vec![place / width, place % width] };
            let index = |(offset, range): (i64, &[Id; 2])| {
                let offset = self.graph().integer(offset);
                self.graph().whole(WholeOp::Add, range[0], offset)
            };
            let indices: Vec<Id> = offsets.into_iter().zip(&ranges).map(index).collect();
            Assignment { nest: Vec::new(), target: self.load(variable, &indices), value }
        };
        (0..).zip(items).map(assign).collect()
    }

    fn flatten(&mut self, expr: &Expr, lengths: &[i64], items: &mut Vec<Id>) {
        match (&expr.kind, lengths.split_first()) {
            (_, None) => items.push(self.number(expr)),
            (ExprKind::List(parts), Some((&length, inner))) if parts.len() as i64 == length => {
                parts.iter().for_each(|part| self.flatten(part, inner, items));
            }
            (_, Some((&length, _))) => {
                self.errors.error(
                    expr.at,
                    format!("expected a list of {}", counted(length as usize, "item", "items")),
                );
            }
        }
    }

    pub fn refuse_unknown_rates(&mut self, value: Id, at: crate::diagnostics::Place) {
        if self.model.graph.contains([value], |op| matches!(op, Op::Load(Source::Rate, _))) {
            self.errors.error(at, "this uses a derivative that no equation of the form `dx/dt = …` gives for a single state");
        }
    }
}
