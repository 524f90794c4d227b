//! Methods that users write.

mod butcher;
mod stepper;

pub use butcher::{ButcherTable, RungeKutta};
pub use stepper::{Stepper, Trial};
