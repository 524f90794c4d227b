//! What derivatives are taken by, and on what scale.

use alloc::string::String;
use alloc::{vec, vec::Vec};

use num_traits::{Float, One, Zero};

use super::probe::Probe;
use crate::control::Options;
use crate::error::lookup::Names;
use crate::error::{Cause, Error, check_memory};
use crate::generated::{Generated, Variables, constant_count, parameters_of, states_of};
use crate::ivp::Ivp;
use crate::number::{Precision, Real};
use crate::state::State;
use crate::storage::{Heap, List};
use crate::system::{Backend, Time};

pub const KIND: &str = "parameter or state";

pub enum Choice {
    All,
    Parameters,
    InitialValues,
    Named(Vec<String>),
}

#[derive(Clone, Copy)]
pub struct Direction<T> {
    pub is_parameter: bool,
    pub address: usize,
    /// What is solved for is the derivative times this, which has the units of the state. It is a
    /// typical change, times the [`headroom`].
    pub scale: T,
}

pub struct Directions<S: Generated> {
    pub all: Vec<Direction<Time<S>>>,
    pub extents: S::Extents,
    pub shape: S::State,
    /// The time at which an event stopped the solve, and how far each direction moves that.
    pub stop: Option<(Time<S>, Vec<Time<S>>)>,
}

impl Choice {
    /// The addresses of the parameters, and of the states.
    #[inline]
    fn addresses(&self, variables: [Variables<'_>; 2]) -> Result<[Vec<usize>; 2], String> {
        let [parameters, states] = variables.map(|each| each.value_count());
        let mut chosen = match self {
            Self::All => (0..parameters + states).collect(),
            Self::Parameters => (0..parameters).collect(),
            Self::InitialValues => (parameters..parameters + states).collect(),
            Self::Named(names) => {
                Names { labels: &variables.map(|each| each.labels()).concat(), kind: KIND }
                    .each(names)?
            }
        };
        chosen.sort_unstable();
        chosen.dedup();
        let later = chosen.split_off(chosen.partition_point(|&k| k < parameters));
        Ok([chosen, later.into_iter().map(|k| k - parameters).collect()])
    }
}

impl<T: Copy> Direction<T> {
    /// The parameter that moves, and by how much.
    pub fn moved(&self) -> Option<(usize, T)> {
        self.is_parameter.then_some((self.address, self.scale))
    }
}

/// The size of a parameter, by which its derivative is scaled.
pub fn parameter_scales<S: Generated>(system: &S) -> Vec<Time<S>> {
    let scale = |value: &Time<S>| if value.is_normal() { value.abs() } else { One::one() };
    system.parameter_slices().as_ref().iter().copied().flatten().map(scale).collect()
}

/// A power of 2 that makes derivatives far smaller than values, so that those overflow first.
fn headroom<T: Real>(options: &Options<T>) -> T {
    // Without an `rtol`, methods take the least `atol` for the accuracy that is asked for.
    let bits = if options.rtol.is_zero() { 0.0 } else { (T::TINY.log2() / 32.0).round() };
    T::from_f64(bits.exp2())
}

/// Makes every check that a plain solve would, and gives the tolerance of each state.
pub fn checked_atol<S: Generated>(ivp: &Ivp<'_, S>) -> Result<Vec<Time<S>>, Cause> {
    ivp.options.check(false)?;
    let model = S::Jacobian::model::<_, Heap>(ivp.system, &ivp.y0)?;
    let mut y = vec![Zero::zero(); ivp.y0.value_count()];
    crate::driver::load_state(&model, &ivp.y0, &mut y)?;
    Ok(ivp.options.problem(model, &y, Time::<S>::RESOLUTION)?.atol.to_vec())
}

impl<S: Generated> Directions<S> {
    pub fn new(ivp: &Ivp<'_, S>, choice: &Choice) -> Result<Self, Error> {
        let (t0, extents) = (ivp.options.t0.as_f64(), ivp.system.extents());
        let atol = checked_atol(ivp).map_err(|cause| Error::new(cause, t0))?;
        let chosen = choice.addresses([parameters_of::<S>(&extents), states_of::<S>(&extents)]);
        let chosen = chosen.map_err(|flaw| Error::refusal(flaw).at(t0))?;
        Self::scaled(ivp, &atol, chosen).map_err(|cause| Error::new(cause, t0))
    }

    fn scaled(
        ivp: &Ivp<'_, S>,
        atol: &[Time<S>],
        [parameters, states]: [Vec<usize>; 2],
    ) -> Result<Self, Cause> {
        if !S::REDUCTION.invariants.is_empty() {
            return Err(Cause::Input(
                "there are no sensitivities for a DAE of an index above 1; differentiate its constraints by hand",
            ));
        }
        // An implicit method keeps some dozens of vectors.
        let each = 40.0 * atol.len() as f64 + 2.0 * constant_count(ivp.system) as f64;
        let bytes = (parameters.len() + states.len()) as f64 * each * size_of::<Time<S>>() as f64;
        check_memory(
            "the sensitivities",
            bytes,
            "choose fewer with `only` or `parameters_only`, or use `gradient`",
        )?;

        let (scales, y0): (_, Vec<_>) =
            (parameter_scales(ivp.system), ivp.y0.values().copied().collect());
        let (probe, headroom) = (Probe::new(ivp, atol), headroom(&ivp.options));
        probe.check_poles(|is_parameter, address| {
            if is_parameter { &parameters } else { &states }.binary_search(&address).is_ok()
        })?;
        let may_stray = probe.may_stray();
        let by_parameter = |address: usize| {
            let size = scales[address];
            let scale = if may_stray { probe.scale(address, size) } else { size } * headroom;
            Direction { is_parameter: true, address, scale }
        };
        let by_state = |address: usize| {
            let scale = y0[address].abs().max(probe.typical[address]) * headroom;
            Direction { is_parameter: false, address, scale }
        };
        let all = parameters
            .into_iter()
            .map(by_parameter)
            .chain(states.into_iter().map(by_state))
            .collect();
        Ok(Self { all, extents: ivp.system.extents(), shape: ivp.y0.clone(), stop: None })
    }

    /// Errors are averaged over all values, so tolerances are tightened to hold for each block.
    pub fn options(&self, given: &Options<Time<S>>) -> Options<Time<S>> {
        let blocks = self.all.len() + 1;
        let floor = Time::<S>::from_f64(16.0 * Time::<S>::RESOLUTION) / given.rtol;
        let tighter = Time::<S>::from_f64(blocks as f64).sqrt().recip().max(floor.min(One::one()));
        // A derivative that starts at 0 needs some absolute tolerance.
        let least = self.shape.values().fold(Time::<S>::infinity(), |least, y| least.min(y.abs()))
            * given.rtol;
        let atol = if given.atol.is_zero() { least } else { given.atol };
        let (n, headroom) = (self.shape.value_count(), headroom(given));
        let each = |k: usize| {
            let atol = given.atol_each.as_ref().map_or(atol, |each| each.as_slice()[k % n]);
            atol * if k < n { tighter } else { tighter * headroom }
        };
        let atol_each = Some(List::Long((0..blocks * n).map(each).collect()));
        Options { rtol: given.rtol * tighter, atol_each, ..given.clone() }
    }
}
