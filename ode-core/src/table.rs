//! Measured data as a function.

use alloc::vec::Vec;

use crate::error::{Cause, Error};
use crate::number::Real;

/// A function through measured points, for a system's `input`.
///
/// Outside its times, it keeps its first or last value. It has a corner or a jump in curvature at
/// each point, so give [`Table::times`] to [`Ivp::stops`](crate::Ivp::stops) for full accuracy.
///
/// ```
/// use ode_core::{Table, prelude::*};
///
/// system! { struct Tank { input inflow; state volume = 0; dvolume/dt = inflow(t); } }
///
/// let gauge = Table::linear([0.0, 1.0, 3.0], [0.0, 2.0, 0.0])?;
/// let tank = Tank { inflow: gauge.as_fn() };
/// let end = tank.ivp(0.0, 3.0).stops(gauge.times()).solve_end(Auto)?;
/// assert!((end.y.volume - 3.0).abs() < 1e-12);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Debug, PartialEq)]
pub struct Table<T = f64> {
    times: Vec<T>,
    values: Vec<T>,
    /// The slope at each point, or none for straight lines.
    slopes: Vec<T>,
}

impl<T: Real> Table<T> {
    /// Straight lines between the points.
    ///
    /// # Errors
    ///
    /// Unless there are as many times as values, at least one, all finite, and the times increase.
    pub fn linear(times: impl Into<Vec<T>>, values: impl Into<Vec<T>>) -> Result<Self, Error> {
        let table = Self { times: times.into(), values: values.into(), slopes: Vec::new() };
        table
            .check()
            .map_err(|cause| Error::new(cause, table.times.first().map_or(0.0, |t| t.as_f64())))?;
        Ok(table)
    }

    /// A curve with a continuous slope that never overshoots the data (Fritsch and Butland, 1984).
    ///
    /// # Errors
    ///
    /// As for [`Table::linear`].
    pub fn monotone_cubic(
        times: impl Into<Vec<T>>,
        values: impl Into<Vec<T>>,
    ) -> Result<Self, Error> {
        let mut table = Self::linear(times, values)?;
        if table.times.len() > 2 {
            table.slopes = (0..table.times.len()).map(|k| table.slope_at(k)).collect();
        }
        Ok(table)
    }

    fn check(&self) -> Result<(), Cause> {
        if self.times.len() != self.values.len() {
            return Err(Cause::Length(
                "the table's list of values",
                self.values.len(),
                self.times.len(),
            ));
        } else if self.times.is_empty() {
            return Err(Cause::Input("a table needs at least one point"));
        }
        for (k, (&t, &value)) in self.times.iter().zip(&self.values).enumerate() {
            if !t.is_finite() || !value.is_finite() {
                return Err(Cause::TablePoint(k, [t.as_f64(), value.as_f64()], "is not finite"));
            } else if k > 0 && t <= self.times[k - 1] {
                let complaint = "is no later than the one before; the times must be sorted and strictly increasing";
                return Err(Cause::TablePoint(k, [t.as_f64(), value.as_f64()], complaint));
            }
        }
        Ok(())
    }

    /// The length and the slope of the line from point `k`.
    fn chord(&self, k: usize) -> (T, T) {
        let length = self.times[k + 1] - self.times[k];
        (length, (self.values[k + 1] - self.values[k]) / length)
    }

    fn slope_at(&self, k: usize) -> T {
        let (last, three) = (self.times.len() - 1, T::from_f64(3.0));
        let chords = if k == 0 {
            [0, 1]
        } else if k == last {
            [last - 1, last - 2]
        } else {
            [k - 1, k]
        };
        let [(near_length, near), (far_length, far)] = chords.map(|chord| self.chord(chord));
        if k == 0 || k == last {
            let slope = near + (near - far) * near_length / (near_length + far_length);
            return if slope * near.signum() <= T::zero() {
                T::zero()
            } else {
                slope.abs().min(three * near.abs()).copysign(near)
            };
        }
        if near.is_zero() || far.is_zero() || near.signum() != far.signum() {
            return T::zero();
        }
        let (near_weight, far_weight) =
            (near_length + far_length + far_length, near_length + near_length + far_length);
        (near_weight + far_weight) / (near_weight / near + far_weight / far)
    }

    /// The value at `t`.
    pub fn at(&self, t: T) -> T {
        let next = self.times.partition_point(|&time| time <= t);
        if next == 0 || next == self.times.len() {
            return if t.is_nan() { t } else { self.values[next.saturating_sub(1)] };
        }
        let (k, (length, chord)) = (next - 1, self.chord(next - 1));
        let (elapsed, theta) = (t - self.times[k], (t - self.times[k]) / length);
        let bend = match self.slopes.get(k..=next) {
            Some(&[start, end]) => {
                (T::one() - theta) * ((start - chord) * (T::one() - theta) - (end - chord) * theta)
            }
            _ => T::zero(),
        };
        self.values[k] + elapsed * (chord + bend)
    }

    /// The times of the points.
    pub fn times(&self) -> &[T] {
        &self.times
    }

    /// The table as a closure that borrows it.
    pub fn as_fn(&self) -> impl Fn(T) -> T + Copy {
        |t| self.at(t)
    }

    /// The table as a closure that owns it.
    pub fn into_fn(self) -> impl Fn(T) -> T + Clone {
        move |t| self.at(t)
    }
}
