//! Moves the algebraic states of a DAE until its constraints hold.
//!
//! The change has to lie in the null space of M, which need not be spanned by single states. With
//! σ far above every rate of the system, P = (σM − J)⁻¹σM nearly keeps a differential direction
//! and exactly removes an algebraic one. So a few passes of I − P leave the algebraic part of a
//! Newton step, and only the factorisation that every implicit method uses is needed.

use num_traits::{Float, One, Zero};

use crate::error::Cause;
use crate::linear::Linear;
use crate::methods::Context;
use crate::model::{Model, VectorOf};
use crate::number::{Plain, Precision, Real, irregular};
use crate::storage::Buffer;

const MOST_ITERATIONS: usize = 100;
const MOST_HALVINGS: usize = 60;
const FILTER_PASSES: usize = 4;

struct Newton<M: Model> {
    jacobian: M::Jacobian,
    lu: <M::Jacobian as Linear<M::Value>>::Lu,
    shift: M::Value,
    /// Which rows have a mass, and about how large.
    masses: VectorOf<M>,
    scratch: VectorOf<M>,
}

impl<M: Model> Newton<M> {
    fn new(cx: &Context<M>) -> Result<Self, Cause> {
        let (jacobian, mut scratch) =
            (cx.equations.new_jacobian()?, VectorOf::<M>::filled(cx.equations.len(), Zero::zero()));
        let mut masses = scratch.clone();
        scratch.iter_mut().enumerate().for_each(|(i, x)| *x = irregular(i));
        cx.equations.mass_times::<Plain>(&scratch, &mut masses);
        Ok(Self { lu: jacobian.new_lu(), jacobian, shift: Zero::zero(), masses, scratch })
    }

    /// Factors with a σ far above every rate, and says whether that could be done.
    fn factor(&mut self, cx: &mut Context<M>, reach: M::Value, spare: &mut [M::Value]) -> bool {
        let lightest = self
            .masses
            .iter()
            .filter(|mass| !mass.is_zero())
            .fold(M::Value::infinity(), |least, mass| least.min(mass.abs()));
        let steepest = self
            .jacobian
            .entries_mut()
            .iter()
            .fold(M::Value::zero(), |most, entry| most.max(entry.abs()));
        let rate = (steepest / lightest)
            .max(reach.abs().recip())
            .max(Real::from_f64(M::Value::TINY.sqrt()));
        // The constraints can make rates far above any entry of J. But where rows of M cancel, too
        // large a σ rounds J away.
        let vast = M::Value::RESOLUTION.powi(-2);
        [vast, M::Value::RESOLUTION.cbrt().recip(), 30.0].into_iter().any(|margin| {
            self.shift = rate * Real::from_f64(margin);
            cx.stats.factorizations += 1;
            self.jacobian.factor::<Plain>(self.shift, &mut self.lu)
                && (margin < vast || self.has_independent_rows(cx, spare))
        })
    }

    /// Whether the rows of M that are not zero can be given any values.
    fn has_independent_rows(&mut self, cx: &Context<M>, x: &mut [M::Value]) -> bool {
        let wanted = |i: usize| self.masses[i] * irregular(i + 7);
        (0..x.len()).for_each(|i| x[i] = wanted(i));
        self.jacobian.solve::<Plain>(&mut self.lu, x);
        cx.equations.mass_times::<Plain>(x, &mut self.scratch);
        let slack = M::Value::from_f64(M::Value::RESOLUTION.cbrt());
        (0..x.len())
            .all(|i| (self.shift * self.scratch[i] - wanted(i)).abs() <= slack * wanted(i).abs())
    }

    /// Turns a value of f into the algebraic part of its Newton step, and gives the size of that.
    fn correct(&mut self, cx: &Context<M>, y: &[M::Value], f: &mut [M::Value]) -> f64 {
        self.jacobian.solve::<Plain>(&mut self.lu, f);
        for _ in 0..FILTER_PASSES {
            cx.equations.mass_times::<Plain>(f, &mut self.scratch);
            self.jacobian.solve::<Plain>(&mut self.lu, &mut self.scratch);
            f.iter_mut()
                .zip(self.scratch.iter())
                .for_each(|(x, &differential)| *x -= self.shift * differential);
        }
        let scaled = |i: usize| (f[i] / cx.tolerance.scale::<Plain>(i, y[i].abs())).abs().as_f64();
        (0..y.len())
            .map(scaled)
            .fold(0.0, |most, size| if size > most || size.is_nan() { size } else { most })
    }
}

/// Turns f into y′, for the algebraic states too.
#[inline(never)]
pub fn slope_from<M: Model>(
    cx: &mut Context<M>,
    at: (M::Value, &[M::Value]),
    reach: M::Value,
    f: &mut [M::Value],
) -> Result<(), Cause> {
    let mut newton = Newton::new(cx)?;
    let (mut unused, mut by_time) = (newton.scratch.clone(), newton.scratch.clone());
    cx.linearize::<Plain>(
        at,
        reach * Real::from_f64(1e-3),
        &mut unused,
        &mut newton.jacobian,
        Some(&mut by_time),
    );
    if !newton.factor(cx, reach, &mut unused) {
        return Err(Cause::HigherIndex(cx.equations.equation_text(0)));
    }
    newton.jacobian.solve::<Plain>(&mut newton.lu, f);
    f.iter_mut().for_each(|x| *x *= newton.shift);
    cx.equations.mass_times::<Plain>(f, &mut unused);
    (0..f.len()).for_each(|i| f[i] = newton.shift * unused[i] + by_time[i]);
    newton.jacobian.solve::<Plain>(&mut newton.lu, f);
    Ok(())
}

/// `reach` is a signed length of time on the scale of the solve.
#[inline(never)]
pub fn make_consistent<M: Model>(
    cx: &mut Context<M>,
    t: M::Value,
    reach: M::Value,
    y: &mut [M::Value],
) -> Result<(), Cause> {
    let (n, mut newton, mut is_regular) = (y.len(), Newton::new(cx)?, true);
    let [mut step, mut trial, mut trial_step] = core::array::from_fn(|_| newton.scratch.clone());
    let settled = (16.0 * M::Value::RESOLUTION / cx.tolerance.relative_accuracy()).max(1e-4);
    for _ in 0..MOST_ITERATIONS {
        super::diagnosis::check_slope(cx, t, y, &mut step)?;
        cx.linearize::<Plain>((t, y), reach, &mut step, &mut newton.jacobian, None);
        is_regular = newton.factor(cx, reach, &mut trial);
        let size = if is_regular { newton.correct(cx, y, &mut step) } else { f64::NAN };
        if size <= settled {
            return Ok(());
        }
        // A step is good if the same factors would call for a shorter one after it.
        let mut damping = M::Value::one();
        let has_improved = size.is_finite()
            && (0..MOST_HALVINGS).any(|_| {
                (0..n).for_each(|i| trial[i] = y[i] + damping * step[i]);
                damping *= Real::from_f64(0.5);
                cx.rhs::<Plain>(t, &trial, &mut trial_step);
                newton.correct(cx, y, &mut trial_step) < size
            });
        if !has_improved {
            if size <= 1.0 {
                return Ok(());
            }
            break;
        }
        y.copy_from_slice(&trial);
    }
    cx.rhs::<Plain>(t, y, &mut step);
    let blame = |&i: &usize| {
        (!cx.equations.equation_text(i).is_empty(), newton.masses[i].is_zero(), step[i].abs())
    };
    let worst =
        (0..n).reduce(|worst, i| if blame(&i) > blame(&worst) { i } else { worst }).unwrap_or(0);
    let equation = cx.equations.equation_text(worst);
    Err(if is_regular || newton.masses[worst].is_zero() && !step[worst].is_zero() {
        Cause::Inconsistent(equation)
    } else {
        Cause::HigherIndex(equation)
    })
}
