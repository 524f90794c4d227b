//! The derivatives of the outputs, by the chain rule.

use alloc::{vec, vec::Vec};
use core::fmt::{self, Debug, Formatter};

use num_traits::{Float, One, Zero};

use super::Sensitive;
use super::fields::{ByInitial, ByOutput, ByParam, Reader};
use crate::error::lookup::Names;
use crate::error::{Error, Label};
use crate::generated::{constants_for, dual_constants, parameters_of, states_of};
use crate::number::{Dual, Number};
use crate::state::State;
use crate::symbolic::{SymbolicSystem, observe, outputs_of};
use crate::system::Time;

/// The derivatives of a system's outputs, from [`Sensitive::of_outputs`]: `by_param.k.conc` is ∂conc/∂k.
///
/// They include what a parameter does to an output directly. What was not asked for is NaN.
///
/// ```
/// use ode_core::prelude::*;
///
/// system! { struct Drug { param V = 2; state x = 8; output conc = x/V; dx/dt = -x; } }
///
/// let drug = Drug::default();
/// let s = drug.ivp(0.0, 1.0).sensitivities().solve_end(Auto)?;
/// let outputs = s.of_outputs(&drug);
/// assert_eq!(outputs.by_param.V.conc, -s.y.x / 4.0);
/// assert_eq!(outputs.by_parameters("conc")?, [outputs.by_param.V.conc]);
/// # Ok::<(), Error>(())
/// ```
pub struct SensitiveOutputs<S: SymbolicSystem> {
    /// The outputs themselves.
    pub values: ByOutput<S, Time<S>>,
    /// Their derivatives by the parameters.
    pub by_param: ByParam<S, ByOutput<S, Time<S>>>,
    /// Their derivatives by the initial values.
    pub by_initial: ByInitial<S, ByOutput<S, Time<S>>>,
    labels: Vec<Label>,
    /// For each parameter. Empty if it was not asked for.
    flat: Vec<Vec<Time<S>>>,
}

impl<S: SymbolicSystem> SensitiveOutputs<S> {
    /// The derivatives of one output, in the order of the system's [`parameters`](SymbolicSystem::parameters).
    ///
    /// # Errors
    ///
    /// If there is no such output.
    pub fn by_parameters(&self, output: &str) -> Result<Vec<Time<S>>, Error> {
        let k =
            Names { labels: &self.labels, kind: "output" }.one(output).map_err(Error::refusal)?;
        Ok(self.flat.iter().map(|by| by.get(k).copied().unwrap_or(Float::nan())).collect())
    }
}

impl<S: SymbolicSystem> Debug for SensitiveOutputs<S>
where
    ByOutput<S, Time<S>>: Debug,
    ByParam<S, ByOutput<S, Time<S>>>: Debug,
    ByInitial<S, ByOutput<S, Time<S>>>: Debug,
{
    fn fmt(&self, f: &mut Formatter<'_>) -> fmt::Result {
        let mut printer = f.debug_struct("SensitiveOutputs");
        printer.field("values", &self.values).field("by_param", &self.by_param);
        printer.field("by_initial", &self.by_initial).finish_non_exhaustive()
    }
}

impl<S: SymbolicSystem> Sensitive<S> {
    /// The derivatives of the outputs of `system`, which is the one that was solved.
    pub fn of_outputs(&self, system: &S) -> SensitiveOutputs<S> {
        let (extents, n) = (system.output_extents(), self.y.value_count());
        let (outputs, flat) = (outputs_of::<S>(extents.as_ref()), &self.flat);
        let (mut values, mut rows) = (Vec::new(), vec![Vec::new(); flat.directions.len()]);
        if let Some(constants) = constants_for(system, n) {
            values.extend(self.y.values());
            values.resize(n + outputs.value_count(), Float::nan());
            observe(system, &constants, self.t, (&mut values, n));
            for (k, row) in rows.iter_mut().enumerate() {
                let moved = flat.directions[k].moved().map(|(address, _)| (address, One::one()));
                let point = self.observed(system, &dual_constants(system, moved), k, values.len());
                row.extend(point[n..].iter().map(|each| each.tangent));
            }
            values.drain(..n);
        }
        let named = |row: &[Time<S>]| {
            S::by_output(&mut Reader::new(outputs, &|k| {
                row.get(k).copied().unwrap_or(Float::nan())
            }))
        };
        let row = |is_parameter, k| flat.position(is_parameter, k).map_or(&[][..], |k| &rows[k]);
        let parameters = parameters_of::<S>(&self.extents);
        SensitiveOutputs {
            values: named(&values),
            by_param: S::by_param(
                &mut Reader::new(parameters, &|k| named(row(true, k)))
                    .only(&|k| flat.position(true, k).is_some()),
            ),
            by_initial: S::by_initial(
                &mut Reader::new(states_of::<S>(&self.extents), &|k| named(row(false, k)))
                    .only(&|k| flat.position(false, k).is_some()),
            ),
            labels: outputs.labels(),
            flat: (0..parameters.value_count()).map(|k| row(true, k).to_vec()).collect(),
        }
    }

    /// The `len` states and outputs, with their derivatives in direction `k`, which the constants have too.
    pub(crate) fn observed(
        &self,
        system: &S,
        constants: &[Dual<Time<S>>],
        k: usize,
        len: usize,
    ) -> Vec<Dual<Time<S>>> {
        let pairs = self.y.values().zip(self.flat.along(k));
        let mut point: Vec<_> = pairs.map(|(&value, &tangent)| Dual { value, tangent }).collect();
        let (n, delay) = (point.len(), self.flat.delays.get(k).copied().unwrap_or(Zero::zero()));
        point.resize(len, Number::constant(f64::NAN));
        observe(system, constants, Dual { value: self.t, tangent: delay }, (&mut point, n));
        point
    }
}
