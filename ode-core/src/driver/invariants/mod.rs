//! Keeps the state on the invariants of a DAE whose index has been reduced, by projection (Hairer and
//! Wanner, Solving ODEs II, section VII.2).
//!
//! The deepest are met first, by the states that they read, and those then stay as they are: positions
//! before velocities. The last are met by impulses of the constraint forces if they can be, which keeps the
//! energy. Each iteration takes the least change, in tolerances, by Gram and Schmidt's method.
//!
//! Those tolerances go with the largest size that each state has had. By its present one, a state that
//! passes 0 would count as exact, and the others would have to make up for its error.

mod jumps;

use alloc::{vec, vec::Vec};

use super::{Driver, Phase};
use crate::error::Cause;
use crate::linear::dot;
use crate::model::{DynContext, Reduction};
use crate::number::{Dual, Real, irregular_signed};

/// The state is projected once it has drifted by about this part of the tolerance.
const DRIFT: f64 = 0.1;
/// An iteration is the last if it changes nothing by more than this part.
const CONVERGED: f64 = 1e-3;
const MAX_ITERATIONS: usize = 30;
/// An initial value that is not 0 may change by this part of itself, as one with a few digits has to.
const FEW_DIGITS: f64 = 1e-3;
/// The errors of a step that has been cut short may add up to so many tolerances.
const ERRORS: f64 = 100.0;

/// The directions in which a state may be moved, in tolerances.
#[derive(Clone, Copy)]
enum Ways<'a, T> {
    States(&'a [usize]),
    Vectors(&'a [Vec<T>]),
}

impl<T: Real> Ways<'_, T> {
    fn len(self) -> usize {
        match self {
            Self::States(states) => states.len(),
            Self::Vectors(vectors) => vectors.len(),
        }
    }

    /// How much of state `i` there is in direction `k`.
    fn part(self, k: usize, i: usize) -> T {
        match self {
            Self::States(states) => T::from_f64(f64::from(states[k] == i)),
            Self::Vectors(vectors) => vectors[k][i],
        }
    }
}

struct Projection<'a, 'b, T: Real> {
    cx: &'a DynContext<'b, T>,
    t: T,
    reduction: Reduction,
    point: Vec<Dual<T>>,
    values: Vec<Dual<T>>,
    /// The tolerance of each state, or 0 if only events change it.
    scales: Vec<T>,
    /// The directions of the constraint forces, in those tolerances, if they are to be used.
    impulses: Vec<Vec<T>>,
}

impl<'a, 'b, T: Real> Projection<'a, 'b, T> {
    /// With the tolerances of states that are as large as `y`.
    fn new(cx: &'a DynContext<'b, T>, t: T, y: &[T]) -> Self {
        let (reduction, zero) = (cx.model.reduction(), Dual::fixed(T::zero()));
        let finest = T::from_f64(100.0 * T::RESOLUTION);
        let mut scales: Vec<T> =
            (0..y.len()).map(|i| cx.tolerance.at(y, i).max(finest * y[i].abs())).collect();
        cx.model.dyn_clear_discrete(&mut scales);
        Self {
            cx,
            t,
            reduction,
            point: vec![zero; y.len()],
            values: vec![zero; reduction.invariants.len()],
            scales,
            impulses: Vec::new(),
        }
    }

    fn with_impulses(self, mut impulses: Vec<Vec<T>>) -> Self {
        impulses.retain_mut(|way| {
            // What they have of positions is rounding.
            for ((x, &scale), &depth) in way.iter_mut().zip(&self.scales).zip(self.reduction.states)
            {
                *x = if scale.is_zero() || depth > 1 { T::zero() } else { *x / scale };
            }
            let most = way.iter().fold(T::zero(), |most, x| most.max(x.abs()));
            way.iter_mut().for_each(|x| *x /= most);
            most.is_normal()
        });
        Self { impulses, ..self }
    }

    fn evaluate(&mut self, y: &[T], tangent: impl Fn(usize) -> T) {
        for (i, point) in self.point.iter_mut().enumerate() {
            *point = Dual { value: y[i], tangent: tangent(i) * self.scales[i] };
        }
        self.cx.model.invariants(self.t, &self.point, &mut self.values);
    }

    /// By one tangent, whose signs may cancel. That only brings a projection forward.
    fn has_drifted(&mut self, y: &[T]) -> bool {
        self.evaluate(y, irregular_signed);
        let part = T::from_f64(DRIFT);
        !self.values.iter().all(|each| each.value.abs() <= part * each.tangent.abs())
    }

    /// The least amounts of these `ways` that meet the linear parts of those `rows`. The error is a row
    /// for which there are none.
    fn least_change(
        &mut self,
        y: &[T],
        rows: &[usize],
        ways: Ways<'_, T>,
    ) -> Result<Vec<T>, usize> {
        let mut matrix = vec![Vec::with_capacity(ways.len()); rows.len()];
        self.evaluate(y, |_| T::zero());
        for k in 0..ways.len() {
            self.evaluate(y, |i| ways.part(k, i));
            matrix
                .iter_mut()
                .zip(rows)
                .for_each(|(entries, &row)| entries.push(self.values[row].tangent));
        }
        let (mut change, mut basis) = (vec![T::zero(); ways.len()], Vec::<Vec<T>>::new());
        for (mut entries, &row) in matrix.into_iter().zip(rows) {
            let (whole, left) =
                (dot(&entries, &entries).sqrt(), self.values[row].value + dot(&entries, &change));
            for unit in basis.iter().chain(&basis) {
                let along = dot(&entries, unit);
                entries.iter_mut().zip(unit).for_each(|(entry, &unit)| *entry -= along * unit);
            }
            let length = dot(&entries, &entries).sqrt();
            if length > whole * T::from_f64(100.0 * T::RESOLUTION) && (left / length).is_finite() {
                entries.iter_mut().for_each(|entry| *entry /= length);
                change
                    .iter_mut()
                    .zip(&entries)
                    .for_each(|(change, &unit)| *change -= left / length * unit);
                basis.push(entries);
            } else if (left + whole).is_nan() || left.abs() > whole * T::from_f64(CONVERGED) {
                return Err(row);
            }
        }
        Ok(change)
    }

    /// The Gauss-Newton iteration. If it fails, `y` stays as it was.
    fn meet(&mut self, y: &mut [T], rows: &[usize], ways: Ways<'_, T>) -> Result<(), usize> {
        let (mut trial, mut before) = (y.to_vec(), T::infinity());
        for _ in 0..MAX_ITERATIONS {
            let (amounts, mut size) = (self.least_change(&trial, rows, ways)?, T::zero());
            for i in 0..y.len() {
                let parts = amounts.iter().enumerate().map(|(k, &amount)| amount * ways.part(k, i));
                let change = parts.fold(T::zero(), |sum, part| sum + part);
                trial[i] += change * self.scales[i];
                size = size.max(
                    change.abs() * self.scales[i]
                        / self.cx.tolerance.at(&trial, i).max(self.scales[i]),
                );
            }
            // Rounding may keep it from the first test.
            if size <= T::from_f64(CONVERGED) || size <= T::one() && size + size > before {
                y.copy_from_slice(&trial);
                return Ok(());
            }
            before = size;
        }
        let failed = |&&row: &&usize| !self.values[row].value.is_zero();
        Err(*rows.iter().find(failed).unwrap_or(&rows[0]))
    }

    /// The state that impulses take `y` to, if they can meet the least deep invariants.
    fn kicked(&mut self, y: &[T]) -> Option<Vec<T>> {
        let (invariants, mut end) = (self.reduction.invariants, y.to_vec());
        let rows = Vec::from_iter((0..invariants.len()).filter(|&row| invariants[row].0 == 1));
        let impulses = core::mem::take(&mut self.impulses);
        self.meet(&mut end, &rows, Ways::Vectors(&impulses)).is_ok().then_some(end)
    }

    fn agree(&self, a: &[T], b: &[T]) -> bool {
        (0..a.len()).all(|i| self.is_near(i, a[i], b[i], ERRORS))
    }

    /// Whether two values of state `i` agree, as those that are given to a few digits have to.
    fn is_near(&self, i: usize, value: T, other: T, tolerances: f64) -> bool {
        (value - other).abs()
            <= T::from_f64(FEW_DIGITS) * other.abs() + T::from_f64(tolerances) * self.scales[i]
    }

    /// A state that is `given` stays as it is, to a few digits, unless it is 0 or algebraic.
    fn project(&mut self, y: &mut [T], is_given: bool) -> Result<(), usize> {
        let Reduction { invariants, states: depths } = self.reduction;
        for depth in (1..=invariants.iter().map(|each| each.0).max().unwrap_or(0)).rev() {
            if depth == 1
                && !self.impulses.is_empty()
                && let Some(end) = self.kicked(y).filter(|end| self.agree(y, end))
            {
                y.copy_from_slice(&end);
                break;
            }
            let rows = |most: usize| -> Vec<usize> {
                (0..invariants.len())
                    .filter(|&row| (depth..=most).contains(&invariants[row].0))
                    .collect()
            };
            let (own, start): (Vec<usize>, _) =
                ((0..y.len()).filter(|&i| depths[i] <= depth).collect(), y.to_vec());
            let is_open = |i: &usize| depths[*i] == 0 || start[*i].is_zero();
            let mut outcome = self.meet(y, &rows(depth), Ways::States(&own));
            if outcome.is_err() {
                outcome =
                    self.meet(y, &rows(usize::MAX), Ways::States(&Vec::from_iter(0..y.len())));
            }
            let is_kept = |i: usize| is_open(&i) || self.is_near(i, y[i], start[i], 1.0);
            if is_given && !(outcome.is_ok() && (0..y.len()).all(is_kept)) {
                y.copy_from_slice(&start);
                outcome = self.meet(
                    y,
                    &rows(depth),
                    Ways::States(&Vec::from_iter(own.iter().copied().filter(is_open))),
                );
            }
            outcome?;
        }
        Ok(())
    }
}

pub struct Routines<T: Real> {
    /// Puts the state on the invariants. It is told whether the user has given that state.
    pub project: fn(&mut Driver<'_, T>, bool) -> Result<(), Cause>,
    /// The same after a step, if that is needed.
    pub follow: fn(&mut Driver<'_, T>) -> Result<(), Cause>,
}

impl<T: Real> Routines<T> {
    pub const ALL: Self = Self { project, follow };
}

fn note_peaks<T: Real>(driver: &mut Driver<'_, T>) {
    driver.status.peaks.resize(driver.current.len(), T::zero());
    for (peak, y) in driver.status.peaks.iter_mut().zip(&*driver.current) {
        *peak = peak.max(y.abs());
    }
}

fn project<T: Real>(driver: &mut Driver<'_, T>, is_given: bool) -> Result<(), Cause> {
    if is_given {
        driver.status.peaks.clear();
    }
    note_peaks(driver);
    if driver.status.phase == Phase::Firing {
        return jumps::recover(driver);
    }
    let (t, reach) = (driver.clock.seen(), driver.clock.time_scale());
    let impulses =
        if is_given { Vec::new() } else { driver.method.impulses(((t, driver.current), reach))? };
    let cx = driver.method.context();
    let mut projection = Projection::new(&cx, t, &driver.status.peaks).with_impulses(impulses);
    let outcome = projection.project(driver.current, is_given);
    outcome.map_err(|row| Cause::OffInvariant(projection.reduction.invariants[row].1, is_given))
}

fn follow<T: Real>(driver: &mut Driver<'_, T>) -> Result<(), Cause> {
    note_peaks(driver);
    let cx = driver.method.context();
    if Projection::new(&cx, driver.clock.t, driver.current).has_drifted(driver.current) {
        project(driver, false)?;
        // Algebraic states that are off by more than their tolerance would fail every step. If they cannot
        // be mended, that step says why.
        _ = driver.method.make_consistent(
            driver.clock.seen(),
            driver.clock.time_scale(),
            driver.current,
        );
        driver
            .watcher
            .pass_over_drift(driver.method.context().model, (driver.clock.seen(), driver.current));
        // `Bdf` holds only differences, and after a restart its first steps would drift as far again.
        if !driver.abilities.is_polynomial {
            driver.status.phase = Phase::Fresh;
        }
    }
    Ok(())
}
