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
    scratch: VectorOf<M>,
}

impl<M: Model> Newton<M> {
    /// Whether the rows of M that are not zero can be given any values, which `masses` tells apart.
    fn has_independent_rows(
        &mut self,
        cx: &Context<M>,
        masses: &[M::Value],
        x: &mut [M::Value],
    ) -> bool {
        let wanted = |i: usize| masses[i] * irregular(i + 7);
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

/// `reach` is a signed length of time on the scale of the solve.
#[inline(never)]
pub fn make_consistent<M: Model>(
    cx: &mut Context<M>,
    t: M::Value,
    reach: M::Value,
    y: &mut [M::Value],
) -> Result<(), Cause> {
    let (n, jacobian) = (y.len(), cx.equations.new_jacobian()?);
    let vector = || VectorOf::<M>::filled(n, Zero::zero());
    let mut newton =
        Newton::<M> { lu: jacobian.new_lu(), jacobian, shift: Zero::zero(), scratch: vector() };
    let (mut step, mut trial, mut trial_step, mut masses) =
        (vector(), vector(), vector(), vector());
    (0..n).for_each(|i| trial[i] = irregular(i));
    cx.equations.mass_times::<Plain>(&trial, &mut masses);
    let lightest = masses
        .iter()
        .filter(|mass| !mass.is_zero())
        .fold(M::Value::infinity(), |least, mass| least.min(mass.abs()));
    let settled = (16.0 * M::Value::RESOLUTION / cx.tolerance.relative_accuracy()).max(1e-4);

    let (mut is_regular, vast) = (true, M::Value::RESOLUTION.powi(-2));
    for _ in 0..MOST_ITERATIONS {
        super::diagnosis::check_slope(cx, t, y, &mut step)?;
        cx.linearize::<Plain>((t, y), reach, &mut step, &mut newton.jacobian, None);
        let steepest = newton
            .jacobian
            .entries_mut()
            .iter()
            .fold(M::Value::zero(), |most, entry| most.max(entry.abs()));
        let rate = (steepest / lightest)
            .max(reach.abs().recip())
            .max(Real::from_f64(M::Value::TINY.sqrt()));
        let mut factor = |margin: f64| {
            newton.shift = rate * Real::from_f64(margin);
            cx.stats.factorizations += 1;
            newton.jacobian.factor::<Plain>(newton.shift, &mut newton.lu)
                && (margin < vast || newton.has_independent_rows(cx, &masses, &mut trial))
        };
        // The constraints can make rates far above any entry of J. But where rows of M cancel, too
        // large a σ rounds J away.
        is_regular = factor(vast) || factor(M::Value::RESOLUTION.cbrt().recip()) || factor(30.0);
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
        (!cx.equations.equation_text(i).is_empty(), masses[i].is_zero(), step[i].abs())
    };
    let worst =
        (0..n).reduce(|worst, i| if blame(&i) > blame(&worst) { i } else { worst }).unwrap_or(0);
    let equation = cx.equations.equation_text(worst);
    Err(if is_regular || masses[worst].is_zero() && !step[worst].is_zero() {
        Cause::Inconsistent(equation)
    } else {
        Cause::HigherIndex(equation)
    })
}
