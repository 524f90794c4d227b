//! What `system!` implements, and the model that is built on it.

mod agenda;
#[cfg(feature = "alloc")]
mod batch;
mod direct;
mod extent;
mod irregular;
mod jumps;
mod monitors;
mod prepared;
mod rows;
mod sides;
mod states;
mod strategy;
mod stretch;
mod survey;
mod table;
#[cfg(all(test, feature = "std"))]
mod tests;
mod traits;
mod vectors;

pub use crate::model::{EventRule, MonitorKind, Reduction};
pub use crate::nonsmooth::{Row, Window};
pub use crate::team::Part;
#[cfg(feature = "alloc")]
pub use direct::vec_output;
pub use direct::{Defaults, array_output, derivative, initial, literal, output};
pub use extent::{Extent, Integer, end_of, from_integer, integer, rounded_down, wrapped};
pub use prepared::Symbolic;
#[cfg(feature = "alloc")]
pub use states::Arrays;
pub use states::{Flat, Named, debug_state, flat, flat_mut, label_in_state, view, view_mut, zeros};
pub use strategy::{Assembled, Unrolled};
pub use stretch::{Stretch, add_pending, cells, pending, spare, spare_cells, total};
pub use survey::{Survey, Surveyed};
pub use table::{Runs, copy_in, listed_number, with_registers, word};
pub use traits::*;
pub use vectors::*;
#[cfg(feature = "alloc")]
pub(crate) use {
    agenda::{Agenda, Firing},
    direct::{constant_count, dual_constants, fill_constants, parameters_of},
    extent::Variables,
    prepared::{MassProduct, Prepared, properties},
    survey::survey,
};
pub(crate) use {
    direct::{Literal, constants_for, states_of},
    rows::RowOrder,
    strategy::Strategy,
};

pub struct Facts {
    /// How many values depend on the parameters alone. They follow those among the constants.
    pub hoisted: usize,
    /// Whether there are arrays of such values too, between the two.
    pub has_coefficients: bool,
    pub is_autonomous: bool,
    /// Whether the equations, as opposed to the events, have a place where they are not smooth.
    pub has_switches: bool,
    /// Whether a switch, there or in an event, depends on the time alone, and on anything else.
    pub switches_on_time: bool,
    pub switches_on_state: bool,
    /// Whether an event has a condition, or a switch is not affine in the time and the state.
    pub needs_search: bool,
    /// Whether there are events in loops, or with a number of times that is chosen at run time.
    pub has_agenda: bool,
    pub has_delays: bool,
    /// No fewer than the slots that a series takes, unless there are loops.
    pub max_products: Option<usize>,
    pub has_monitors: bool,
    /// Whether there are enough to fill lanes.
    pub has_many_monitors: bool,
    /// Whether a state can reach the end of a domain at which the equations are still finite.
    pub has_edges: bool,
    /// Whether a switch may keep a function inside its domain, as in `sqrt(max(x, 0))`.
    pub has_guards: bool,
    pub is_polynomial: bool,
    pub calls_functions: bool,
    pub has_inputs: bool,
    /// Whether the time goes into a function whose derivative is not known.
    pub differences_time: bool,
    /// Whether the right-hand side is short enough to be copied into every stage of a method.
    pub is_inlined: bool,
    /// Whether threads can each take a [`Part`] of its loops.
    pub is_divisible: bool,
    /// About how many picoseconds the right-hand side takes, for each state.
    pub cost: usize,
    /// Whether each position's derivative is simply its partner.
    pub is_newtonian: bool,
    /// Whether rows are numbered in the order of their equations, and not by their states.
    pub counts_rows: bool,
    /// Whether [`Declared::survey`] reports the equations.
    pub surveys_equations: bool,
}
