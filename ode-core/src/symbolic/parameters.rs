//! Parameters by name, and as one list.

use alloc::vec::Vec;

use num_traits::Float;

use crate::error::lookup::{Names, Wanted};
use crate::error::{Cause, Error, Label};
use crate::generated::{Generated, Named, output, parameters_of};
use crate::number::Real;
use crate::system::Time;

pub fn parameter_labels<S: Generated>(system: &S) -> Vec<Label> {
    parameters_of::<S>(&system.extents()).labels()
}

fn refuse(cause: Cause) -> Error {
    Error::new(cause, f64::NAN)
}

/// The number of a parameter, and the place of a value within it.
fn find<S: Generated>(system: &S, name: &str) -> Result<(usize, usize), Error> {
    let (extents, wanted) = (system.extents(), Wanted::new(name));
    let variables = parameters_of::<S>(&extents);
    let k = variables.names.iter().position(|known| wanted.has_stem(known));
    let address = match k.and_then(|k| variables.extent(k).find(&wanted.indices)) {
        Some(address) => address,
        None => Names { labels: &variables.labels(), kind: "parameter" }
            .one(name)
            .map_err(Error::refusal)?,
    };
    let k = k.unwrap_or_default();
    let (extent, length) = (variables.extent(k), system.parameter_slices().as_ref()[k].len());
    if length != extent.count() {
        return Err(refuse(Cause::ParameterLength(variables.names[k], length, extent.count())));
    }
    Ok((k, address - extent.addresses().start))
}

fn constant_output<S: Generated>(name: &str) -> Option<usize> {
    let wanted = Wanted::new(name);
    S::CONSTANT_OUTPUTS
        .iter()
        .copied()
        .find(|&k| wanted.indices.is_empty() && wanted.has_stem(S::OUTPUT_NAMES[k]))
}

pub fn get<S: Generated>(system: &S, name: &str) -> Result<Time<S>, Error> {
    if const { !S::CONSTANT_OUTPUTS.is_empty() }
        && let Some(k) = constant_output::<S>(name)
    {
        return Ok(output(system, k, Float::nan(), system.blank().flat()));
    }
    let (k, place) = find(system, name)?;
    Ok(system.parameter_slices().as_ref()[k][place])
}

pub fn set<S: Generated>(system: &mut S, name: &str, value: Time<S>) -> Result<(), Error> {
    if constant_output::<S>(name).is_some() {
        return Err(Error::refusal(alloc::format!(
            "`{name}` follows from the parameters, and cannot be set itself"
        )));
    }
    let (k, place) = find(system, name)?;
    if !value.is_finite() {
        let extents = system.extents();
        let variables = parameters_of::<S>(&extents);
        let label = variables.label(variables.extent(k).addresses().start + place);
        return Err(refuse(Cause::Parameter(label, value.as_f64())));
    }
    system.parameter_slice_mut(k)[place] = value;
    Ok(())
}

/// Sets the value at a place in the list of all.
#[cfg(feature = "fit")]
pub fn set_at<S: Generated>(system: &mut S, mut address: usize, value: Time<S>) {
    for k in 0..S::PARAMETER_NAMES.len() {
        let own = system.parameter_slice_mut(k);
        match own.get_mut(address) {
            Some(place) => return *place = value,
            None => address -= own.len(),
        }
    }
}

pub fn set_all<S: Generated>(system: &mut S, mut values: &[Time<S>]) -> Result<(), Error> {
    let count = system.parameter_slices().as_ref().iter().map(|own| own.len()).sum();
    if values.len() != count {
        return Err(refuse(Cause::Length("the list of parameters", values.len(), count)));
    } else if let Some(address) = values.iter().position(|value| !value.is_finite()) {
        let label = parameters_of::<S>(&system.extents()).label(address);
        return Err(refuse(Cause::Parameter(label, values[address].as_f64())));
    }
    for k in 0..S::PARAMETER_NAMES.len() {
        let own = system.parameter_slice_mut(k);
        own.copy_from_slice(values.split_off(..own.len()).unwrap_or_default());
    }
    Ok(())
}
