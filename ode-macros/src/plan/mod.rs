//! All that is decided before any Rust is written: the derivatives, what the solver may assume,
//! the order of elimination, and the statements and the form of each generated function.

mod adjoint;
mod arrays;
mod batches;
mod calls;
mod elimination;
mod facts;
mod forms;
mod instruction;
mod monitors;
mod routine;
mod routines;
mod statement;
mod stretches;
mod table;

use crate::dae::Dae;
use crate::diagnostics::Diagnostics;
use crate::model::Variability;
use crate::symbolic::{Differentiator, Op, Partial, Source};

pub use arrays::MAX_ARRAYS;
pub use calls::Call;
pub use elimination::Elimination;
pub use facts::Facts;
pub use forms::Forms;
pub use instruction::{Instruction, Negated, Want};
pub use routine::Routine;
pub use routines::Routines;
pub use statement::{Effect, Operand, Statement, Vector};
pub use stretches::Stretches;
pub use table::{Field, Head, Part, Shape, Table};

/// How many calls of a costly function share the lanes of one.
pub const LANES: usize = 4;

pub struct Plan<'m> {
    pub dae: Dae<'m>,
    /// Each variable's number in `ode-core`, where the states come before the parameters.
    pub numbers: Vec<usize>,
    /// ∂f/∂y and ∂f/∂t, for each equation.
    pub jacobian: Vec<Vec<Partial>>,
    /// None unless the equations are written out and their factors are small enough.
    pub elimination: Option<Elimination>,
    pub routines: Routines,
    pub facts: Facts,
}

impl Plan<'_> {
    /// Whether this routine is given a part of its outermost loops, and cells to write to.
    pub fn is_divided(&self, routine: &Routine) -> bool {
        self.facts.is_divisible && std::ptr::eq(routine, &self.routines.evaluate)
    }
}

/// A system with mistakes gets a plan too, in which the functions do nothing.
pub fn plan<'m>(mut dae: Dae<'m>, errors: &mut Diagnostics) -> Plan<'m> {
    let (model, mut numbers) = (dae.model, vec![0; dae.model.variables.len()]);
    for (number, (variable, _)) in model.states().chain(model.parameters()).enumerate() {
        numbers[variable] = number;
    }
    let jacobian = if dae.is_flawed { Vec::new() } else { jacobian(&mut dae, errors) };
    let is_written_out = dae.is_unrolled && !dae.is_flawed;
    let elimination = is_written_out.then(|| elimination(&dae, &jacobian)).flatten();
    let routines = Routines::new(&mut dae, &numbers, &jacobian, elimination.as_ref());
    let facts = Facts::new(&dae, &routines);
    Plan { dae, numbers, jacobian, elimination, routines, facts }
}

fn jacobian(dae: &mut Dae<'_>, errors: &mut Diagnostics) -> Vec<Vec<Partial>> {
    let (model, values) = (dae.model, dae.values());
    // A discrete state is constant within a step, and leaving it out keeps it exactly so.
    let rows = Differentiator::derivatives(&mut dae.graph, &values, |op| match op {
        Op::Load(Source::State, k) => model.variables[k].variability == Variability::Continuous,
        _ => matches!(op, Op::Time),
    });
    rows.unwrap_or_else(|| {
        let message = "the Jacobian of this system is too large to write out; use arrays and loops";
        errors.error(model.name.at, message);
        dae.is_flawed = true;
        Vec::new()
    })
}

fn elimination(dae: &Dae<'_>, jacobian: &[Vec<Partial>]) -> Option<Elimination> {
    let mut columns = vec![Vec::new(); dae.equations.len()];
    for (equation, row) in dae.equations.iter().zip(jacobian) {
        let entries = row.iter().chain(equation.mass.iter().flatten());
        for (row, column) in entries.filter_map(|entry| dae.position(equation, entry)) {
            columns[row].push(column);
        }
    }
    Elimination::new(columns)
}
