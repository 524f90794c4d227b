//! A long function as a few short loops over one constant table.
//!
//! Its values live in *registers*. Small trees of operations that recur, such as `k*a*b`, become
//! *shapes*, and each shape gets a loop. The table is a series of *runs*: the number of a shape, a
//! count, a first *target*, and that many records, which say where the operands are. The results of
//! a run go to targets that follow one another. A store to an address from the table would hold
//! up every later load on processors that are set not to speculate past stores. The scheme is our
//! own.

mod encode;
mod schedule;
mod tiles;

use super::forms::Hoisted;
use super::{Effect, Instruction, LANES, Operand, Routine, Vector, Want};
use crate::dae::Dae;
use crate::map::Map;
use crate::symbolic::{Class, Exact, Graph, Id, IdMap, Op, Source};

pub struct Table {
    /// Each with the number of its records.
    pub shapes: Vec<(Shape, usize)>,
    pub code: Vec<u32>,
    /// How many registers there are for values, and for conditions.
    pub registers: [usize; 2],
    /// The vectors that are copied into the registers, each with its first one. The time is in 0.
    pub copied: Vec<(Vector, usize)>,
    pub numbers: Vec<Exact>,
}

/// A record has its fields from left to right.
pub struct Shape {
    pub head: Head,
    pub operands: Vec<Part>,
}

impl Shape {
    fn size(&self) -> usize {
        let size = |part: &Part| if let Part::Inner(inner) = part { inner.size() } else { 0 };
        1 + self.operands.iter().map(size).sum::<usize>()
    }
}

pub enum Part {
    Field(Field),
    Inner(Shape),
}

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Head {
    Value(Instruction),
    Condition(Instruction),
    /// The same function of [`LANES`] operands.
    Batch(Instruction),
    Effect(Effect),
}

/// What a number in a record stands for.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub enum Field {
    /// A register.
    Value,
    Condition,
    /// A place among the parameters and what is hoisted.
    Constant,
    /// The same, for a condition that is kept as 1 or 0.
    Flag,
    /// A place among the table's numbers.
    Number,
    /// Itself.
    Literal,
    /// No word, but the target.
    Target,
}

/// One instruction or statement, before any are joined.
struct Step {
    head: Head,
    inputs: Vec<Input>,
    is_batchable: bool,
    /// The solver knows a switch by its place in the order of the calls, so that has to be kept.
    is_switch: bool,
}

impl Step {
    fn plain(head: Head, inputs: Vec<Input>) -> Self {
        Self { head, inputs, is_batchable: false, is_switch: false }
    }
}

#[derive(Clone, Copy)]
enum Input {
    Step(usize),
    Fixed(Field, usize),
}

struct Collector<'a> {
    graph: &'a mut Graph,
    /// None if the function has only constants, which it computes itself.
    hoisted: Option<&'a mut Hoisted>,
    /// How many values the parameters hold, and the states.
    counts: [usize; 2],
    steps: IdMap<usize>,
    numbers: Map<Exact, ()>,
    reads_weights: bool,
}

impl Table {
    /// None if the function has a loop, or something else that no record can hold. Unless it
    /// `is_hot`, its shapes are single steps, which are slower to run and quicker to compile.
    pub fn new(
        dae: &mut Dae<'_>,
        routine: &Routine,
        hoisted: Option<&mut Hoisted>,
        is_hot: bool,
    ) -> Option<Self> {
        let counts = [dae.count(false)? as usize, dae.count(true)? as usize];
        let (graph, forms) = (&mut dae.graph, &routine.forms);
        let is_unfit = |&id: &Id| match forms.instruction(graph, id) {
            Instruction::Plain(Op::Sum(_) | Op::Address(_), _) => true,
            Instruction::Plain(Op::FromInteger, _) => hoisted.is_none(),
            // A table hoists every constant, and no solve is to call the user's code for a gradient
            // that it does not take.
            Instruction::Plain(Op::Call(..), Class::Constant) => hoisted.is_some(),
            _ => false,
        };
        let is_plain = |effect| !matches!(effect, Effect::Stop);
        if forms.order.iter().any(is_unfit)
            || !routine.statements.iter().all(|each| each.nest.is_empty() && is_plain(each.effect))
        {
            return None;
        }
        let (steps, numbers) = Default::default();
        let mut collector =
            Collector { graph, hoisted, counts, steps, numbers, reads_weights: false };
        let mut steps = Vec::new();
        for &id in &forms.order {
            let instruction = forms.instruction(collector.graph, id);
            if collector.graph.class(id) != routine.class
                || matches!(instruction, Instruction::Element(..))
            {
                continue;
            }
            let inputs = forms.inputs(collector.graph, id);
            let inputs =
                inputs.into_iter().map(|input| collector.input(input)).collect::<Option<_>>()?;
            let head = match instruction {
                Instruction::Branch(class) => Head::Value(Instruction::Plain(Op::Select, class)),
                _ if collector.graph.is_condition(id) => Head::Condition(instruction),
                _ => Head::Value(instruction),
            };
            collector.steps.insert(id, steps.len());
            steps.push(Step {
                head,
                inputs,
                is_batchable: is_hot && forms.may_share_lanes(collector.graph, id),
                is_switch: collector.graph.is_switch(id),
            });
        }
        for statement in &routine.statements {
            let inputs = statement.operands.iter().enumerate().map(|(k, &operand)| match operand {
                Operand::Literal(number) if k == 0 => Some(Input::Fixed(Field::Target, number)),
                Operand::Literal(number) => Some(Input::Fixed(Field::Literal, number)),
                Operand::Node(id, Want::Constant | Want::Value) => collector.input(id),
                _ => None,
            });
            let mut inputs: Vec<Input> = inputs.collect::<Option<_>>()?;
            // With every value in a register, all the entries of a matrix make one run.
            for input in &mut inputs {
                if let (Input::Fixed(Field::Constant, _), Class::Varying) = (*input, routine.class)
                {
                    steps.push(Step::plain(Head::Value(Instruction::Lift), vec![*input]));
                    *input = Input::Step(steps.len() - 1);
                }
            }
            steps.push(Step::plain(Head::Effect(statement.effect), inputs));
        }
        let mut copied =
            Vec::from_iter((routine.class == Class::Varying).then_some((Vector::States, 1)));
        copied.extend(collector.reads_weights.then_some((Vector::Weights, 1 + counts[1])));
        let numbers = collector.numbers.entries().iter().map(|entry| entry.0).collect();
        let (shapes, code, registers) =
            encode::encode(tiles::cover(&steps, is_hot), 1 + copied.len() * counts[1]);
        Some(Self { shapes, code, registers, copied, numbers })
    }

    /// How many operations its loops hold.
    pub fn code_size(&self) -> usize {
        self.shapes.iter().map(|(shape, _)| shape.size()).sum()
    }

    /// How often it runs each instruction.
    pub fn census(&self) -> Vec<(Instruction, usize)> {
        let mut counts = Map::default();
        let mut pending: Vec<(&Shape, usize)> =
            self.shapes.iter().map(|(shape, count)| (shape, *count)).collect();
        while let Some((shape, count)) = pending.pop() {
            match shape.head {
                Head::Value(each) | Head::Condition(each) => *counts.or_insert(each, 0) += count,
                Head::Batch(each) => *counts.or_insert(each, 0) += LANES * count,
                Head::Effect(_) => {}
            }
            for operand in &shape.operands {
                if let Part::Inner(inner) = operand {
                    pending.push((inner, count));
                }
            }
        }
        counts.entries().to_vec()
    }
}

impl Collector<'_> {
    fn input(&mut self, id: Id) -> Option<Input> {
        if let Some(&step) = self.steps.get(&id) {
            return Some(Input::Step(step));
        }
        let (graph, [parameters, states]) = (&mut *self.graph, self.counts);
        let address = || graph.integer_value(graph.operands(id)[0]).map(|address| address as usize);
        let (field, number) = match (graph.op(id), &mut self.hoisted) {
            (Op::Time, _) => (Field::Value, 0),
            (Op::Load(Source::Parameter, _), _) => (Field::Constant, address()?),
            (Op::Load(Source::State, _), _) => (Field::Value, 1 + address()?),
            (Op::Load(Source::Weight, _), _) => {
                self.reads_weights = true;
                (Field::Value, 1 + states + address()?)
            }
            (Op::Number(value), None) => (Field::Number, self.numbers.intern(value, ())),
            (_, Some(hoisted)) if graph.is_condition(id) => {
                (Field::Flag, parameters + hoisted.place(graph.select(id, Id::ONE, Id::ZERO)))
            }
            (_, None) => return None,
            (_, Some(hoisted)) => (Field::Constant, parameters + hoisted.place(id)),
        };
        Some(Input::Fixed(field, number))
    }
}
