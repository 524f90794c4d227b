//! How large a step may be: the error norm, the controller, and the estimates that feed them.

mod controller;
mod first_step;
mod monitors;
mod spectral_radius;
mod tolerance;

pub use controller::{Controller, Law, step_factor};
pub use first_step::first_step;
pub use monitors::{MonitorKind, Monitors, Rates};
pub use spectral_radius::SpectralRadius;
pub use tolerance::Tolerance;
