//! Definitions: `let`s, constants, outputs and functions.

use super::scope::{Body, Frame, Local, Progress, Scope};
use crate::model::{Definition, DefinitionKind, ExpressionId, Kind, Type};
use crate::notation::Name;
use crate::shared::limits::MAX_RANK;
use crate::syntax::{Expr, Range};

impl<'s> Scope<'s> {
    /// Adds a definition whose body is yet to be read, or to be given if it has no `source`.
    pub fn add_definition(
        &mut self,
        name: &Name,
        kind: DefinitionKind,
        ranges: &'s [Range],
        source: Option<&'s Expr>,
    ) -> usize {
        self.bodies.push(Body {
            position: self.frame.position,
            source,
            progress: Progress::Unread,
            ranges,
            is_function: false,
            has_arrays: false,
            arguments: ranges.iter().map(|range| range.index.as_ref()).collect(),
            argument_types: vec![Some(Type::Number); ranges.len()],
        });
        let (name, arity, body) = (name.clone(), ranges.len(), self.unread);
        let definition = Definition {
            name,
            kind,
            unit: None,
            arity,
            ranges: Vec::new(),
            is_bounded: false,
            body,
        };
        self.model.definitions.push(definition);
        self.bodies.len() - 1
    }

    pub fn add_function(&mut self, name: &Name, arguments: &'s [Name], source: &'s Expr) -> usize {
        let k = self.add_definition(name, DefinitionKind::Other, &[], Some(source));
        let body = &mut self.bodies[k];
        (body.is_function, body.arguments) = (true, arguments.iter().map(Some).collect());
        (body.argument_types, self.model.definitions[k].arity) =
            (vec![None; arguments.len()], arguments.len());
        k
    }

    /// A definition that sees the present locals.
    pub fn define_here(&mut self, name: &Name, body: ExpressionId) -> usize {
        let definition = self.add_definition(name, DefinitionKind::Other, &[], None);
        self.set_body(definition, body);
        definition
    }

    /// Within itself, a definition counts as a mistake, which lowering reports.
    pub fn read_definition(&mut self, k: usize) {
        let body = &mut self.bodies[k];
        let (Some(source), Progress::Unread) = (body.source, body.progress) else { return };
        body.progress = Progress::Reading;
        let (position, ranges, arguments) = (body.position, body.ranges, body.arguments.clone());
        let (argument_types, needs_arrays) =
            (body.argument_types.clone(), body.is_function.then_some(false));
        let frame = Frame { position, locals: Vec::new(), needs_arrays, argument_types };
        let outer = std::mem::replace(&mut self.frame, frame);
        self.model.definitions[k].ranges = ranges.iter().map(|range| self.range(range)).collect();
        for (place, name) in arguments.into_iter().enumerate() {
            name.into_iter().for_each(|name| self.bind(name, Local::Argument(place)));
        }
        let value = self.expression(source);
        let (own, body) = (std::mem::replace(&mut self.frame, outer), &mut self.bodies[k]);
        (body.argument_types, body.progress) = (own.argument_types, Progress::Read);
        body.has_arrays =
            own.needs_arrays.is_some_and(|it| it || !self.model[value].shape.is_empty());
        if !body.has_arrays {
            self.set_body(k, value);
        }
    }

    /// A definition that is an array takes its indices as arguments.
    fn set_body(&mut self, k: usize, body: ExpressionId) {
        let (model, mut ranges) = (&mut self.model, Vec::new());
        let (shape, at) = (model[body].shape.clone(), model[body].at);
        if shape.is_empty() {
            return model.definitions[k].body = body;
        } else if shape.len() > MAX_RANK {
            return self.errors.error(at, format!("an array has at most {MAX_RANK} indices"));
        }
        ranges.append(&mut model.definitions[k].ranges);
        if ranges.is_empty() {
            ranges.extend(shape.into_iter().map(|length| model.range_up_to(length)));
        }
        let indices: Vec<_> = (0..ranges.len()).map(|k| model.add(Kind::Argument(k), at)).collect();
        let body = model.aligned(body, &ranges, &indices);
        let own = &mut model.definitions[k];
        (own.arity, own.ranges, own.is_bounded, own.body) = (ranges.len(), ranges, true, body);
    }

    /// The whole of a definition that is no function.
    pub fn mention_of(&mut self, k: usize, at: crate::diagnostics::Location) -> ExpressionId {
        let ranges = self.model.definitions[k].ranges.clone();
        let kind = self.model.slice(&ranges, Vec::new(), |all| Kind::Defined(k, all), at);
        self.model.add(kind, at)
    }

    /// Reads a function for one call, whose arguments may be arrays.
    pub fn expand(&mut self, k: usize, name: &Name, values: &[ExpressionId]) -> Kind {
        let body = &mut self.bodies[k];
        let (Some(source), Progress::Read) = (body.source, body.progress) else {
            let message =
                format!("`{}` is defined in terms of itself; there is no recursion", name.text);
            return self.fail(name.at, message);
        };
        body.progress = Progress::Reading;
        let arguments = body.arguments.clone();
        let position = std::mem::replace(&mut self.frame.position, body.position);
        let locals = std::mem::take(&mut self.frame.locals);
        for (name, &value) in arguments.into_iter().flatten().zip(values) {
            self.bind(name, Local::Given(value));
        }
        let value = self.expression(source);
        (self.frame.position, self.frame.locals) = (position, locals);
        self.bodies[k].progress = Progress::Read;
        self.same_as(value)
    }
}
