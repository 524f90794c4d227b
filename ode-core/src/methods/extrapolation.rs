//! The Gragg-Bulirsch-Stoer method: midpoint rules with 2, 4, 6, … substeps, extrapolated to none.
//!
//! The control of order and step follows Hairer, Nørsett and Wanner, Solving ODEs I, section II.9.

use core::marker::PhantomData;

use num_traits::Zero;

use super::kernel::{Abilities, Kernel, hermite};
use crate::control::step_factor;
use crate::model::{Context, Model, Step, VectorOf, Verdict};
use crate::number::{Isa, Number, Precision, Real, all_finite};
use crate::storage::{Buffer, Rows};

const MAX_COLUMNS: usize = 14;
/// At long steps the last two columns agree better with each other than with the solution.
const CAUTION: f64 = 8.0;

pub struct Extrapolation<M: Model, I> {
    /// The newest row of the tableau, as changes of the state.
    tableau: Rows<M::Size, M::Value, MAX_COLUMNS>,
    /// The number of midpoint rules that is expected to be enough.
    columns: usize,
    most_columns: usize,
    slopes: [VectorOf<M>; 2],
    work: [VectorOf<M>; 4],
    coefficients: Rows<M::Size, M::Value, 2>,
    isa: PhantomData<I>,
}

/// The evaluations that this many columns take.
fn cost(columns: usize) -> f64 {
    (1 + columns * (columns + 1)) as f64
}

impl<M: Model, I: Isa> Extrapolation<M, I> {
    #[inline(always)]
    pub fn new(cx: &Context<M>) -> Self {
        let n = cx.equations.len();
        let vector = |_| Buffer::filled(n, Zero::zero());
        // Each column amplifies rounding errors about twofold, so narrow types get fewer.
        let most_columns =
            ((4.0 - f64::rough_log2(M::Value::RESOLUTION) / 10.0) as usize).min(MAX_COLUMNS);
        let columns = 1.5 - 0.18 * f64::rough_log2(cx.tolerance.relative_accuracy());
        Self {
            tableau: Buffer::filled(most_columns * n, Zero::zero()),
            columns: (columns as usize).clamp(3, most_columns - 1),
            most_columns,
            slopes: core::array::from_fn(vector),
            work: core::array::from_fn(vector),
            coefficients: Buffer::filled(2 * n, Zero::zero()),
            isa: PhantomData,
        }
    }

    /// Runs the midpoint rule with `2 · columns` substeps, and extrapolates with it.
    #[inline(always)]
    fn add_column(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        columns: usize,
    ) {
        let (n, count) = (y.len(), |k: usize| M::Value::from_f64(k as f64));
        let [before, now, point, slope] = self.work.each_mut().map(|vector| &mut vector[..n]);
        let h = step.h / count(2 * columns);
        for i in 0..n {
            (before[i], now[i]) = (Zero::zero(), h * self.slopes[0][i]);
        }
        for substep in 1..=2 * columns {
            let is_last = substep == 2 * columns;
            for i in 0..n {
                point[i] = y[i] + now[i];
            }
            cx.rhs::<I>(if is_last { step.end } else { step.t + count(substep) * h }, point, slope);
            for i in 0..if is_last { 0 } else { n } {
                (before[i], now[i]) = (now[i], I::fma(h + h, slope[i], before[i]));
            }
        }
        for i in 0..n {
            now[i] = I::fma(h, slope[i], before[i] + now[i]) * Real::from_f64(0.5);
        }
        for (k, row) in self.tableau.chunks_exact_mut(n.max(1)).enumerate().take(columns - 1) {
            let coarse = (columns - k - 1).pow(2);
            let weight = count(coarse) / count(columns * columns - coarse);
            for i in 0..n {
                (row[i], now[i]) = (now[i], I::fma(now[i] - row[i], weight, now[i]));
            }
        }
        self.tableau[(columns - 1) * n..][..n].copy_from_slice(now);
    }

    /// Chooses the columns of the next step, and its length, from the last two step factors.
    fn reconsider(&mut self, columns: usize, [lower, own]: [f64; 2], may_grow: bool) -> f64 {
        let (work_below, work) = (cost(columns - 1) / lower, cost(columns) / own);
        let chosen = if columns > 3 && work_below < 0.8 * work {
            columns - 1
        } else {
            columns + usize::from(may_grow && work < 0.9 * work_below)
        };
        self.columns = chosen.clamp(3, self.most_columns - 1);
        if self.columns < columns { lower } else { own * cost(self.columns) / cost(columns) }
    }
}

impl<M: Model, I: Isa> Kernel<M> for Extrapolation<M, I> {
    const ABILITIES: Abilities = Abilities {
        is_polynomial: false,
        adaptive: true,
        interpolates: false,
        explicit: true,
        resolution: 0.0,
    };

    fn error_order(&self) -> usize {
        2 * self.columns - 2
    }

    #[inline(always)]
    fn attempt(
        &mut self,
        cx: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        let n = cx.equations.len();
        let (y, next) = (&y[..n], &mut next[..n]);
        if step.fresh {
            cx.rhs::<I>(step.t, y, &mut self.slopes[0]);
        } else if step.advanced {
            self.slopes.swap(0, 1);
        }
        let (mut factors, mut columns, mut accepted) = ([f64::MIN_POSITIVE; 2], 0, false);
        while !accepted && columns <= self.columns {
            columns += 1;
            self.add_column(cx, step, y, columns);
            let newest = &self.tableau[(columns - 1) * n..][..n];
            for i in 0..n {
                next[i] = y[i] + newest[i];
            }
            if !cx.adaptive || columns == 1 {
                accepted = columns == self.columns;
                continue;
            }
            let difference = cx.tolerance.mean_square_of::<I>(
                y,
                next,
                #[inline(always)]
                |i| newest[i] - self.tableau[(columns - 2) * n + i],
            );
            let error = difference.as_f64() * CAUTION * CAUTION;
            factors = [factors[1], step_factor(error, 2 * columns - 2).clamp(0.1, 5.0)];
            accepted = error <= 1.0 && columns + 1 >= self.columns;
            // The columns that are left can gain only so much.
            let hope = (columns + 1..=self.columns + 1).map(|k| k.pow(4) as f64).product::<f64>();
            if columns + 1 >= self.columns && error > hope || error.is_nan() {
                break;
            }
        }
        if accepted {
            cx.rhs::<I>(step.end, next, &mut self.slopes[1]);
        }
        if !cx.adaptive {
            return Verdict::fixed(true);
        }
        let accepted = accepted && all_finite::<I, _>(&self.slopes[1][..n]);
        let may_grow = accepted && (step.fresh || step.advanced);
        let factor = self.reconsider(columns, factors, may_grow);
        let most = if may_grow {
            5.0
        } else if accepted {
            1.0
        } else {
            0.7
        };
        Verdict { accepted, factor: Real::from_f64(factor.min(most)) }
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        _: &mut Context<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &[M::Value],
    ) {
        hermite(step.h, [y, next], [&self.slopes[0], &self.slopes[1]], &mut self.coefficients);
    }

    #[inline(always)]
    fn needs_defect_control(&self) -> bool {
        !<Self as Kernel<M>>::ABILITIES.interpolates
    }

    #[inline(always)]
    fn coefficients(&mut self, _: usize) -> &mut [M::Value] {
        &mut self.coefficients
    }
}
