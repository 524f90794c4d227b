//! What derivatives are taken by, and how they get their names back.

use alloc::string::{String, ToString};
use alloc::{vec, vec::Vec};

use num_traits::{Float, One, Zero};

use super::Sensitive;
use super::probe::Probe;
use crate::control::Options;
use crate::error::{Cause, check_memory};
use crate::generated::{
    ByName, Fields, Generated, Variables, constant_count, parameters_of, states_of,
};
use crate::ivp::Ivp;
use crate::model::Stats;
use crate::number::{Precision, Real};
use crate::results::Samples;
use crate::state::State;
use crate::storage::{Heap, List};
use crate::system::{Backend, Time};

/// A struct with a `Y` for each parameter of `S`, or a `Vec` of them for an array.
pub type ByParam<S, Y> = <S as ByName>::ByParam<Y, Vec<Y>>;
/// A struct with a `Y` for each state of `S`, or a `Vec` of them for an array.
pub type ByInitial<S, Y> = <S as ByName>::ByInitial<Y, Vec<Y>>;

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
    extents: S::Extents,
    shape: S::State,
}

impl Choice {
    #[inline]
    fn addresses(
        &self,
        variables: Variables<'_>,
        is_parameter: bool,
        used: &mut [bool],
    ) -> Vec<usize> {
        let names = match self {
            Self::Named(names) => names,
            Self::Parameters if !is_parameter => return Vec::new(),
            Self::InitialValues if is_parameter => return Vec::new(),
            _ => return (0..variables.value_count()).collect(),
        };
        let squeezed = |text: &str| text.replace(' ', "");
        let mut chosen = Vec::new();
        for (k, variable) in variables.names.iter().enumerate() {
            for (name, used) in names
                .iter()
                .zip(&mut *used)
                .filter(|(name, _)| name.split('[').next() == Some(variable))
            {
                let is_named = |&address: &usize| {
                    name == variable
                        || squeezed(name) == squeezed(&variables.label(address).to_string())
                };
                let before = chosen.len();
                chosen.extend(variables.extent(k).addresses().filter(is_named));
                *used |= name == variable || chosen.len() > before;
            }
        }
        chosen.sort_unstable();
        chosen.dedup();
        chosen
    }
}

/// The size of a parameter, by which its derivative is scaled.
pub fn parameter_scales<S: Generated>(system: &S) -> Vec<Time<S>> {
    let scale = |value: &Time<S>| if value.is_normal() { value.abs() } else { One::one() };
    system.parameters().as_ref().iter().copied().flatten().map(scale).collect()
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
    pub fn new(ivp: &Ivp<'_, S>, choice: &Choice) -> Result<Self, Cause> {
        if !S::REDUCTION.invariants.is_empty() {
            return Err(Cause::Input(
                "there are no sensitivities for a DAE of an index above 1; differentiate its constraints by hand",
            ));
        }
        let (atol, extents) = (checked_atol(ivp)?, ivp.system.extents());
        let mut used = vec![false; if let Choice::Named(names) = choice { names.len() } else { 0 }];
        let parameters = choice.addresses(parameters_of::<S>(&extents), true, &mut used);
        let states = choice.addresses(states_of::<S>(&extents), false, &mut used);
        if let (Some(unknown), Choice::Named(names)) = (used.iter().position(|used| !used), choice)
        {
            return Err(Cause::UnknownName(names[unknown].as_str().into()));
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
        let (probe, headroom) = (Probe::new(ivp, &atol), headroom(&ivp.options));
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
        Ok(Self { all, extents, shape: ivp.y0.clone() })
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

    pub fn unpack(
        &self,
        t: Time<S>,
        flat: &[Time<S>],
        stats: Stats,
        stopped_by: Option<&'static str>,
    ) -> Sensitive<S> {
        let (n, mut y) = (self.shape.value_count(), self.shape.clone());
        y.fill_from(&flat[..n]);
        let position = |is_parameter: bool, address| {
            self.all
                .binary_search_by_key(&(!is_parameter, address), |each| {
                    (!each.is_parameter, each.address)
                })
                .ok()
        };
        let derivative = |is_parameter: bool, address: usize| {
            let (mut state, found) = (self.shape.clone(), position(is_parameter, address));
            for (i, value) in state.values_mut().enumerate() {
                *value = found.map_or(Float::nan(), |k| flat[(k + 1) * n + i] / self.all[k].scale);
            }
            state
        };
        let fields = |variables, is_parameter| Reader {
            variables,
            next: 0,
            has: move |address| position(is_parameter, address).is_some(),
            value: move |address| derivative(is_parameter, address),
        };
        let by_param = S::by_param(&mut fields(parameters_of::<S>(&self.extents), true));
        Sensitive {
            t,
            y,
            by_param,
            by_initial: S::by_initial(&mut fields(states_of::<S>(&self.extents), false)),
            stats,
            stopped_by,
        }
    }

    pub fn unpack_samples(&self, samples: &Samples<Vec<Time<S>>>) -> Vec<Sensitive<S>> {
        let stopped_by = samples.end().stopped_by;
        samples.iter().map(|(t, flat)| self.unpack(t, flat, samples.stats(), stopped_by)).collect()
    }
}

/// Gives the fields of a struct by their addresses.
pub struct Reader<'a, H, V> {
    pub variables: Variables<'a>,
    pub next: usize,
    pub has: H,
    pub value: V,
}

impl<Y, H: Fn(usize) -> bool, V: Fn(usize) -> Y> Fields<Y, Vec<Y>> for Reader<'_, H, V> {
    fn one(&mut self) -> Y {
        self.next += 1;
        (self.value)(self.variables.extent(self.next - 1).addresses().start)
    }

    fn many(&mut self) -> Vec<Y> {
        self.next += 1;
        let addresses = self.variables.extent(self.next - 1).addresses();
        if addresses.clone().any(&self.has) {
            addresses.map(&self.value).collect()
        } else {
            Vec::new()
        }
    }
}
