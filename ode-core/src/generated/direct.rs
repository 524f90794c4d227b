//! The methods of a generated system that need no solver.
//!
//! They cannot fail. If the sizes do not fit together, they give NaN, and a solve says why.

#[cfg(feature = "alloc")]
use alloc::vec::Vec;

use num_traits::{Float, Zero};

use super::extent::{MAX_VALUES, Variables};
use super::rows::RowOrder;
use super::{Generated, Named};
use crate::algebra::{Live, Numeric};
use crate::number::{AsStored, Number, Plain};
use crate::storage::{Buffer, Vector};
use crate::system::Time;

/// Arithmetic exactly as the user wrote it.
pub type Literal<T> = Numeric<Plain, T, AsStored>;

/// The algebra in which generated code applies a switching function to constants.
#[inline(always)]
pub fn literal<C: Number>() -> Literal<C> {
    Literal::new(Live)
}

#[inline(always)]
pub fn states_of<S: Generated>(extents: &S::Extents) -> Variables<'_> {
    Variables { names: S::State::NAMES, extents: extents.as_ref(), first: 0 }
}

#[inline(always)]
pub fn parameters_of<S: Generated>(extents: &S::Extents) -> Variables<'_> {
    Variables { names: S::PARAMETER_NAMES, extents: extents.as_ref(), first: S::State::NAMES.len() }
}

#[inline(always)]
pub fn state_count<S: Generated>(system: &S) -> usize {
    states_of::<S>(&system.extents()).value_count()
}

#[inline(always)]
pub fn constant_count<S: Generated>(system: &S) -> usize {
    let derived = system.coefficient_count().saturating_add(S::FACTS.hoisted);
    parameters_of::<S>(&system.extents()).value_count().saturating_add(derived)
}

/// Writes the parameters, each through `lift` with its address, and what follows from them.
#[inline(always)]
pub fn fill_constants<S: Generated, C: Number<Scalar = Time<S>>>(
    system: &S,
    constants: &mut [C],
    lift: impl Fn(usize, Time<S>) -> C,
) {
    let (rest, hoisted) = constants.split_at_mut(constants.len() - S::FACTS.hoisted);
    let (parameters, coefficients) = rest.split_at_mut(rest.len() - system.coefficient_count());
    let mut address = 0;
    for values in system.parameter_slices().as_ref() {
        for &value in *values {
            parameters[address] = lift(address, value);
            address += 1;
        }
    }
    system.prepare(parameters, hoisted);
    system.prepare_coefficients(parameters, coefficients);
}

/// The constants with their derivatives, where the parameter at an address moves by so much.
#[cfg(feature = "alloc")]
pub fn dual_constants<S: Generated>(
    system: &S,
    moved: Option<(usize, Time<S>)>,
) -> Vec<crate::number::Dual<Time<S>>> {
    let mut constants = alloc::vec![Number::constant(0.0); constant_count(system)];
    fill_constants(system, &mut constants, |address, value| crate::number::Dual {
        value,
        tangent: moved.filter(|moved| moved.0 == address).map_or(Zero::zero(), |moved| moved.1),
    });
    constants
}

/// The constants, if the sizes fit together and the state has `len` values.
#[inline]
pub fn constants_for<S: Generated>(
    system: &S,
    len: usize,
) -> Option<Vector<S::Constants, Time<S>>> {
    let extents = system.extents();
    if len != state_count(system)
        || system.coefficient_count() > MAX_VALUES
        || !fit(&parameters_of::<S>(&extents), system.parameter_slices().as_ref())
    {
        return None;
    }
    let mut constants = <Vector<S::Constants, _>>::filled(constant_count(system), Zero::zero());
    fill_constants(system, &mut constants, as_given);
    Some(constants)
}

#[inline]
fn fit<T>(variables: &Variables<'_>, values: &[&[T]]) -> bool {
    values.iter().enumerate().all(|(k, values)| values.len() == variables.extent(k).count())
}

/// The `lift` of plain numbers. A closure would have [`fill_constants`] compiled again at each use.
#[inline(always)]
pub fn as_given<T>(_: usize, value: T) -> T {
    value
}

#[inline]
pub fn initial<S: Generated>(system: &S, y: &mut [Time<S>]) {
    match constants_for(system, y.len()) {
        Some(constants) => system.initial(&constants, y),
        None => y.fill(Float::nan()),
    }
}

pub fn derivative<S: Generated>(system: &S, t: Time<S>, y: &[Time<S>], f: &mut [Time<S>]) {
    let constants = constants_for(system, y.len()).filter(|_| f.len() == y.len());
    match constants.and_then(|constants| Some((RowOrder::new(system, &constants).ok()?, constants)))
    {
        Some((rows, constants)) => {
            system.evaluate(&mut Literal::new(Live), &constants, t, y, f);
            rows.arrange(f);
        }
        None => f.fill(Float::nan()),
    }
}

#[inline]
fn report_output<S: Generated>(
    system: &S,
    (which, t, y): (usize, Time<S>, &[Time<S>]),
    mut report: impl FnMut(Time<S>),
) {
    if let Some(constants) = constants_for(system, y.len()) {
        system.output(&mut Literal::new(Live), &constants, t, y, which, &mut |_, own| report(own));
    }
}

#[inline]
pub fn output<S: Generated>(system: &S, which: usize, t: Time<S>, y: &[Time<S>]) -> Time<S> {
    let mut value = Float::nan();
    report_output(system, (which, t, y), |own| value = own);
    value
}

#[inline]
pub fn array_output<S: Generated>(
    system: &S,
    at: (usize, Time<S>, &[Time<S>]),
    values: &mut [Time<S>],
) {
    values.fill(Float::nan());
    let mut values = values.iter_mut();
    report_output(system, at, |own| values.next().into_iter().for_each(|value| *value = own));
}

/// Empty if the sizes do not fit together.
#[cfg(feature = "alloc")]
#[inline]
pub fn vec_output<S: Generated>(system: &S, at: (usize, Time<S>, &[Time<S>])) -> Vec<Time<S>> {
    let mut values = Vec::new();
    report_output(system, at, |own| values.push(own));
    values
}

/// The default parameters, to be taken in order.
pub struct Defaults<S: Generated> {
    values: Vector<S::Constants, Time<S>>,
    taken: usize,
}

impl<S: Generated> Defaults<S> {
    #[inline(always)]
    pub fn new(extents: &S::Extents, fill: impl FnOnce(&mut [Time<S>])) -> Self {
        let count = parameters_of::<S>(extents).value_count();
        let is_allowed = count <= MAX_VALUES;
        let mut values =
            <Vector<S::Constants, _>>::filled(if is_allowed { count } else { 0 }, Zero::zero());
        if is_allowed {
            fill(&mut values);
        }
        Self { values, taken: 0 }
    }

    #[inline(always)]
    fn one(&mut self) -> Time<S> {
        self.taken += 1;
        super::fetch(&self.values, self.taken - 1)
    }

    #[inline(always)]
    pub fn array<const N: usize>(&mut self) -> [Time<S>; N] {
        core::array::from_fn(|_| self.one())
    }

    #[inline(always)]
    pub fn matrix<const N: usize, const M: usize>(&mut self) -> [[Time<S>; M]; N] {
        core::array::from_fn(|_| self.array())
    }

    #[inline(always)]
    pub fn tensor<const N: usize, const M: usize, const K: usize>(
        &mut self,
    ) -> [[[Time<S>; K]; M]; N] {
        core::array::from_fn(|_| self.matrix())
    }

    #[cfg(feature = "alloc")]
    pub fn vec(&mut self, extent: &super::Extent) -> Vec<Time<S>> {
        (0..extent.count().min(self.values.len())).map(|_| self.one()).collect()
    }
}
