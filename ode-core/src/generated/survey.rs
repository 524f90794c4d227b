//! The checks that the macro has to leave to run time, because they need the sizes.

use core::ops::Range;

use super::direct::{parameters_of, states_of};
use super::extent::{MAX_VALUES, Variables};
use super::{Extent, Generated, Integer, Named};
use crate::error::{Cause, Label};
use crate::number::Real;

pub type Surveyed = Result<(), Cause>;

/// Receives a system's accesses and equations, one element at a time.
pub struct Survey<'a> {
    names: [&'static [&'static str]; 2],
    /// Takes the number of an equation's statement, and its state unless it has a mass.
    on_equation: &'a mut dyn FnMut(usize, Option<usize>),
}

impl Survey<'_> {
    #[inline(always)]
    pub fn access<const RANK: usize>(
        &mut self,
        variable: usize,
        extent: &Extent,
        indices: [Integer; RANK],
    ) -> Surveyed {
        if extent.contains(indices) {
            Ok(())
        } else {
            Err(self.out_of_range(variable, extent, &indices))
        }
    }

    #[cold]
    fn out_of_range(&self, variable: usize, extent: &Extent, indices: &[Integer]) -> Cause {
        let name = self.names.iter().copied().flatten().nth(variable).copied().unwrap_or("?");
        let narrow = |bound: Integer| bound.clamp(i32::MIN.into(), i32::MAX.into()) as i32;
        Cause::OutOfRange(Label::of(name, indices), extent.bounds().map(|each| each.map(narrow)))
    }

    #[inline(always)]
    pub fn equation(&mut self, statement: usize, state: Option<usize>) {
        (self.on_equation)(statement, state);
    }
}

#[inline(always)]
pub fn survey<S: Generated>(
    system: &S,
    on_equation: &mut dyn FnMut(usize, Option<usize>),
) -> Surveyed {
    system.survey(&mut Survey { names: [S::State::NAMES, S::PARAMETER_NAMES], on_equation })
}

/// Checks the sizes, the parameters and the indices, and that each state has one equation.
#[inline]
pub fn check<S: Generated>(system: &S) -> Surveyed {
    let extents = system.extents();
    let (states, parameters) = (states_of::<S>(&extents), parameters_of::<S>(&extents));
    let values = states.value_count().max(parameters.value_count()).max(system.coefficient_count());
    if values > MAX_VALUES {
        return Err(Cause::TooManyValues(values, MAX_VALUES));
    }
    check_parameters(&parameters, system.parameter_slices().as_ref())?;
    if const { !S::FACTS.surveys_equations || S::FACTS.counts_rows } {
        return survey(system, &mut |_, _| ());
    }
    let miscounted = first_miscounted(0..states.value_count(), &|visit| {
        survey(system, &mut |_, state| visit(state))
    })?;
    miscounted
        .map_or(Ok(()), |(address, count)| Err(Cause::EquationCount(states.label(address), count)))
}

#[inline]
fn check_parameters<T: Real>(parameters: &Variables<'_>, values: &[&[T]]) -> Surveyed {
    for (k, values) in values.iter().enumerate() {
        let extent = parameters.extent(k);
        if values.len() != extent.count() {
            return Err(Cause::ParameterLength(parameters.names[k], values.len(), extent.count()));
        }
        if let Some((address, value)) =
            extent.addresses().zip(*values).find(|(_, value)| !value.as_f64().is_finite())
        {
            return Err(Cause::Parameter(parameters.label(address), value.as_f64()));
        }
    }
    Ok(())
}

type Walk<'a> = &'a dyn Fn(&mut dyn FnMut(Option<usize>)) -> Surveyed;

/// The first address that `walk` does not visit exactly once, and how often it does.
///
/// Checksums and bisection find it, so that no memory is needed.
#[inline]
fn first_miscounted(
    mut suspects: Range<usize>,
    walk: Walk<'_>,
) -> Result<Option<(usize, usize)>, Cause> {
    let scrambled = |address: usize| {
        let x = (address as u64 + 1).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        (x ^ x >> 32).wrapping_mul(0xd6e8_feb8_6659_fd93) ^ x >> 29
    };
    let tally = |window: Range<usize>| {
        let (mut count, mut checksum) = (0, 0_u64);
        walk(&mut |address| {
            if let Some(address) = address.filter(|address| window.contains(address)) {
                (count, checksum) = (count + 1, checksum.wrapping_add(scrambled(address)));
            }
        })?;
        Ok((
            count,
            count == window.len() && checksum == window.map(scrambled).fold(0, u64::wrapping_add),
        ))
    };
    if tally(suspects.clone())?.1 {
        return Ok(None);
    }
    while suspects.len() > 1 {
        let middle = suspects.start + suspects.len() / 2;
        suspects = if tally(suspects.start..middle)?.1 {
            middle..suspects.end
        } else {
            suspects.start..middle
        };
    }
    Ok(Some((suspects.start, tally(suspects)?.0)))
}
