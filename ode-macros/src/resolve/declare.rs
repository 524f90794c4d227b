//! Gives every name its meaning, and every variable its number.

use super::Referent;
use super::scope::{Meaning, Scope, Symbol};
use crate::diagnostics::counted;
use crate::map::Map;
use crate::model::{DefinitionKind, Extern, ExternKind, Size, Variability, Variable};
use crate::notation::{AttributesId, Name, UNNAMEABLE};
use crate::shared::limits::MAX_RANK;
use crate::syntax::{Declaration, Expr, ExprKind, Role, StatementKind, walk};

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
            self.frame.position = position;
            match &statement.kind {
                StatementKind::Declare(role, declaration) => {
                    self.declare(position, *role, declaration, &second_order, &mut pending);
                }
                StatementKind::Function { name, arguments, body } => {
                    let k = self.add_function(name, arguments, body);
                    self.definition_at[position] = Some(k);
                    self.define_local(name, Meaning::Function(k));
                }
                StatementKind::ExternFunction { name, arguments, derivatives } => {
                    self.declare_extern_function(name, arguments.len(), derivatives);
                }
                _ => {}
            }
        }
        self.define_disabled_outputs();
        self.number_variables(pending);
        if self.model.states().next().is_none()
            && !self.system.has_gaps
            && !self.system.is_part
            && self.system.file.is_none()
        {
            self.errors.error(
                self.system.name.at,
                "this system has no states; declare one as `state x = 1;`",
            );
        }
    }

    /// An output that a `cfg` leaves out has no method, but other expressions may still use it.
    fn define_disabled_outputs(&mut self) {
        for (position, Declaration { name, ranges, value, .. }) in &self.system.disabled_outputs {
            if let Some(value) = value.as_ref().filter(|_| !self.symbols.contains_key(&name.text)) {
                self.frame.position = *position;
                let k = self.add_definition(name, DefinitionKind::Other, ranges, Some(value));
                self.define_local(name, Meaning::Value(k));
            }
        }
    }

    /// With whether each is the coordinate of a Lagrangian.
    fn second_order_states(&self) -> Map<&'s str, bool> {
        let mut names = Map::default();
        walk(&self.system.statements, &mut |statement| {
            if let StatementKind::Lagrangian { coordinates, .. } = &statement.kind {
                coordinates.iter().for_each(|name| names.insert(name.text.as_str(), true));
            }
            if let StatementKind::Equation { left, right }
            | StatementKind::Compound { left, right, .. } = &statement.kind
            {
                for side in [left, right] {
                    side.walk_arithmetic(&mut |part| {
                        if let ExprKind::Rate { state, order: 2, .. } = &part.kind {
                            names.intern(state.text.as_str(), false);
                        }
                    });
                }
            }
        });
        names
    }

    /// Says whether the name was still free.
    fn define(&mut self, name: &Name, meaning: Meaning, referent: Referent) -> bool {
        let (is_reserved, count) = (self.refuse_reserved(name), self.symbols.entries().len());
        let is_free = self.symbols.intern(name.text.clone(), Symbol { meaning, referent }) == count;
        if !is_free {
            self.refuse_repeat(name);
        }
        is_free && !(is_reserved && UNNAMEABLE.contains(&name.text.as_str()))
    }

    fn define_local(&mut self, name: &Name, meaning: Meaning) {
        let referent = self.new_local_name(name);
        self.define(name, meaning, referent);
    }

    fn declare_definition(&mut self, role: Role, declaration: &'s Declaration, value: &'s Expr) {
        let name = &declaration.name;
        let kind = match role {
            Role::Constant => DefinitionKind::Constant,
            Role::Let => DefinitionKind::Let,
            _ => DefinitionKind::Other,
        };
        let k = self.add_definition(name, kind, &declaration.ranges, Some(value));
        self.definition_at[self.frame.position] = Some(k);
        self.model.definitions[k].unit = self.unit(declaration.unit.as_ref());
        if role == Role::Bound {
            self.bodies[k].position = usize::MAX;
        }
        // `output energy = energy;` publishes a `let`.
        let publishes = role == Role::Output
            && matches!(self.meaning(&name.text), Some(Meaning::Let(_)))
            && matches!(&value.kind, ExprKind::Name(value, _) if value.text == name.text);
        if !publishes {
            self.define_local(
                name,
                if role == Role::Let { Meaning::Let(k) } else { Meaning::Value(k) },
            );
        }
    }

    fn declare(
        &mut self,
        position: usize,
        role: Role,
        declaration: &'s Declaration,
        second_order: &Map<&'s str, bool>,
        pending: &mut Vec<Pending<'s>>,
    ) {
        let (name, attributes, keyword) =
            (&declaration.name, declaration.attributes, role.keyword());
        let is_variable = matches!(role, Role::Parameter | Role::State | Role::Discrete);
        if !declaration.ranges.is_empty()
            && matches!(role, Role::Size | Role::Input | Role::ExternConstant)
        {
            self.errors.error(
                name.at,
                format!("`{keyword}` cannot declare an array; `param`, `state` and `let` can"),
            );
            self.define(name, Meaning::Invalid, Referent::Nothing);
            return;
        }
        match (role, &declaration.value) {
            _ if is_variable => {
                self.declare_variable(position, role, declaration, second_order, pending)
            }
            (Role::Size, _) => {
                if let Some(unit) = &declaration.unit {
                    self.errors
                        .error(unit.at, "a size is a count, and has neither a type nor a unit");
                }
                if self.define(name, Meaning::Size(self.model.sizes.len()), Referent::SystemField) {
                    self.model.sizes.push(Size { name: name.clone(), attributes, default: None });
                }
            }
            (Role::Input | Role::ExternConstant, _) => {
                if let Some(value) = &declaration.value {
                    self.errors.error(
                        value.at,
                        format!("an `{keyword}` gets its value from Rust, not here"),
                    );
                }
                let kind =
                    if role == Role::Input { ExternKind::Input } else { ExternKind::Constant };
                let unit = self.unit(declaration.unit.as_ref());
                self.declare_extern(Extern { name: name.clone(), attributes, kind, unit });
            }
            (_, None) => {
                self.errors.error(name.at, format!("`{keyword} {}` needs a value", name.text));
                self.define(name, Meaning::Invalid, Referent::Nothing);
            }
            (_, Some(value)) => self.declare_definition(role, declaration, value),
        }
    }

    fn declare_variable(
        &mut self,
        position: usize,
        role: Role,
        declaration: &'s Declaration,
        second_order: &Map<&'s str, bool>,
        pending: &mut Vec<Pending<'s>>,
    ) {
        let (name, mut text) = (&declaration.name, declaration.name.text.as_str());
        let is_coordinate =
            |text: &&str| role == Role::State && second_order.get(text) == Some(&true);
        // The velocity of a coordinate may be declared by its name.
        let coordinate = text.strip_suffix("_dt").filter(is_coordinate);
        let is_rate = declaration.is_rate || coordinate.is_some();
        text = coordinate.unwrap_or(text);
        let is_second_order = role == Role::State && second_order.contains_key(&text);
        let velocity = || match name.split() {
            _ if is_coordinate(&text) => Name::new(format!("{text}_dt"), name.at),
            (parts, own) => Name::new(format!("{parts}d{own}_dt"), name.at),
        };
        let declared = Some((position, declaration));
        if is_rate && !is_second_order {
            if !self.system.has_gaps {
                let message = format!(
                    "`d{text}/dt` has an initial value only if there is an equation for `d2{text}/dt2`"
                );
                self.errors.error(name.at, message);
            }
        } else if is_rate {
            let implied = pending
                .iter()
                .position(|other| other.velocity_of == Some(text) && other.declaration.is_none());
            if implied.map(|k| pending.remove(k)).is_some()
                || self.define(&velocity(), Meaning::Invalid, Referent::Nothing)
            {
                pending.push(Pending {
                    name: velocity(),
                    role,
                    declaration: declared,
                    velocity_of: Some(text),
                });
            }
        } else {
            if self.define(name, Meaning::Invalid, Referent::Nothing) {
                pending.push(Pending {
                    name: name.clone(),
                    role,
                    declaration: declared,
                    velocity_of: None,
                });
                let is_implied =
                    is_second_order && !pending.iter().any(|other| other.velocity_of == Some(text));
                if is_implied && self.define(&velocity(), Meaning::Invalid, Referent::Nothing) {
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

    fn declare_extern(&mut self, item: Extern) {
        let referent = if matches!(item.kind, ExternKind::Input) {
            Referent::SystemField
        } else {
            Referent::RustItem
        };
        if self.define(&item.name, Meaning::Extern(self.model.externs.len()), referent) {
            self.model.externs.push(item);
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
            self.errors.error(first.at.to(last.at), message);
            derivatives.clear();
        }
        let kind = ExternKind::Function { arity, derivatives };
        self.declare_extern(Extern {
            name: name.clone(),
            attributes: AttributesId::default(),
            kind,
            unit: None,
        });
    }

    fn number_variables(&mut self, pending: Vec<Pending<'s>>) {
        let pending = with_single_states_together(pending);
        for (k, each) in pending.iter().enumerate() {
            if let Some(symbol) = self.symbols.get_mut(&each.name.text) {
                symbol.meaning = Meaning::Variable(k);
            }
            let declaration = each.declaration.map(|(_, declaration)| declaration);
            self.declarations.push(each.declaration);
            let unit = self.unit(declaration.and_then(|declared| declared.unit.as_ref()));
            self.model.variables.push(Variable {
                unit,
                name: each.name.clone(),
                attributes: declaration.map(|declared| declared.attributes).unwrap_or_default(),
                variability: match each.role {
                    Role::Parameter => Variability::Parameter,
                    Role::Discrete => Variability::Discrete,
                    _ => Variability::Continuous,
                },
                ranges: Vec::new(),
                rank: declaration.map_or(0, |declared| declared.ranges.len().min(MAX_RANK)),
                velocity: None,
                value: None,
            });
        }
        for (velocity, each) in pending.iter().enumerate() {
            if let Some(Meaning::Variable(position)) =
                each.velocity_of.and_then(|text| self.meaning(text))
            {
                self.model.variables[position].velocity = Some(velocity);
                self.model.variables[velocity].rank = self.model.variables[position].rank;
                self.model.pairs.push([position, velocity]);
                self.derive_unit(position, velocity);
            }
        }
        for variable in &self.model.variables {
            if let Some(symbol) = self.symbols.get_mut(&variable.name.text) {
                symbol.referent = match (variable.is_state(), variable.is_array()) {
                    (false, _) => Referent::SystemField,
                    (true, false) => Referent::StateField,
                    (true, true) => Referent::StateMethod,
                };
            }
        }
    }
}
