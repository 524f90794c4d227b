//! A user's own Butcher table.

use crate::error::Cause;
use crate::methods::explicit::{Explicit, ExplicitTable, ExplicitWeights};
use crate::methods::fitness::ExplicitFamily;
use crate::methods::scheme::ExplicitKernel;
use crate::methods::weights::{MAX_STAGES, Tabulated};
use crate::methods::{Abilities, Algorithm};
use crate::model::{Equations, Model, Problem};
use crate::number::{Isa, Real};

/// An explicit Runge-Kutta method of your own, with at most 35 stages.
///
/// [`RungeKutta`] makes it a method that is compiled just as the built-in ones are. A table that
/// is not consistent fails to build.
///
/// ```
/// use ode_core::{ButcherTable, RungeKutta, prelude::*};
///
/// struct HeunEuler;
///
/// impl ButcherTable for HeunEuler {
///     const ORDER: usize = 2;
///     const C: &[f64] = &[0.0, 1.0];
///     const A: &[&[f64]] = &[&[], &[1.0]];
///     const B: &[f64] = &[0.5, 0.5];
///     const ERROR: Option<(usize, &[f64])> = Some((1, &[-0.5, 0.5]));
/// }
///
/// let decay = from_fn(|_t: f64, y: &f64, dy: &mut f64| *dy = -y);
/// let end = Ivp::new(&decay, 1.0, 0.0, 1.0).solve_end(RungeKutta(HeunEuler))?;
/// assert!((end.y - (-1f64).exp()).abs() < 1e-6);
/// # Ok::<(), Error>(())
/// ```
pub trait ButcherTable {
    /// The order of the method. Above 4, the driver steps onto sample times.
    const ORDER: usize;
    /// The time of each stage, as a fraction of the step.
    const C: &'static [f64];
    /// The strictly lower triangle: row `i` has `i` entries.
    const A: &'static [&'static [f64]];
    /// The weights of the solution.
    const B: &'static [f64];
    /// The order of an embedded solution, and `B` less its weights. Without it, steps are fixed.
    const ERROR: Option<(usize, &'static [f64])> = None;
}

/// The method that a [`ButcherTable`] describes.
///
/// ```
/// use ode_core::{ButcherTable, RungeKutta, prelude::*};
///
/// struct MyMidpoint;
///
/// impl ButcherTable for MyMidpoint {
///     const ORDER: usize = 2;
///     const C: &[f64] = &[0.0, 0.5];
///     const A: &[&[f64]] = &[&[], &[0.5]];
///     const B: &[f64] = &[0.0, 1.0];
/// }
///
/// let decay = from_fn(|_t: f64, y: &f64, dy: &mut f64| *dy = -y);
/// assert_eq!(Ivp::new(&decay, 1.0, 0.0, 1.0).n_steps(1).solve_end(RungeKutta(MyMidpoint))?.y, 0.5);
/// # Ok::<(), Error>(())
/// ```
#[derive(Clone, Copy, Debug, Default)]
pub struct RungeKutta<B>(pub B);

const fn sums_to(weights: &[f64], total: f64) -> bool {
    let (mut sum, mut size, mut j) = (0.0, 1.0, 0);
    while j < weights.len() {
        (sum, size, j) = (sum + weights[j], size + weights[j].abs(), j + 1);
    }
    (sum - total).abs() <= 1e-7 * size
}

/// Whether the last stage is f at the end of the step.
const fn ends_on_last_stage<B: ButcherTable>() -> bool {
    let last = B::B.len() - 1;
    let mut j = 0;
    while j < last && B::A[last][j] == B::B[j] {
        j += 1;
    }
    last > 0 && j == last && B::B[last] == 0.0
}

const fn checked<B: ButcherTable>() -> ExplicitTable {
    let stages = B::B.len();
    assert!(0 < stages && stages < MAX_STAGES, "a Butcher table must have 1 to 35 stages");
    assert!(B::C.len() == stages && B::A.len() == stages, "`A`, `B` and `C` must be equally long");
    assert!(sums_to(B::B, 1.0), "`B` must sum to 1");
    let mut i = 0;
    while i < stages {
        assert!(B::A[i].len() == i, "row i of `A` must have i entries");
        assert!(sums_to(B::A[i], B::C[i]), "each row of `A` must sum to its entry of `C`");
        i += 1;
    }
    let (error_order, error): (usize, &[f64]) = match B::ERROR {
        Some((order, weights)) => {
            assert!(
                order > 0 && weights.len() == stages,
                "`ERROR` needs an order, and a weight for each stage"
            );
            assert!(sums_to(weights, 0.0), "the weights of `ERROR` must sum to 0");
            (order, weights)
        }
        None => (0, &[]),
    };
    let endpoint = if ends_on_last_stage::<B>() { stages - 1 } else { stages };
    let b = B::B.split_at(endpoint).0;
    let values = ExplicitWeights { c: B::C, a: B::A, b, error, extrapolated: &[], dense: &[] };
    ExplicitTable { order: B::ORDER, error_order, stages, endpoint, values, tails: None }
}

impl<B: ButcherTable> RungeKutta<B> {
    const CHECKED: &'static ExplicitTable = &checked::<B>();
}

impl<B: ButcherTable> Tabulated<ExplicitTable> for RungeKutta<B> {
    const TABLE: Option<&'static ExplicitTable> = Some(Self::CHECKED);
}

type TableKernel<E, I, U> =
    ExplicitKernel<E, I, Explicit<<E as Equations>::Value>, U, { MAX_STAGES + 3 }>;

impl<T: Real, B: ButcherTable> Algorithm<T> for RungeKutta<B> {
    type Family = ExplicitFamily;
    const ABILITIES: Abilities = Self::CHECKED.abilities::<T>();
    type Kernel<M: Model<Value = T>, I: Isa> = TableKernel<M, I, Self>;

    #[inline(always)]
    fn kernel<M: Model<Value = T>, I: Isa>(
        self,
        problem: &Problem<M>,
    ) -> Result<Self::Kernel<M, I>, Cause> {
        Ok(ExplicitKernel::new(problem, Explicit::new(Self::CHECKED)))
    }

    crate::methods::catalog::in_lanes!(TableKernel<M, I, Self>, |problem| Ok(ExplicitKernel::new(problem, Explicit::new(Self::CHECKED))));
}
