//! Joins steps into trees, where many of those come out alike.
//!
//! Each step first takes in the arithmetic that only it uses, up to a size. Then, from the largest
//! trees down, those of a rare shape lose their root, and their branches are counted anew.

use super::{Field, Head, Input, Instruction, Part, Shape, Step};
use crate::map::Map;
use crate::symbolic::Op;

/// The most steps in one shape.
const MAX_SIZE: usize = 4;
/// A shape of several steps has at least this many records, and a share of all the steps that
/// keeps such shapes to this many steps in all.
const MIN_RECORDS: usize = 12;
const MAX_JOINED: usize = 400;

/// One record of the table.
pub struct Tile {
    pub shape: usize,
    /// A step among them is the number of a tile.
    pub inputs: Vec<Input>,
    pub is_batchable: bool,
    pub is_switch: bool,
}

/// Shapes, each of which refers to those inside it by their numbers.
#[derive(Default)]
pub struct Shapes(Map<(Head, Vec<Slot>), usize>);

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Slot {
    Field(Field),
    Inner(usize),
}

impl Shapes {
    pub fn count(&self) -> usize {
        self.0.entries().len()
    }

    pub fn head(&self, shape: usize) -> Head {
        self.0.entries()[shape].0.0
    }

    fn size(&self, shape: usize) -> usize {
        self.0.entries()[shape].1
    }

    fn slots(&self, shape: usize) -> &[Slot] {
        &self.0.entries()[shape].0.1
    }

    /// The shape that does the work of this one in lanes.
    pub fn batch_of(&mut self, shape: usize) -> usize {
        let Head::Value(instruction) = self.head(shape) else { return shape };
        self.0.intern((Head::Batch(instruction), vec![Slot::Field(Field::Value); super::LANES]), 1)
    }

    pub fn tree(&self, shape: usize) -> Shape {
        let part = |slot: &Slot| match *slot {
            Slot::Field(field) => Part::Field(field),
            Slot::Inner(inner) => Part::Inner(self.tree(inner)),
        };
        Shape { head: self.head(shape), operands: self.slots(shape).iter().map(part).collect() }
    }

    /// The shape of a step, with each of its inputs inside that `inner` gives a shape for.
    fn of(
        &mut self,
        steps: &[Step],
        step: &Step,
        mut inner: impl FnMut(&Self, usize) -> Option<usize>,
    ) -> usize {
        let (mut slots, mut size) = (Vec::with_capacity(step.inputs.len()), 1);
        for input in &step.inputs {
            slots.push(match *input {
                Input::Fixed(field, _) => Slot::Field(field),
                Input::Step(k) => match (inner(self, k), steps[k].head) {
                    (Some(shape), _) => {
                        size += self.size(shape);
                        Slot::Inner(shape)
                    }
                    (None, Head::Condition(_)) => Slot::Field(Field::Condition),
                    (None, _) => Slot::Field(Field::Value),
                },
            });
        }
        self.0.intern((step.head, slots), size)
    }
}

/// Whether its code is a few instructions, so that a copy in another shape costs little.
fn is_arithmetic(head: Head) -> bool {
    match head {
        Head::Value(Instruction::Power) => false,
        Head::Value(Instruction::Plain(op, _)) => {
            use Op::{Add, Chain, Divide, Multiply, Negate, Square, Subtract};
            matches!(op, Negate | Add | Subtract | Multiply | Divide | Square | Chain)
        }
        Head::Value(_) => true,
        _ => false,
    }
}

/// `steps` has inputs before their users, and so have the tiles.
pub fn cover(steps: &[Step], joins: bool) -> (Vec<Tile>, Shapes) {
    let max_size = if joins { MAX_SIZE } else { 1 };
    let (mut shapes, mut uses) = (Shapes::default(), vec![0; steps.len()]);
    for input in steps.iter().flat_map(|step| &step.inputs) {
        if let Input::Step(k) = *input {
            uses[k] += 1;
        }
    }
    let (mut shape_of, mut is_inner) = (Vec::with_capacity(steps.len()), vec![false; steps.len()]);
    for step in steps {
        let mut room = if is_arithmetic(step.head) { max_size - 1 } else { 0 };
        shape_of.push(shapes.of(steps, step, |shapes, k| {
            let size = shapes.size(shape_of[k]);
            is_inner[k] = uses[k] == 1 && size <= room && is_arithmetic(steps[k].head);
            room -= if is_inner[k] { size } else { 0 };
            is_inner[k].then_some(shape_of[k])
        }));
    }
    let min_count = MIN_RECORDS.max(steps.len() / MAX_JOINED);
    for size in (2..=max_size).rev() {
        let is_root = |&k: &usize| !is_inner[k] && shapes.size(shape_of[k]) == size;
        let roots: Vec<usize> = (0..steps.len()).filter(is_root).collect();
        let mut counts = vec![0; shapes.count()];
        roots.iter().for_each(|&k| counts[shape_of[k]] += 1);
        for k in roots {
            if counts[shape_of[k]] < min_count {
                shape_of[k] = shapes.of(steps, &steps[k], |_, input| {
                    is_inner[input] = false;
                    None
                });
            }
        }
    }
    let (mut tiles, mut tile_of) = (Vec::new(), vec![None; steps.len()]);
    for (k, step) in steps.iter().enumerate().filter(|&(k, _)| !is_inner[k]) {
        let mut inputs = Vec::new();
        add_leaves(steps, step, &tile_of, &mut inputs);
        tile_of[k] = Some(tiles.len());
        tiles.push(Tile {
            shape: shape_of[k],
            inputs,
            is_batchable: step.is_batchable,
            is_switch: step.is_switch,
        });
    }
    (tiles, shapes)
}

fn add_leaves(steps: &[Step], step: &Step, tile_of: &[Option<usize>], leaves: &mut Vec<Input>) {
    for &input in &step.inputs {
        match input {
            Input::Step(k) => match tile_of[k] {
                Some(tile) => leaves.push(Input::Step(tile)),
                None => add_leaves(steps, &steps[k], tile_of, leaves),
            },
            Input::Fixed(..) => leaves.push(input),
        }
    }
}
