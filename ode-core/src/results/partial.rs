//! What a failed solve had computed.

use super::{Samples, Solution};
use crate::error::Error;
use crate::state::State;

impl Error {
    /// The state at [`Error::time`], if `Y` is the type of the system's state.
    pub fn last_state<Y: State>(&self) -> Option<&Y> {
        self.find()
    }

    /// The solution so far, if the call was [`Ivp::solve`](crate::Ivp::solve) and had started.
    pub fn solution<Y: State>(&self) -> Option<&Solution<Y>> {
        self.find()
    }

    /// The samples so far, if the call was [`Ivp::solve_at`](crate::Ivp::solve_at) or
    /// [`Ivp::solve_every`](crate::Ivp::solve_every).
    pub fn samples<Y: State>(&self) -> Option<&Samples<Y>> {
        self.find()
    }
}
