//! y′ from f, for a DAE that slides, and the dense matrices that sliding needs.

use alloc::{vec, vec::Vec};

use super::Piecewise;
use crate::error::Cause;
use crate::linear::{Assembly, Dense, Linear, Point, Sink, Structure, difference_states};
use crate::number::{Plain, Real};

pub struct Square<T: Real> {
    pub size: usize,
    pub matrix: Dense<T>,
    pub lu: <Dense<T> as Linear<T>>::Lu,
}

impl<T: Real> Square<T> {
    pub fn new(size: usize, has_mass: bool) -> Result<Self, Cause> {
        let matrix = Dense::new(Structure::dense(size), has_mass)?;
        Ok(Self { size, lu: matrix.new_lu(), matrix })
    }

    /// Factors shift·M − J, and says whether that is regular.
    pub fn factor(&mut self, shift: T) -> bool {
        self.matrix.factor::<Plain>(shift, &mut self.lu) == Ok(true)
    }
}

/// Visits the entries of the mass matrix that are not 0.
fn each_mass<T: Real>(system: &dyn Piecewise<T>, n: usize, mut visit: impl FnMut(usize, usize, T)) {
    let (mut unit, mut product) = (vec![T::zero(); n], vec![T::zero(); n]);
    for column in 0..n {
        unit[column] = T::one();
        system.mass_times(&unit, &mut product);
        unit[column] = T::zero();
        let entries = product.iter().enumerate().filter(|(_, mass)| !mass.is_zero());
        entries.for_each(|(row, &mass)| visit(row, column, mass));
    }
}

/// Fills in the mass matrix, and the Jacobian of `rhs` by differences. Returns their number.
pub fn difference<T: Real>(
    system: &dyn Piecewise<T>,
    at: &Point<'_, T>,
    f: &[T],
    jacobian: &mut Dense<T>,
    rhs: &mut dyn FnMut(&[T], &mut [T]),
) -> usize {
    let n = at.y.len();
    let [mut moved, mut probe, mut is_continuous] = [(); 3].map(|()| vec![T::one(); n]);
    let count = difference_states(at, f, jacobian.parts_mut(), [&mut moved, &mut probe], rhs);
    system.clear_discrete(&mut is_continuous);
    let (structure, entries) = jacobian.parts_mut();
    structure.each_entry(|k, _, column| entries[k] *= is_continuous[column]);
    if system.has_mass() {
        let mut mass = jacobian.mass();
        each_mass(system, n, |row, column, value| mass.put(0, row, column, value));
    }
    count
}

/// With σ far above every rate, σ (σM − J)⁻¹ f has the derivatives of the differential states, as
/// they are once the constraints hold. A second solve gives those of the algebraic ones. Where the
/// constraints do hold, J hardly matters, so one factorisation serves all along a surface.
pub struct Derivative<T: Real> {
    factors: Square<T>,
    shift: T,
    work: [Vec<T>; 2],
}

impl<T: Real> Derivative<T> {
    pub fn new(system: &dyn Piecewise<T>, at: &Point<'_, T>) -> Result<Option<Self>, Cause> {
        let (n, mut f, mut lightest) = (at.y.len(), at.y.to_vec(), T::infinity());
        let mut factors = Square::new(n, true)?;
        let field = &mut |y: &[T], f: &mut [T]| system.field(system.modes(), at.t, y, f);
        field(at.y, &mut f);
        difference(system, at, &f, &mut factors.matrix, field);
        each_mass(system, n, |_, _, mass| lightest = lightest.min(mass.abs()));
        let entries = factors.matrix.entries_mut().iter();
        let steepest = entries.fold(T::zero(), |most, entry| most.max(entry.abs()));
        // A larger σ would round J away where rows of M cancel.
        let shift =
            (steepest / lightest).max(at.reach.abs().recip()) / T::from_f64(T::RESOLUTION).sqrt();
        let is_regular = factors.factor(shift);
        Ok(is_regular.then(|| Self { factors, shift, work: [f.clone(), f] }))
    }

    /// Turns f into y′, for constraints that do not move with the time.
    pub fn apply(&mut self, system: &dyn Piecewise<T>, f: &mut [T]) {
        let (Square { lu, .. }, first) = (&mut self.factors, &mut self.work[0]);
        first.copy_from_slice(f);
        lu.solve::<Plain>(first);
        system.mass_times(first, f);
        f.iter_mut().for_each(|x| *x = *x * self.shift * self.shift);
        lu.solve::<Plain>(f);
    }

    /// Adds what their moving does to y′, by a central difference within `reach` and the span.
    pub fn add_drift(
        &mut self,
        (t, reach): (T, T),
        [least, greatest]: [T; 2],
        field: impl Fn(T, &mut [T]),
        velocity: &mut [T],
    ) {
        let rounding = T::from_f64(T::RESOLUTION) * (t / reach).abs().max(T::one());
        let ([earlier, later], offset) = (&mut self.work, reach * rounding.cbrt());
        let times = [t - offset, t + offset].map(|t| t.max(least).min(greatest));
        field(times[0], earlier);
        field(times[1], later);
        let width = times[1] - times[0];
        later.iter_mut().zip(&*earlier).for_each(|(x, &earlier)| *x = (*x - earlier) / width);
        self.factors.lu.solve::<Plain>(later);
        velocity.iter_mut().zip(&*later).for_each(|(x, &drift)| *x += drift);
    }
}
