//! The Gragg-Bulirsch-Stoer method: midpoint rules with 2, 4, 6, … substeps, extrapolated to none.
//!
//! The control of order and step follows Hairer, Nørsett and Wanner, Solving ODEs I, section II.9.

use core::ops::Range;

use super::kernel::hermite;
use super::scheme::{ExplicitScheme, Scheme};
use super::weights::Tabulated;
use crate::control::step_factor;
use crate::model::{Context, Rhs, Step, Verdict};
use crate::number::{Isa, Number, Real, all_finite};
use crate::storage::Workspace;

const MAX_COLUMNS: usize = 14;
/// At long steps the last two columns agree better with each other than with the solution.
const CAUTION: f64 = 8.0;

/// The vectors that it works in: the interpolant, f at both ends, four to spare, and the tableau.
pub const EXTRAPOLATION_ROWS: usize = 8 + MAX_COLUMNS;

pub struct Extrapolation {
    /// The number of midpoint rules that is expected to be enough.
    columns: usize,
    max_columns: usize,
}

/// The evaluations that this many columns take.
fn cost(columns: usize) -> f64 {
    (1 + columns * (columns + 1)) as f64
}

/// Runs the midpoint rule with `2 · columns` substeps from where the derivative is `start`, and
/// extrapolates with it. `tableau` is the newest row of the tableau, as changes of the state.
#[inline(always)]
fn add_column<I: Isa, T: Real>(
    cx: &mut Context<'_, T, impl Rhs<T> + ?Sized>,
    (step, y, start): (&Step<T>, &[T], &[T]),
    (tableau, mut work): (&mut [T], Workspace<'_, T>),
    columns: usize,
) {
    let (n, count) = (y.len(), |k: usize| T::from_f64(k as f64));
    let (before, now, point, f) = (work.row(), work.row(), work.row(), work.row());
    let h = step.h / count(2 * columns);
    for i in 0..n {
        (before[i], now[i]) = (T::zero(), h * start[i]);
    }
    for substep in 1..=2 * columns {
        let is_last = substep == 2 * columns;
        for i in 0..n {
            point[i] = y[i] + now[i];
        }
        cx.rhs(if is_last { step.end } else { step.t + count(substep) * h }, point, f);
        for i in 0..if is_last { 0 } else { n } {
            (before[i], now[i]) = (now[i], I::fma(h + h, f[i], before[i]));
        }
    }
    for i in 0..n {
        now[i] = I::fma(h, f[i], before[i] + now[i]) * Real::from_f64(0.5);
    }
    for (k, row) in tableau.chunks_exact_mut(n.max(1)).enumerate().take(columns - 1) {
        let coarse = (columns - k - 1).pow(2);
        let weight = count(coarse) / count(columns * columns - coarse);
        for i in 0..n {
            (row[i], now[i]) = (now[i], I::fma(now[i] - row[i], weight, now[i]));
        }
    }
    tableau[(columns - 1) * n..][..n].copy_from_slice(now);
}

impl Extrapolation {
    pub fn new<T: Real>(accuracy: f64) -> Self {
        // Each column amplifies rounding errors about twofold, so narrow types get fewer.
        let max_columns = ((4.0 - f64::rough_log2(T::RESOLUTION) / 10.0) as usize).min(MAX_COLUMNS);
        // ODEX starts from 1.5 − 0.6 log₁₀ rtol.
        let columns = 1.5 - 0.18 * f64::rough_log2(accuracy);
        Self { columns: (columns as usize).clamp(3, max_columns - 1), max_columns }
    }

    /// Chooses the columns of the next step, and its length, from the last two step factors.
    fn reconsider(&mut self, columns: usize, [lower, own]: [f64; 2], may_grow: bool) -> f64 {
        let (work_below, work) = (cost(columns - 1) / lower, cost(columns) / own);
        let chosen = if columns > 3 && work_below < 0.8 * work {
            columns - 1
        } else {
            columns + usize::from(may_grow && work < 0.9 * work_below)
        };
        self.columns = chosen.clamp(3, self.max_columns - 1);
        if self.columns < columns { lower } else { own * cost(self.columns) / cost(columns) }
    }
}

impl<T> Scheme<T> for Extrapolation {
    type Table = ();

    fn rows(&self) -> usize {
        EXTRAPOLATION_ROWS - MAX_COLUMNS + self.max_columns
    }

    fn coefficient_rows(&self) -> Range<usize> {
        0..2
    }

    fn error_order(&self) -> usize {
        2 * self.columns - 2
    }

    fn needs_defect_control(&self) -> bool {
        true
    }
}

impl<T: Real> ExplicitScheme<T> for Extrapolation {
    #[inline(always)]
    fn attempt<I: Isa, U: Tabulated<Self::Table>>(
        &mut self,
        cx: &mut Context<'_, T, impl Rhs<T> + ?Sized>,
        mut work: Workspace<'_, T>,
        step: &Step<T>,
        y: &[T],
        next: &mut [T],
    ) -> Verdict<T> {
        let n = cx.len;
        let (y, next, _, start, end) =
            (&y[..n], &mut next[..n], work.rows(2), work.row(), work.row());
        let tableau = work.rows(self.max_columns);
        if step.fresh {
            cx.rhs(step.t, y, start);
        } else if step.advanced {
            start.copy_from_slice(end);
        }
        let (mut factors, mut columns, mut accepted) = ([f64::MIN_POSITIVE; 2], 0, false);
        while !accepted && columns <= self.columns {
            columns += 1;
            add_column::<I, T>(cx, (step, y, start), (tableau, work.rest()), columns);
            let newest = &tableau[(columns - 1) * n..][..n];
            for i in 0..n {
                next[i] = y[i] + newest[i];
            }
            if !cx.adaptive || columns == 1 {
                accepted = columns == self.columns;
                continue;
            }
            let difference = cx.tolerance.mean_square_of::<I, T>(
                y,
                next,
                #[inline(always)]
                |i| newest[i] - tableau[(columns - 2) * n + i],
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
            cx.rhs(step.end, next, end);
        }
        if !cx.adaptive {
            return Verdict::fixed(true);
        }
        let accepted = accepted && all_finite::<I, _>(end);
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
    fn interpolate<I: Isa, U: Tabulated<Self::Table>>(
        &mut self,
        _: &mut Context<'_, T, impl Rhs<T> + ?Sized>,
        mut work: Workspace<'_, T>,
        step: &Step<T>,
        y: &[T],
        next: &[T],
    ) {
        let (coefficients, start, end) = (work.rows(2), work.row(), work.row());
        hermite(step.h, [y, next], [start, end], coefficients);
    }
}
