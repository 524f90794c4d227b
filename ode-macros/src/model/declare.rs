//! Gives every name its meaning, and every variable its place.

use proc_macro2::TokenStream;

use super::scope::{Definition, Limit, Meaning, Scope, Symbol};
use super::{Outside, OutsideKind, Referent, Size, Variable};
use crate::diagnostics::counted;
use crate::symbolic::Extent;
use crate::syntax::{Declaration, ExprKind, Name, Role, StatementKind, walk};

/// The most values that the states, or the parameters, may hold. `ode-core` has the same limit.
const MOST_VALUES: i64 = 1 << 28;

/// A variable that has yet to be given its number.
struct Pending<'s> {
    name: Name,
    role: Role,
    declaration: Option<(usize, &'s Declaration)>,
    /// The state whose velocity it is.
    velocity_of: Option<&'s str>,
}

/// Moves the states that are no array to the first of them. A state that is stored in a `Vec` can
/// then still offer them as fields.
fn with_single_states_together(pending: Vec<Pending<'_>>) -> Vec<Pending<'_>> {
    let has_ranges = |each: &&Pending<'_>| {
        each.declaration.is_some_and(|(_, declared)| !declared.ranges.is_empty())
    };
    let arrays: Vec<String> =
        pending.iter().filter(has_ranges).map(|each| each.name.text.clone()).collect();
    let is_single = |each: &Pending<'_>| {
        each.role != Role::Parameter
            && !arrays.iter().any(|array| array == each.velocity_of.unwrap_or(&each.name.text))
    };
    let first = pending.iter().position(is_single).unwrap_or(0);
    let (singles, mut others): (Vec<_>, Vec<_>) = pending.into_iter().partition(is_single);
    others.splice(first..first, singles);
    others
}

impl<'s> Scope<'s> {
    pub fn declare_all(&mut self) {
        let (second_order, mut pending) = (self.second_order_states(), Vec::new());
        for (position, statement) in self.system.statements.iter().enumerate() {
            match &statement.kind {
                StatementKind::Declare(role, declaration) => {
                    self.declare(position, *role, declaration, &second_order, &mut pending);
                }
                StatementKind::Function { name, arguments, body } => {
                    let referent = self.new_local_name(name);
                    self.define(
                        name,
                        Meaning::Function(Definition { position, value: body }, arguments),
                        referent,
                    );
                }
                StatementKind::ExternFunction { name, arguments, derivatives } => {
                    self.declare_extern_function(name, arguments.len(), derivatives);
                }
                _ => {}
            }
        }
        self.define_disabled_outputs();
        self.number_variables(pending);
        self.shape_variables();
        if self.model.states().next().is_none() && !self.system.has_gaps {
            self.errors.error(
                self.system.name.span(),
                "this system has no states; declare one as `state x = 1;`",
            );
        }
    }

    /// An output that a `cfg` leaves out has no method, but other expressions may still use it.
    fn define_disabled_outputs(&mut self) {
        for (position, Declaration { name, value, .. }) in &self.system.disabled_outputs {
            if let Some(value) = value.as_ref().filter(|_| !self.symbols.contains_key(&name.text)) {
                let meaning = Meaning::Output(Definition { position: *position, value });
                let referent = self.new_local_name(name);
                self.define(name, meaning, referent);
            }
        }
    }

    fn second_order_states(&self) -> Vec<&'s str> {
        let mut names = Vec::new();
        walk(&self.system.statements, &mut |statement| {
            if let StatementKind::Equation { left, right } = &statement.kind {
                for side in [left, right] {
                    side.walk_arithmetic(&mut |part| {
                        if let ExprKind::Rate { state, order: 2, .. } = &part.kind {
                            names.push(state.text.as_str());
                        }
                    });
                }
            }
        });
        names.sort_unstable();
        names
    }

    /// Says whether the name was still free.
    fn define(&mut self, name: &Name, meaning: Meaning<'s>, referent: Referent) -> bool {
        self.refuse_reserved(name);
        match (self.symbols.get(&name.text).map(|symbol| symbol.meaning), meaning) {
            (None, _) => {
                self.symbols.insert(name.text.clone(), Symbol { meaning, referent });
                return !crate::syntax::UNNAMEABLE.contains(&name.text.as_str());
            }
            // `output energy = energy;` publishes a `let`.
            (Some(Meaning::Let(..)), Meaning::Output(output)) if matches!(&output.value.kind, ExprKind::Name(value, _) if value.text == name.text) =>
                {}
            _ => self.errors.error(name.at(), format!("`{}` is declared twice", name.text)),
        }
        false
    }

    fn declare(
        &mut self,
        position: usize,
        role: Role,
        declaration: &'s Declaration,
        second_order: &[&str],
        pending: &mut Vec<Pending<'s>>,
    ) {
        let (name, attributes, keyword) =
            (&declaration.name, declaration.attributes.clone(), role.keyword());
        let is_variable = matches!(role, Role::Parameter | Role::State | Role::Discrete);
        if !declaration.ranges.is_empty() && !is_variable && role != Role::Let {
            self.errors.error(
                name.at(),
                format!("`{keyword}` cannot declare an array; `param`, `state` and `let` can"),
            );
            self.define(name, Meaning::Invalid, Referent::RustItem);
            return;
        }
        let definition = declaration.value.as_ref().map(|value| Definition { position, value });
        match (role, definition) {
            _ if is_variable => {
                self.declare_variable(position, role, declaration, second_order, pending)
            }
            (Role::Size, _) => {
                if self.define(name, Meaning::Size(self.model.sizes.len()), Referent::SystemField) {
                    self.model.sizes.push(Size { name: name.clone(), attributes, default: None });
                }
            }
            (Role::Input | Role::ExternConstant, _) => {
                if let Some(definition) = definition {
                    self.errors.error(
                        definition.value.at,
                        format!("an `{keyword}` gets its value from Rust, not here"),
                    );
                }
                let kind =
                    if role == Role::Input { OutsideKind::Input } else { OutsideKind::Constant };
                self.declare_outside(Outside { name: name.clone(), attributes, kind });
            }
            (_, None) => {
                self.errors.error(name.at(), format!("`{keyword} {}` needs a value", name.text));
                self.define(name, Meaning::Invalid, Referent::RustItem);
            }
            (_, Some(definition)) => {
                let meaning = match role {
                    Role::Constant => Meaning::Constant(definition),
                    Role::Let => Meaning::Let(definition, &declaration.ranges),
                    _ => Meaning::Output(definition),
                };
                let referent = self.new_local_name(name);
                self.define(name, meaning, referent);
            }
        }
    }

    fn declare_variable(
        &mut self,
        position: usize,
        role: Role,
        declaration: &'s Declaration,
        second_order: &[&str],
        pending: &mut Vec<Pending<'s>>,
    ) {
        let (name, text) = (&declaration.name, declaration.name.text.as_str());
        let is_second_order = role == Role::State && second_order.binary_search(&text).is_ok();
        let velocity = || Name::new(&format!("d{text}_dt"), name.ident.span());
        let declared = Some((position, declaration));
        if declaration.is_rate && !is_second_order {
            if !self.system.has_gaps {
                let message = format!(
                    "`d{text}/dt` has an initial value only if there is an equation for `d2{text}/dt2`"
                );
                self.errors.error(name.at(), message);
            }
        } else if declaration.is_rate {
            let implied = pending
                .iter()
                .position(|other| other.velocity_of == Some(text) && other.declaration.is_none());
            if implied.map(|k| pending.remove(k)).is_some()
                || self.define(&velocity(), Meaning::Invalid, Referent::StateField)
            {
                pending.push(Pending {
                    name: velocity(),
                    role,
                    declaration: declared,
                    velocity_of: Some(text),
                });
            }
        } else {
            let referent =
                if role == Role::Parameter { Referent::SystemField } else { Referent::StateField };
            if self.define(name, Meaning::Invalid, referent) {
                pending.push(Pending {
                    name: name.clone(),
                    role,
                    declaration: declared,
                    velocity_of: None,
                });
                let is_implied =
                    is_second_order && !pending.iter().any(|other| other.velocity_of == Some(text));
                if is_implied && self.define(&velocity(), Meaning::Invalid, Referent::StateField) {
                    pending.push(Pending {
                        name: velocity(),
                        role,
                        declaration: None,
                        velocity_of: Some(text),
                    });
                }
            }
        }
    }

    fn declare_outside(&mut self, outside: Outside) {
        let referent = if matches!(outside.kind, OutsideKind::Input) {
            Referent::SystemField
        } else {
            Referent::RustItem
        };
        if self.define(&outside.name, Meaning::Outside(self.model.outside.len()), referent) {
            self.model.outside.push(outside);
        }
    }

    fn declare_extern_function(&mut self, name: &Name, arity: usize, derivatives: &[Name]) {
        let mut derivatives = derivatives.to_vec();
        if let [first, .., last] | [first @ last] = &derivatives[..]
            && derivatives.len() != arity
        {
            let message = format!(
                "`{}` takes {}, so `with` needs as many derivatives, not {}",
                name.text,
                counted(arity, "argument", "arguments"),
                derivatives.len()
            );
            self.errors.error(first.at().to(last.at()), message);
            derivatives.clear();
        }
        let kind = OutsideKind::Function { arity, derivatives };
        self.declare_outside(Outside { name: name.clone(), attributes: TokenStream::new(), kind });
    }

    fn number_variables(&mut self, pending: Vec<Pending<'s>>) {
        let pending = with_single_states_together(pending);
        for each in &pending {
            if let Some(symbol) = self.symbols.get_mut(&each.name.text) {
                symbol.meaning = Meaning::Variable(self.model.variables.len());
            }
            let declaration = each.declaration.map(|(_, declaration)| declaration);
            self.declarations.push(each.declaration);
            self.model.variables.push(Variable {
                name: each.name.clone(),
                attributes: declaration
                    .map(|declaration| declaration.attributes.clone())
                    .unwrap_or_default(),
                role: each.role,
                ranges: Vec::new(),
                has_value: declaration.is_some_and(|declaration| declaration.value.is_some()),
            });
        }
        for (velocity, each) in pending.iter().enumerate() {
            if let Some(Meaning::Variable(position)) =
                each.velocity_of.and_then(|text| Some(self.symbols.get(text)?.meaning))
            {
                self.velocities.insert(position, velocity);
                self.model.pairs.push([position, velocity]);
            }
        }
    }

    fn shape_variables(&mut self) {
        for variable in 0..self.model.variables.len() {
            let Some((position, declaration)) = self.declarations[variable] else { continue };
            self.frame.position = position;
            if let Some(third) = declaration.ranges.get(2) {
                self.errors.error(third.from.at.to(third.to.at), "an array has one index or two");
            }
            let bounds = |scope: &mut Self| {
                declaration.ranges.iter().take(2).map(|range| scope.bounds(range)).collect()
            };
            self.model.variables[variable].ranges =
                self.limited(Limit::Sizes("the range of an array"), bounds);
        }
        for [position, velocity] in self.model.pairs.clone() {
            let ranges = self.model.variables[position].ranges.clone();
            let own = std::mem::replace(&mut self.model.variables[velocity].ranges, ranges);
            if !own.is_empty() && own != self.model.variables[position].ranges {
                let message = format!(
                    "this must have the range of `{}`",
                    self.model.variables[position].name.text
                );
                self.errors.error(self.model.variables[velocity].name.at(), message);
            }
        }
        self.place_variables();
    }

    fn place_variables(&mut self) {
        let (model, mut offsets) = (&mut self.model, [0_i64; 2]);
        let mut extents = Vec::new();
        for variable in &model.variables {
            let bound = |id| model.graph.integer_value(id);
            let ranges =
                variable.ranges.iter().map(|&[from, to]| Some(bound(from)?..bound(to)?)).collect();
            let Some(ranges) = ranges else { return };
            let offset = &mut offsets[usize::from(variable.is_state())];
            let extent = Extent { offset: *offset, ranges };
            *offset = offset.saturating_add(extent.count());
            if *offset > MOST_VALUES {
                let message = format!(
                    "`{}` takes this system past the limit of {MOST_VALUES} values",
                    variable.name.text
                );
                self.errors.error(variable.name.at(), message);
                let zero = model.graph.integer(0);
                model.variables.iter_mut().for_each(|variable| variable.ranges.fill([zero, zero]));
                return;
            }
            extents.push(extent);
        }
        model.graph.extents = extents;
    }
}
