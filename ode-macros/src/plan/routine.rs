//! One generated function: its statements, and whether it is written out or runs over a table.
//!
//! Written-out code runs about twice as fast as a table while it fits the processor's caches, and
//! no faster past some ten thousand operations. But the compiler takes a third of a millisecond for
//! each operation in each algebra, and a quarter of a second for a table of any length.

use super::forms::{Forms, Hoisted};
use super::{Instruction, Operand, Statement, Table, Vector};
use crate::dae::Dae;
use crate::plan::Effect;
use crate::symbolic::{Class, Graph, Id, Op};

/// A function, once it is inlined for SIMD lanes, is as long as this many operations.
const CALL_SIZE: usize = 10;
/// The loops of a table serve every algebra if they hold no more operations than this.
const MAX_SHARED_CODE: usize = 60;

/// The most operations that are written out: for every algebra, and for the tuned ones alone.
#[derive(Clone, Copy)]
pub struct Limits {
    pub always: usize,
    pub if_tuned: usize,
}

pub struct Routine {
    pub statements: Vec<Statement>,
    /// `Varying` for a function over an algebra, and `Constant` for one that has only constants.
    pub class: Class,
    pub forms: Forms,
    /// None if it is written out.
    pub table: Option<Table>,
    /// What the algebras that are not tuned run instead, if that is much less to compile.
    pub cold_table: Option<Table>,
}

impl Default for Routine {
    fn default() -> Self {
        let (statements, forms) = Default::default();
        Self { statements, class: Class::Constant, forms, table: None, cold_table: None }
    }
}

impl Routine {
    /// With `hoisted`, it is a function over an algebra.
    pub fn new(
        dae: &mut Dae<'_>,
        statements: Vec<Statement>,
        mut hoisted: Option<&mut Hoisted>,
        limits: Limits,
    ) -> Self {
        let forms = Forms::new(&mut dae.graph, &statements, hoisted.as_deref_mut());
        let class = if hoisted.is_some() { Class::Varying } else { Class::Constant };
        let mut this = Self { statements, class, forms, table: None, cold_table: None };
        let calls = this.forms.order.iter().filter(|&&id| matches!(dae.graph.op(id), Op::Apply(_)));
        let size = this.length() + CALL_SIZE * calls.count();
        if dae.is_unrolled && size > limits.if_tuned {
            this.table = Table::new(dae, &this, hoisted.as_deref_mut(), class == Class::Varying);
        }
        let is_bulky = this.table.as_ref().is_none_or(|table| table.code_size() > MAX_SHARED_CODE);
        if dae.is_unrolled && size > limits.always && limits.always < limits.if_tuned && is_bulky {
            this.cold_table = Table::new(dae, &this, hoisted, false);
        }
        this
    }

    pub fn tables(&self) -> impl Iterator<Item = &Table> {
        self.table.iter().chain(&self.cold_table)
    }

    /// How many operations and statements it has.
    pub fn length(&self) -> usize {
        self.forms.order.len() + self.statements.len()
    }

    pub fn switches(&self, graph: &Graph) -> impl Iterator<Item = Id> {
        self.forms.order.iter().copied().filter(|&id| graph.is_switch(id))
    }

    /// Whether its written-out form reads or writes a vector.
    pub fn uses(&self, graph: &Graph, vector: Vector) -> bool {
        let reads = |&id: &Id| match self.forms.instruction(graph, id) {
            Instruction::Hoisted(_) => vector == Vector::Hoisted,
            Instruction::Element(source, _) | Instruction::Plain(Op::Load(source, _), _) => {
                vector == source.into()
            }
            _ => false,
        };
        self.writes(vector) || self.forms.order.iter().any(reads)
    }

    pub fn writes(&self, vector: Vector) -> bool {
        let effects = [Effect::Store(vector), Effect::Add(vector)];
        self.statements.iter().any(|statement| effects.contains(&statement.effect))
    }

    /// Whether it needs the sizes, or where the variables are.
    pub fn uses_extents(&self, graph: &Graph) -> bool {
        let is_placed = |op| matches!(op, Op::Size(_) | Op::Address(_));
        self.statements.iter().any(|statement| matches!(statement.effect, Effect::Access(_)))
            || graph.contains(Statement::roots(&self.statements, 0), is_placed)
    }

    pub fn counts_rows(&self) -> bool {
        let is_row = |operand: &Operand| matches!(operand, Operand::Row);
        self.statements.iter().any(|statement| statement.operands.iter().any(is_row))
    }
}
