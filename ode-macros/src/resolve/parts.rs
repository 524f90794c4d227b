//! Puts the statements of each part in its place, with the part's name before each of its own names.

use crate::diagnostics::{Diagnostics, did_you_mean};
use crate::map::Set;
use crate::model::{ExternKind, Model};
use crate::notation::Name;
use crate::syntax::{Expr, Role, Statement, StatementKind, System, walk};

/// Parts of parts multiply.
const MAX_STATEMENTS: usize = 100_000;

#[derive(Clone, Copy, PartialEq)]
enum Progress {
    Waiting,
    Started,
    Flat,
}

struct Assembly<'a> {
    systems: &'a mut [System],
    errors: &'a mut Diagnostics,
    progress: Vec<Progress>,
    order: Vec<(usize, Vec<usize>)>,
}

/// Flattens all the systems. Gives their numbers, each after those of its parts, and with them.
pub fn assemble(systems: &mut [System], errors: &mut Diagnostics) -> Vec<(usize, Vec<usize>)> {
    let progress = vec![Progress::Waiting; systems.len()];
    let mut assembly = Assembly { systems, errors, progress, order: Vec::new() };
    (0..assembly.systems.len()).for_each(|k| assembly.flatten(k));
    assembly.order
}

impl Assembly<'_> {
    fn flatten(&mut self, k: usize) {
        if self.progress[k] != Progress::Waiting {
            return;
        }
        self.progress[k] = Progress::Started;
        let (errors_before, mut parts, mut names) =
            (self.errors.count(), Vec::new(), Set::default());
        let (own, mut flat, mut places) =
            (std::mem::take(&mut self.systems[k].statements), Vec::new(), Vec::new());
        for statement in own {
            places.push(flat.len());
            let StatementKind::Part { name, of, bindings } = statement.kind else {
                flat.push(statement);
                continue;
            };
            let Some(part) = self.find(&of) else { continue };
            if !names.add(name.text.clone()) {
                self.errors.error(name.at, format!("`{}` is declared twice", name.text));
            } else if flat.len() + self.systems[part].statements.len() > MAX_STATEMENTS {
                self.errors.error(
                    of.at,
                    format!(
                        "with its parts, this system has more than {MAX_STATEMENTS} statements"
                    ),
                );
            } else {
                let mut statements = renamed(&self.systems[part], &name.text);
                bind(&mut statements, (&name, &of), bindings, self.errors);
                flat.append(&mut statements);
                parts.push(part);
            }
        }
        let (system, has_mistakes) = (&mut self.systems[k], self.errors.count() > errors_before);
        for (position, _) in &mut system.disabled_outputs {
            *position = places.get(*position).copied().unwrap_or(flat.len());
        }
        (system.is_flawed, system.has_gaps) =
            (system.is_flawed || has_mistakes, system.has_gaps || has_mistakes);
        (system.statements, self.progress[k]) = (flat, Progress::Flat);
        self.order.push((k, parts));
    }

    fn find(&mut self, of: &Name) -> Option<usize> {
        let names = || self.systems.iter().map(|system| system.name.text.as_str());
        let message = match names().position(|name| name == of.text) {
            Some(part) if self.progress[part] != Progress::Started => {
                self.flatten(part);
                self.systems[part].is_part = true;
                return Some(part);
            }
            Some(_) => format!("`{}` would be a part of itself", of.text),
            None => format!(
                "there is no struct `{}` in this `system!`{}",
                of.text,
                did_you_mean(&of.text, names())
            ),
        };
        self.errors.error(of.at, message);
        None
    }
}

fn renamed(part: &System, prefix: &str) -> Vec<Statement> {
    let (mut statements, mut declared) = (part.statements.clone(), Set::<String>::default());
    for statement in &statements {
        if let StatementKind::Declare(_, crate::syntax::Declaration { name, .. })
        | StatementKind::Function { name, .. }
        | StatementKind::ExternFunction { name, .. } = &statement.kind
        {
            let (inner, own) = name.split();
            // With a second-order equation, it brings one of the others.
            declared.add(name.text.clone());
            declared.add(format!("{inner}d{own}_dt"));
            declared.add(format!("{inner}{own}_dt"));
        }
    }
    for (_, output) in &part.disabled_outputs {
        if declared.add(output.name.text.clone()) {
            let kind = StatementKind::Declare(Role::Bound, output.clone());
            statements.push(Statement { kind, at: output.name.at });
        }
    }
    let mut events = Vec::new();
    walk(&statements, &mut |statement| {
        if let StatementKind::Event { name, .. } = &statement.kind {
            events.push(name.at);
        }
    });
    for statement in &mut statements {
        statement.each_name(&mut |name| {
            if !name.is_sealed && declared.contains_key(&name.text) || events.contains(&name.at) {
                name.text = format!("{prefix}.{}", name.text);
            } else {
                name.is_sealed = true;
            }
        });
    }
    statements
}

/// A parameter or a size that is bound becomes a definition, and a state gets another initial value.
fn bind(
    statements: &mut [Statement],
    (part, of): (&Name, &Name),
    bindings: Vec<(Name, Expr)>,
    errors: &mut Diagnostics,
) {
    let (mut fields, mut seen) = (Vec::new(), Set::default());
    for statement in statements {
        if let StatementKind::Declare(
            role @ (Role::Parameter | Role::Size | Role::State | Role::Discrete),
            declared,
        ) = &mut statement.kind
            && !declared.is_rate
        {
            fields.push((declared.name.text[part.text.len() + 1..].to_owned(), role, declared));
        }
    }
    for (field, value) in bindings {
        let text = &field.text;
        match fields.iter_mut().find(|each| each.0 == *text) {
            _ if !seen.add(text.clone()) => {
                errors.error(field.at, format!("`{text}` is bound twice"))
            }
            Some((_, role, declared)) => {
                if matches!(role, Role::Parameter | Role::Size) {
                    **role = Role::Bound;
                }
                declared.ranges.iter_mut().for_each(|range| range.index = None);
                declared.value = Some(value);
            }
            None => {
                let hint = did_you_mean(text, fields.iter().map(|each| each.0.as_str()));
                let (part, of) = (&part.text, &of.text);
                errors.error(field.at, format!("part `{part}` is a `{of}`, which has no parameter, size or state `{text}`{hint}"));
            }
        }
    }
}

/// Gives the names that Rust code sees: `upper.level` becomes `upper_level`.
pub fn flatten_names(model: &mut Model, errors: &mut Diagnostics) {
    model.has_parts = model.variables.iter().any(|variable| variable.name.is_in_part());
    let mut kinds: [Vec<&mut Name>; 4] = Default::default();
    for variable in &mut model.variables {
        kinds[usize::from(variable.is_state())].push(&mut variable.name);
    }
    for each in &mut model.externs {
        match each.kind {
            ExternKind::Input => kinds[0].push(&mut each.name),
            _ => each.name.text = each.name.split().1.to_owned(),
        }
    }
    kinds[0].extend(model.sizes.iter_mut().map(|size| &mut size.name));
    kinds[2].extend(model.outputs.iter_mut().map(|output| &mut output.name));
    kinds[3].extend(model.events.iter_mut().map(|event| &mut event.name));
    for names in kinds.iter_mut().filter(|names| names.iter().any(|name| name.is_in_part())) {
        let mut taken = Set::default();
        names.iter().for_each(|name| _ = taken.add(name.text.clone()));
        for name in names.iter_mut().filter(|name| name.text.contains('.')) {
            let mut flat = name.text.replace('.', "_");
            while !taken.add(flat.clone()) {
                errors.error(
                    name.at,
                    format!("`{}` would be named `{flat}`, which is taken", name.text),
                );
                flat.push('_');
            }
            name.text = flat;
        }
    }
}
