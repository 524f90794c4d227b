//! What is kept of each member.

use alloc::vec::Vec;

use crate::control::Options;
use crate::error::Error;
use crate::ivp::Ivp;
use crate::methods::Method;
use crate::results::{End, Output, Sampler, Samples};
use crate::system::{System, Time};

pub trait Retention<S: System>: Sync {
    type Output: Send;
    /// Takes the steps of one member.
    type Recorder: Output<S::State>;
    /// Whether that reads interpolants.
    const IS_DENSE: bool;

    fn states_kept(&self) -> usize;
    /// Solves one member by itself.
    fn solve(&self, ivp: Ivp<'_, S>, method: impl Method<S>) -> Result<Self::Output, Error>;
    /// None if the request is unfit, which [`Retention::solve`] explains.
    fn recorder(&self, options: &Options<Time<S>>, y0: &S::State) -> Option<Self::Recorder>;
    fn finish(recorder: Self::Recorder, end: End<S::State>) -> Self::Output;
}

pub struct Ends;

impl<S: System> Retention<S> for Ends {
    type Output = End<S::State>;
    type Recorder = ();
    const IS_DENSE: bool = false;

    fn states_kept(&self) -> usize {
        0
    }
    fn solve(&self, ivp: Ivp<'_, S>, method: impl Method<S>) -> Result<Self::Output, Error> {
        ivp.solve_end(method)
    }
    #[inline(always)]
    fn recorder(&self, _: &Options<Time<S>>, _: &S::State) -> Option<()> {
        Some(())
    }
    #[inline(always)]
    fn finish((): (), end: End<S::State>) -> Self::Output {
        end
    }
}

pub struct AtTimes<T>(pub Vec<T>);

impl<S: System> Retention<S> for AtTimes<Time<S>> {
    type Output = Samples<S::State>;
    type Recorder = Sampler<S::State>;
    const IS_DENSE: bool = true;

    fn states_kept(&self) -> usize {
        self.0.len()
    }
    fn solve(&self, ivp: Ivp<'_, S>, method: impl Method<S>) -> Result<Self::Output, Error> {
        ivp.solve_at(method, &self.0)
    }
    fn recorder(&self, options: &Options<Time<S>>, y0: &S::State) -> Option<Self::Recorder> {
        Sampler::new(self.0.clone(), options, y0).ok()
    }
    fn finish(recorder: Self::Recorder, end: End<S::State>) -> Self::Output {
        recorder.finish(end)
    }
}
