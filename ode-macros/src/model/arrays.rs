//! Expressions that are whole arrays, and the operations on them.
//!
//! Each is written by its element, so nothing after lowering knows of them, and loops stay loops.

use super::{Block, Domain, ExpressionId, Kind, Model, Range};
use crate::diagnostics::Location;
use crate::notation::Operator;

/// Two shapes that have to agree, which only the values of their lengths can show.
pub struct Fit {
    pub shapes: [Vec<ExpressionId>; 2],
    pub rule: Rule,
    pub at: Location,
}

#[derive(Clone, Copy, PartialEq)]
pub enum Rule {
    ElementByElement,
    /// The left side and the right.
    Sides,
    /// The last length of one is the first of the other.
    MatrixProduct,
    /// Both are `[3]`.
    CrossProduct,
}

impl Model {
    /// A single value goes with any shape.
    pub(super) fn shape_of(&mut self, kind: &Kind, at: Location) -> Vec<ExpressionId> {
        let mut arrays = Vec::new();
        let mut take = |id: &ExpressionId| {
            if !self[*id].shape.is_empty() {
                arrays.push(*id);
            }
        };
        match kind {
            Kind::Array(shape, _) => return shape.clone(),
            Kind::Negate(id)
            | Kind::Not(id)
            | Kind::TimeDerivative(id)
            | Kind::Sum { term: id, .. } => take(id),
            Kind::Power(ids) | Kind::Multiple(ids) | Kind::Partial(ids) => {
                ids.iter().for_each(take)
            }
            Kind::Apply(_, ids) | Kind::Extern(_, ids) => ids.iter().for_each(take),
            Kind::If(arms, otherwise) => arms.iter().flatten().chain([otherwise]).for_each(take),
            Kind::Chain(first, links) => {
                take(first);
                links.iter().for_each(|link| take(&link.1));
            }
            _ => {}
        }
        for pair in arrays.windows(2) {
            self.fit([pair[0], pair[1]], Rule::ElementByElement, at);
        }
        arrays.first().map_or(Vec::new(), |&first| self[first].shape.clone())
    }

    pub fn fit(&mut self, both: [ExpressionId; 2], rule: Rule, at: Location) {
        self.fits.push(Fit { shapes: both.map(|id| self[id].shape.clone()), rule, at });
    }

    pub fn length_of(&mut self, range: Range) -> ExpressionId {
        let length = self.join(range.to, Operator::Subtract, range.from);
        let extra = self.number(f64::from(range.is_inclusive), self[range.to].at);
        self.join(length, Operator::Add, extra)
    }

    pub fn range_up_to(&mut self, length: ExpressionId) -> Range {
        Range { from: self.number(0.0, self[length].at), to: length, is_inclusive: false }
    }

    fn positions(&mut self, axes: std::ops::Range<usize>, at: Location) -> Vec<ExpressionId> {
        axes.map(|axis| self.add(Kind::Position(axis), at)).collect()
    }

    /// What is left of something with these `ranges` once its first `indices` are given. `element` takes
    /// all of them.
    pub fn slice(
        &mut self,
        ranges: &[Range],
        mut indices: Vec<ExpressionId>,
        element: impl FnOnce(Vec<ExpressionId>) -> Kind,
        at: Location,
    ) -> Kind {
        let Some(open @ [_, ..]) = ranges.get(indices.len()..) else { return element(indices) };
        for (range, position) in open.iter().zip(self.positions(0..open.len(), at)) {
            indices.push(self.join(range.from, Operator::Add, position));
        }
        let shape = open.iter().map(|&range| self.length_of(range)).collect();
        Kind::Array(shape, self.add(element(indices), at))
    }

    /// The element at a position, which a single value is at any.
    pub fn element(&mut self, array: ExpressionId, position: &[ExpressionId]) -> ExpressionId {
        if self[array].shape.is_empty() {
            return array;
        }
        self.add(Kind::At(array, position.to_vec()), self[array].at)
    }

    /// The element of `array` that goes with these `indices` of something that has these `ranges`.
    pub fn aligned(
        &mut self,
        array: ExpressionId,
        ranges: &[Range],
        indices: &[ExpressionId],
    ) -> ExpressionId {
        let (shape, at) = (self[array].shape.clone(), self[array].at);
        if shape.is_empty() {
            return array;
        }
        let lengths = ranges.iter().map(|&range| self.length_of(range)).collect();
        self.fits.push(Fit { shapes: [lengths, shape], rule: Rule::Sides, at });
        let offset =
            |(range, &index): (&Range, _)| self.join(index, Operator::Subtract, range.from);
        let position: Vec<_> = ranges.iter().zip(indices).map(offset).collect();
        self.element(array, &position)
    }

    /// Adds to `blocks` a loop along each axis of `array`, and gives the position in those.
    pub fn spread(&mut self, array: ExpressionId, blocks: &mut Vec<Block>) -> Vec<ExpressionId> {
        let (shape, at) = (self[array].shape.clone(), self[array].at);
        let open = |(axis, length)| {
            let number = self.add_loop(None, Domain::Axis { axis, length });
            blocks.push(Block::Loop(number));
            self.add(Kind::Index(number), at)
        };
        shape.into_iter().enumerate().map(open).collect()
    }

    /// The elements of the two sides of a statement, within loops that are added to `blocks`.
    pub fn sides(
        &mut self,
        [left, right]: [ExpressionId; 2],
        blocks: &mut Vec<Block>,
        at: Location,
    ) -> [ExpressionId; 2] {
        let is_number = matches!(self[left].kind, Kind::Number(_) | Kind::Invalid);
        if !self[right].shape.is_empty() && !is_number {
            self.fit([left, right], Rule::Sides, at);
        }
        let position = self.spread(if is_number { right } else { left }, blocks);
        [left, right].map(|side| self.element(side, &position))
    }

    /// The sum of `term` over each of these lengths.
    fn contract(
        &mut self,
        lengths: &[ExpressionId],
        term: impl FnOnce(&mut Self, &[ExpressionId]) -> ExpressionId,
        at: Location,
    ) -> Kind {
        let open = |&length: &ExpressionId| {
            let over = Domain::Range(self.range_up_to(length));
            let number = self.add_loop(None, over);
            (number, self.add(Kind::Index(number), at))
        };
        let (loops, position): (Vec<_>, Vec<_>) = lengths.iter().map(open).unzip();
        Kind::Sum { loops, filter: None, term: term(self, &position) }
    }

    pub fn sum_of(&mut self, array: ExpressionId, at: Location) -> Kind {
        self.contract(
            &self[array].shape.clone(),
            |this, position| this.element(array, position),
            at,
        )
    }

    /// A vector is a row on the left, and a column on the right.
    pub fn matrix_product(&mut self, a: ExpressionId, b: ExpressionId, at: Location) -> Kind {
        self.fit([a, b], Rule::MatrixProduct, at);
        let (rows, columns) = (self[a].shape.clone(), self[b].shape.clone());
        let (rows, columns) = (&rows[..rows.len() - 1], columns.split_at(1));
        let before = self.positions(0..rows.len(), at);
        let after = self.positions(rows.len()..rows.len() + columns.1.len(), at);
        let term = |this: &mut Self, inner: &[ExpressionId]| {
            let left = this.element(a, &[&before, inner].concat());
            let right = this.element(b, &[inner, &after].concat());
            this.join(left, Operator::Multiply, right)
        };
        let element = self.contract(columns.0, term, at);
        Kind::Array([rows, columns.1].concat(), self.add(element, at))
    }

    pub fn cross_product(&mut self, a: ExpressionId, b: ExpressionId, at: Location) -> Kind {
        self.fit([a, b], Rule::CrossProduct, at);
        let axes = [0.0, 1.0, 2.0].map(|axis| self.number(axis, at));
        let components = [[1, 2], [2, 0], [0, 1]].map(|[i, j]| {
            let [plus, minus] = [[i, j], [j, i]].map(|[i, j]| {
                let (left, right) = (self.element(a, &[axes[i]]), self.element(b, &[axes[j]]));
                self.join(left, Operator::Multiply, right)
            });
            self.join(plus, Operator::Subtract, minus)
        });
        self.stack(&components, at)
    }

    pub fn transpose(&mut self, array: ExpressionId, at: Location) -> Kind {
        let mut shape = self[array].shape.clone();
        let mut position = self.positions(0..shape.len(), at);
        shape.reverse();
        position.reverse();
        Kind::Array(shape, self.element(array, &position))
    }

    /// The array that has these along its first axis.
    pub fn stack(&mut self, items: &[ExpressionId], at: Location) -> Kind {
        let inner = items.first().map_or(Vec::new(), |&first| self[first].shape.clone());
        let position = self.positions(0..inner.len() + 1, at);
        let arm = |(k, &item): (usize, &ExpressionId)| {
            if self[item].shape.len() + inner.len() > 0 {
                self.fit([items[0], item], Rule::ElementByElement, at);
            }
            let place = self.number(k as f64, at);
            [self.join(position[0], Operator::Equal, place), self.element(item, &position[1..])]
        };
        let arms = items.iter().enumerate().map(arm).collect();
        // An index past the end gives NaN, and so an error.
        let (zero, length) = (self.number(0.0, at), self.number(items.len() as f64, at));
        let nothing = self.join(zero, Operator::Divide, zero);
        Kind::Array([&[length], &inner[..]].concat(), self.add(Kind::If(arms, nothing), at))
    }

    /// What it is once the wrapping of arrays is taken off.
    pub fn core_of(&self, id: ExpressionId) -> &Kind {
        match self[id].kind {
            Kind::Array(_, inner) | Kind::At(inner, _) => self.core_of(inner),
            ref kind => kind,
        }
    }
}
