//! What equations that are not smooth are made of: switches, timed events, and sliding.

#[cfg(feature = "alloc")]
pub mod affine;
mod clearance;
#[cfg(feature = "alloc")]
pub mod filippov;
mod row;
mod switch;
mod timing;

pub use clearance::{Bend, Clearance};
pub use row::{Row, Window};
pub use switch::{
    Answer, Approach, Course, Hold, Kind, Rebound, RootEnclosure, RootReader, Switch,
};
pub use timing::{Timing, instant};
