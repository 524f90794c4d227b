//! Declarations: ranges, sizes, definitions, outputs, defaults and initial values.

use super::{Limit, Lowering};
use crate::dae::{Assignment, Output};
use crate::diagnostics::counted;
use crate::model::{Block, DefinitionKind, ExpressionId, Kind, Variable};
use crate::shared::limits::MAX_VALUES;
use crate::symbolic::{Extent, Id, IntegerOp, Op};

impl Lowering<'_, '_> {
    pub(super) fn declarations(&mut self) {
        let model = self.model;
        self.shape_variables();
        self.place_variables();
        model.fits.iter().for_each(|fit| self.check_fit(fit));
        for size in &model.sizes {
            let default = size.default.map(|default| self.size_default(default));
            self.dae.size_defaults.push(default);
        }
        // In order, so that each `let` finds the ones before it ready, and nothing recurses deeply.
        (0..model.definitions.len()).for_each(|k| self.check_definition(k));
        for output in &model.outputs {
            let nest = self.nest(&output.blocks, Self::structural);
            let value = self.explicit(output.value, output.name.at);
            let ranges = output.ranges.iter().map(|&range| self.bounds(range)).collect();
            self.dae.outputs.push(Output { nest, ranges, value });
        }
        for (k, variable) in model.variables.iter().enumerate() {
            let Some((blocks, value)) = &variable.value else { continue };
            if variable.is_state() {
                let limit = Limit::Parameters("an initial value");
                let values = self.limited(limit, |this| this.assignments(k, blocks, *value));
                self.dae.initial.extend(values);
            } else {
                let limit = Limit::EarlierParameters(k);
                let values = self.limited(limit, |this| this.assignments(k, blocks, *value));
                self.dae.defaults.extend(values);
            }
        }
    }

    fn shape_variables(&mut self) {
        let variables = &self.model.variables;
        let bounds = |this: &mut Self, variable: &Variable| -> Vec<[Id; 2]> {
            variable.ranges.iter().map(|&range| this.bounds(range)).collect()
        };
        self.dae.ranges = self.limited(Limit::Sizes("the range of an array"), |this| {
            variables.iter().map(|variable| bounds(this, variable)).collect()
        });
        for (k, position) in variables.iter().enumerate() {
            let Some(velocity) = position.velocity else { continue };
            let ranges = self.dae.ranges[k].clone();
            let own = std::mem::replace(&mut self.dae.ranges[velocity], ranges);
            if !own.is_empty() && own != self.dae.ranges[k] {
                let message = format!("this must have the range of `{}`", position.name.text);
                self.errors.error(variables[velocity].name.at, message);
            }
        }
    }

    fn place_variables(&mut self) {
        let (dae, mut offsets, mut extents) = (&mut self.dae, [0_i64; 2], Vec::new());
        for (k, variable) in self.model.variables.iter().enumerate() {
            let bound = |id| dae.graph.integer_value(id);
            let ranges = dae.ranges[k].iter().map(|&[from, to]| Some(bound(from)?..bound(to)?));
            let Some(ranges) = ranges.collect() else { return };
            let offset = &mut offsets[usize::from(variable.is_state())];
            let extent = Extent { offset: *offset, ranges };
            *offset = offset.saturating_add(extent.count());
            if *offset > MAX_VALUES as i64 {
                let name = &variable.name.text;
                let message =
                    format!("`{name}` takes this system past the limit of {MAX_VALUES} values");
                self.errors.error(variable.name.at, message);
                let zero = dae.graph.integer(0);
                return dae.ranges.iter_mut().for_each(|ranges| ranges.fill([zero, zero]));
            }
            extents.push(extent);
        }
        dae.graph.extents = extents;
    }

    fn size_default(&mut self, source: ExpressionId) -> Id {
        let limit = Limit::Constants("the default of a size");
        let value = self.limited(limit, |this| this.lower(source));
        let is_count = |count: f64| count.fract() == 0.0 && (0.0..4e9).contains(&count);
        let graph = &self.dae.graph;
        if graph.value(value).is_some_and(is_count) || matches!(graph.op(value), Op::Extern(_)) {
            return value;
        }
        let message = "a size must be a whole number, from 0 to 4e9";
        self.fail_unless_invalid(value, self.model[source].at, message)
    }

    /// Lowers a definition once, so that its mistakes are found even if it is never used.
    fn check_definition(&mut self, k: usize) {
        let definition = &self.model.definitions[k];
        let unknown = (0..definition.arity).map(|_| self.invalid()).collect();
        let value = self.inline(k, unknown, definition.name.at);
        definition.ranges.iter().for_each(|&range| _ = self.bounds(range));
        if let DefinitionKind::Let = definition.kind {
            let graph = &self.dae.graph;
            if !graph.operands(value).is_empty() && !matches!(graph.op(value), Op::Load(..)) {
                self.dae.let_names.intern(value, &definition.name.text);
            }
        }
    }

    fn assignments(&mut self, k: usize, blocks: &[Block], value: ExpressionId) -> Vec<Assignment> {
        if matches!(self.model[value].kind, Kind::List(_)) && self.model.variables[k].is_array() {
            return self.listed(k, value);
        }
        let (nest, mut indices) = (self.nest(blocks, Self::structural), Vec::new());
        for block in blocks {
            if let Block::Loop(number) = block {
                indices.push(self.index_of(*number));
            }
        }
        let target = self.load(self.dae.source_of(k), k, &indices);
        vec![Assignment { nest, target, adds: false, value: self.lower(value) }]
    }

    fn listed(&mut self, variable: usize, list: ExpressionId) -> Vec<Assignment> {
        let (model, mut items) = (self.model, Vec::new());
        let Some(lengths) = self.dae.lengths(variable) else {
            self.errors.error(model[list].at, "a list needs an array whose size is a `const`");
            return Vec::new();
        };
        let is_list = |id: &ExpressionId| matches!(model[*id].kind, Kind::List(_));
        let is_flat = matches!(&model[list].kind, Kind::List(rows) if !rows.iter().any(is_list));
        let flat_length = [self.dae.variable_count(variable).unwrap_or(0)];
        self.flatten(list, if is_flat { &flat_length } else { &lengths }, &mut items);
        let ranges = self.dae.ranges[variable].clone();
        let from_zero =
            Extent { offset: 0, ranges: lengths.iter().map(|&length| 0..length).collect() };
        let assign = |(place, value): (i64, Id)| {
            let offsets = from_zero.indices(place);
            let index = |(offset, range): (i64, &[Id; 2])| {
                let offset = self.graph().integer(offset);
                self.graph().on_integers(IntegerOp::Add, range[0], offset)
            };
            let indices: Vec<Id> = offsets.into_iter().zip(&ranges).map(index).collect();
            let target = self.load(self.dae.source_of(variable), variable, &indices);
            Assignment { nest: Vec::new(), target, adds: false, value }
        };
        (0..).zip(items).map(assign).collect()
    }

    fn flatten(&mut self, source: ExpressionId, lengths: &[i64], items: &mut Vec<Id>) {
        match (&self.model[source].kind, lengths.split_first()) {
            (_, None) => items.push(self.lower(source)),
            (Kind::List(parts), Some((&length, inner))) if parts.len() as i64 == length => {
                parts.iter().for_each(|&part| self.flatten(part, inner, items));
            }
            (_, Some((&length, _))) => {
                let wanted = counted(length as usize, "item", "items");
                self.errors.error(self.model[source].at, format!("expected a list of {wanted}"));
            }
        }
    }
}
