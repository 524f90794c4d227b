//! A table does what its statements say, to the last bit.

use std::collections::BTreeMap;

use super::interpreter::{Point, operation, values, weight};
use super::networks::{Random, combustion, signalling};
use super::{model_of, plan_of};
use crate::plan::{
    Effect, Field, Head, Instruction, LANES, Negated, Operand, Part, Plan, Routine, Shape, Table,
    Vector,
};
use crate::symbolic::{Function, Op};

/// The operands of each statement, after those that say where they go.
type Effects = Vec<(Effect, Vec<f64>)>;

struct Machine<'a> {
    table: &'a Table,
    code: std::slice::Iter<'a, u32>,
    constants: &'a [f64],
    registers: [Vec<f64>; 2],
    target: usize,
    /// The operands of each switch, in the order that they were passed.
    switches: Vec<Vec<f64>>,
}

fn run(instruction: Instruction, x: &[f64]) -> f64 {
    match instruction {
        Instruction::Plain(op, _) => operation(op, x),
        Instruction::Lift => x[0],
        Instruction::Scale => x[0] * x[1],
        Instruction::Over | Instruction::Shrink | Instruction::Share | Instruction::Quotient => {
            assert!(x.get(2).is_none_or(|&inverse| inverse == 1.0 / x[1] || inverse.is_nan()));
            x[0] / x[1]
        }
        Instruction::Reciprocal => 1.0 / x[0],
        Instruction::Power => operation(Op::Apply(Function::Pow), x),
        Instruction::Fused { negated: Negated::Nothing, .. } => x[1] * x[2] + x[0],
        Instruction::Fused { negated: Negated::Addend, .. } => x[1] * x[2] - x[0],
        Instruction::Fused { negated: Negated::Product, .. } => x[0] - x[1] * x[2],
        _ => panic!("a table reads its operands itself"),
    }
}

impl Machine<'_> {
    fn word(&mut self) -> usize {
        *self.code.next().unwrap() as usize
    }

    fn operands(&mut self, shape: &Shape) -> Vec<f64> {
        let operand = |part: &Part| match part {
            Part::Inner(inner @ Shape { head: Head::Value(instruction), .. }) => {
                run(*instruction, &self.operands(inner))
            }
            Part::Inner(_) => panic!("only values are inside a shape"),
            Part::Field(Field::Target) => self.target as f64,
            Part::Field(field) => match (field, self.word()) {
                (Field::Value, word) => self.registers[0][word],
                (Field::Condition, word) => self.registers[1][word],
                (Field::Constant | Field::Flag, word) => self.constants[word],
                (Field::Number, word) => self.table.numbers[word].0,
                (_, word) => word as f64,
            },
        };
        shape.operands.iter().map(operand).collect()
    }

    fn record(&mut self, shape: &Shape, effects: &mut Effects) {
        let x = self.operands(shape);
        match shape.head {
            Head::Effect(effect) => effects.push((effect, x)),
            Head::Batch(instruction) => {
                let results: Vec<f64> = x.iter().map(|&x| run(instruction, &[x])).collect();
                self.registers[0][self.target..][..LANES].copy_from_slice(&results);
                self.target += LANES - 1;
            }
            Head::Value(instruction) | Head::Condition(instruction) => {
                let bank = usize::from(matches!(shape.head, Head::Condition(_)));
                self.registers[bank][self.target] = run(instruction, &x);
                if matches!(instruction, Instruction::Plain(Op::Less | Op::Apply(Function::Max), _))
                {
                    self.switches.push(x);
                }
            }
        }
        self.target += 1;
    }
}

/// Runs a routine's tables, compares them with the graph, and says whether it has any.
fn compare(plan: &Plan<'_>, routine: &Routine, constants: &[f64], point: &Point) -> bool {
    routine.tables().for_each(|table| compare_table(plan, routine, table, constants, point));
    routine.tables().next().is_some()
}

fn compare_table(
    plan: &Plan<'_>,
    routine: &Routine,
    table: &Table,
    constants: &[f64],
    point: &Point,
) {
    let registers = table.registers.map(|count| vec![point.time; count]);
    let mut machine = Machine {
        table,
        code: table.code.iter(),
        constants,
        registers,
        target: 0,
        switches: Vec::new(),
    };
    for &(vector, first) in &table.copied {
        for (k, &state) in point.states.iter().enumerate() {
            machine.registers[0][first + k] =
                if vector == Vector::States { state } else { weight(k) };
        }
    }
    let mut found = Effects::new();
    while machine.code.len() > 0 {
        let (shape, count) = (&table.shapes[machine.word()].0, machine.word());
        machine.target = machine.word();
        (0..count).for_each(|_| machine.record(shape, &mut found));
    }
    let graph = &plan.dae.graph;
    let values = values(graph, crate::plan::Statement::roots(&routine.statements, 0), point);
    let value = |operand: &Operand| match *operand {
        Operand::Node(id, _) => values[id.0 as usize],
        Operand::Literal(number) => number as f64,
        Operand::Row => panic!("a table counts no rows"),
    };
    let expected = routine
        .statements
        .iter()
        .map(|each| (each.effect, each.operands.iter().map(value).collect()));
    assert!(tally(found) == tally(expected.collect()));
    if routine.class == crate::symbolic::Class::Varying {
        let operands = |id| graph.operands(id).iter().map(|id| values[id.0 as usize]).collect();
        let switches: Vec<Vec<f64>> = routine.switches(graph).map(operands).collect();
        assert_eq!(machine.switches, switches);
    }
}

/// How often each effect comes with each list of operands.
fn tally(effects: Effects) -> BTreeMap<(u32, String), usize> {
    let mut counts = BTreeMap::new();
    for (effect, operands) in effects {
        *counts.entry((crate::map::hash_of(&effect), format!("{operands:?}"))).or_default() += 1;
    }
    counts
}

/// Says which of f, the Jacobian, the adjoint and the hoisted values have a table.
fn compare_all(source: &str, random: &mut Random) -> [bool; 4] {
    let model = model_of(source);
    let plan = plan_of(&model);
    let [parameters, states] = [false, true].map(|of_states| {
        (0..plan.dae.count(of_states).unwrap()).map(|_| random.number()).collect()
    });
    let (point, routines) = (Point { time: 1.0, states, parameters }, &plan.routines);
    let hoisted = crate::plan::Statement::roots(&routines.prepare.statements, 0);
    let known = values(&plan.dae.graph, hoisted.clone(), &point);
    let hoisted = hoisted.iter().map(|id| known[id.0 as usize]);
    let constants: Vec<f64> = point.parameters.iter().copied().chain(hoisted).collect();
    compare(&plan, &routines.monitor_equations, &constants, &point);
    compare(&plan, &routines.initial, &constants, &point);
    [&routines.evaluate, &routines.differentiate, &routines.pull_back, &routines.prepare]
        .map(|routine| compare(&plan, routine, &constants, &point))
}

#[test]
fn tables_agree_with_the_graph() {
    for seed in 0..3 {
        let random = &mut Random(seed);
        // The tables of the first serve only the cold algebras, and so have single steps.
        assert_eq!(compare_all(&combustion(8, 30, random), random)[..2], [true; 2]);
        assert_eq!(compare_all(&combustion(30, 250, random), random), [true; 4]);
    }
    let random = &mut Random(3);
    assert_eq!(compare_all(&signalling(450, 2000, random), random)[..3], [true; 3]);
}
