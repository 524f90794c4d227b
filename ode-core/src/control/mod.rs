//! How large a step may be: the options, the clock, the controller, and the estimates that feed them.

mod clock;
mod controller;
mod first_step;
mod monitors;
mod options;
mod spectral_radius;

pub use clock::{Clock, Course, Plan};
#[cfg(feature = "alloc")]
pub use clock::{aim, slack};
pub use controller::{Controller, Law, step_factor};
pub use first_step::first_step;
#[cfg(feature = "alloc")]
pub use first_step::{FIRST_STEP_ROWS, first_steps};
pub use monitors::Monitors;
pub use options::{Options, Pace, require};
pub use spectral_radius::SpectralRadius;
