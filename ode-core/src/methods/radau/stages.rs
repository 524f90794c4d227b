//! The stages of a Radau method, held in SIMD lanes, and the Newton iteration on them.
//!
//! The iteration works on *modes*, in which the stages decouple into one real system and
//! (S − 1)/2 complex ones (Hairer and Wanner, Solving ODEs II, section IV.8).

use super::RadauTable;
use crate::methods::weights::{Row, row};
use crate::model::{Context, StageShifts, Step};
use crate::number::{Complex, Field, Isa, Lanes, Number, Real, WIDTH, accumulate, closure};
use crate::storage::Workspace;

pub const MAX_STAGES: usize = 7;
/// The sets of lanes that those fill.
pub const GROUPS: usize = MAX_STAGES.div_ceil(WIDTH);
/// The vectors that it works in: of lanes, of complex lanes, and of reals.
pub const LANE_ROWS: usize = 3 * GROUPS + 1;
pub const MODE_ROWS: usize = 2;
pub const STAGE_ROWS: usize = 3;

pub struct Stages<'a, T, L> {
    pub table: &'static RadauTable,
    /// Each stage less the state at the start of the step.
    increments: &'a mut [L],
    /// The increments of the last accepted step.
    previous: &'a mut [L],
    /// f at each stage.
    f: &'a mut [L],
    points: &'a mut [L],
    modes: &'a mut [Complex<L>],
    correction: &'a mut [Complex<L>],
    /// The last increment, as the polynomial and as the chord foresaw it.
    guesses: [&'a mut [T]; 2],
    /// f at the last stage, before the last correction.
    pub end_f: &'a mut [T],
}

#[inline(always)]
pub fn weights_in_lanes<L: Lanes>(row: Row, group: usize) -> L {
    let first = group * WIDTH;
    L::pack([row.get(first), row.get(first + 1), row.get(first + 2), row.get(first + 3)])
}

/// Σ aⱼ bⱼ over the first `count` of `factors`, as two interleaved sums.
#[inline(always)]
fn sum_of<I: Isa, L: Lanes>(count: usize, factors: impl Fn(usize) -> (L, L)) -> L {
    let (mut even, mut odd) = (L::constant(-0.0), L::constant(-0.0));
    for j in 0..count {
        let (a, b) = factors(j);
        if j % 2 == 0 { even = I::fma(a, b, even) } else { odd = I::fma(a, b, odd) }
    }
    even + odd
}

#[inline(always)]
fn stage<L: Lanes>(rows: &[L], n: usize, i: usize, j: usize) -> L::Scalar {
    rows[j / WIDTH * n + i].lanes()[j % WIDTH]
}

/// The change of basis from stages to modes, or back, with the weights of each in lanes.
struct Transform<L> {
    weights: [[L; 2]; MAX_STAGES],
    stages: usize,
}

impl<L: Lanes> Transform<L> {
    #[inline(always)]
    fn new(stages: usize, row: impl Fn(usize) -> Row) -> Self {
        let mut weights = [[L::constant(0.0); 2]; MAX_STAGES];
        for j in 0..stages {
            weights[j] = [weights_in_lanes(row(j), 0), weights_in_lanes(row(j), 1)];
        }
        Self { weights, stages }
    }

    #[inline(always)]
    fn of_stages(table: &RadauTable) -> Self {
        Self::new(
            table.stages(),
            #[inline(always)]
            |j| row!(table, to_modes[j]),
        )
    }

    #[inline(always)]
    fn of_modes(table: &RadauTable) -> Self {
        Self::new(
            table.stages(),
            #[inline(always)]
            |k| row!(table, to_stages[k]),
        )
    }

    #[inline(always)]
    fn modes<I: Isa>(&self, rows: &[L], n: usize, i: usize) -> Complex<L> {
        let part = closure(
            #[inline(always)]
            |part: usize| {
                sum_of::<I, L>(
                    self.stages,
                    #[inline(always)]
                    |j| (L::splat(stage(rows, n, i, j)), self.weights[j][part]),
                )
            },
        );
        Complex { re: part(0), im: part(1) }
    }

    #[inline(always)]
    fn stages<I: Isa>(&self, modes: &Complex<L>, group: usize) -> L {
        sum_of::<I, L>(
            self.stages,
            #[inline(always)]
            |k| {
                let part = if k > 0 && k % 2 == 0 { &modes.im } else { &modes.re };
                (L::splat(part.lanes()[k.div_ceil(2)]), self.weights[k][group])
            },
        )
    }
}

/// The weight of each stage in the collocation polynomial at `theta`.
#[inline(always)]
fn basis<V: Number>(table: &RadauTable, theta: V) -> [V; MAX_STAGES] {
    let (c, leading) = (row!(table, c), row!(table, leading));
    let mut weights = [theta; MAX_STAGES];
    let (mut before, mut after) = (theta, V::constant(1.0));
    for j in 0..c.values.len() {
        weights[j] = before * leading.get(j);
        before = before * (theta - c.get(j));
    }
    for j in (0..c.values.len()).rev() {
        weights[j] = weights[j] * after;
        after = after * (theta - c.get(j));
    }
    weights
}

/// Moves the last step's polynomial to the nodes of another order.
pub fn resample<L: Lanes>(previous: &mut [L], from: &RadauTable, to: &RadauTable) {
    let (n, zero) = (previous.len() / GROUPS, L::Scalar::constant(0.0));
    let mut weights = [[zero; MAX_STAGES]; MAX_STAGES];
    for k in 0..to.stages() {
        weights[k] = basis(from, row!(to, c).get(k));
    }
    for i in 0..n {
        let mut values = [zero; MAX_STAGES];
        for j in 0..from.stages() {
            (0..to.stages()).for_each(|k| values[k] += weights[k][j] * stage(previous, n, i, j));
        }
        (0..to.stages())
            .for_each(|k| previous[k / WIDTH * n + i].lanes_mut()[k % WIDTH] = values[k]);
    }
}

impl<'a, T: Real, L: Lanes<Scalar = T>> Stages<'a, T, L> {
    #[inline(always)]
    pub fn new(
        table: &'static RadauTable,
        reals: &mut Workspace<'a, T>,
        mut lanes: Workspace<'a, L>,
        mut modes: Workspace<'a, Complex<L>>,
    ) -> Self {
        Self {
            table,
            increments: lanes.rows(GROUPS),
            previous: lanes.rows(GROUPS),
            f: lanes.rows(GROUPS),
            points: lanes.row(),
            modes: modes.row(),
            correction: modes.row(),
            guesses: [reals.row(), reals.row()],
            end_f: reals.row(),
        }
    }

    /// The numbers of states, of stages, and of the sets of lanes that those fill.
    #[inline(always)]
    fn counts(&self) -> (usize, usize, usize) {
        (self.points.len(), self.table.stages(), self.table.stages().div_ceil(WIDTH))
    }

    #[inline(always)]
    pub fn increment(&self, i: usize, j: usize) -> T {
        stage(self.increments, self.points.len(), i, j)
    }

    /// The weighted sum of the increments of state `i`.
    #[inline(always)]
    pub fn sum<I: Isa>(&self, weights: Row, i: usize) -> T {
        weights.partial_sum::<I, _>(
            (0, weights.values.len()),
            T::constant(-0.0),
            #[inline(always)]
            |j| self.increment(i, j),
        )
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        self.increments.fill(L::constant(0.0));
        self.modes.fill(Complex::lift(L::constant(0.0)));
    }

    #[inline(always)]
    pub fn remember(&mut self) {
        let (n, _, groups) = self.counts();
        self.previous[..groups * n].copy_from_slice(&self.increments[..groups * n]);
    }

    /// Extends the last step over one `ratio` times as long: its polynomial, or cautiously its chord.
    #[inline(always)]
    pub fn predict<I: Isa>(&mut self, ratio: T, is_cautious: bool) {
        let ((n, stages, groups), one, c) = (self.counts(), L::constant(1.0), row!(self.table, c));
        for group in 0..groups {
            let mut weights =
                basis(self.table, I::fma(weights_in_lanes(c, group), L::splat(ratio), one));
            weights[stages - 1] = weights[stages - 1] - one;
            for i in 0..n {
                self.increments[group * n + i] = sum_of::<I, _>(
                    stages,
                    #[inline(always)]
                    |j| (L::splat(stage(self.previous, n, i, j)), weights[j]),
                );
            }
        }
        let (to_modes, nodes) = (
            Transform::<L>::of_stages(self.table),
            [weights_in_lanes::<L>(c, 0), weights_in_lanes(c, 1)],
        );
        for i in 0..n {
            let chord = ratio * stage(self.previous, n, i, stages - 1);
            (self.guesses[0][i], self.guesses[1][i]) = (self.increment(i, stages - 1), chord);
            for group in 0..if is_cautious { groups } else { 0 } {
                self.increments[group * n + i] = nodes[group] * L::splat(chord);
            }
            self.modes[i] = to_modes.modes::<I>(self.increments, n, i);
        }
    }

    /// Whether the straight line foresaw the end of the step better than the polynomial did.
    /// Extended so far, the polynomial magnifies what the iteration left over many thousand times.
    #[inline(always)]
    pub fn was_line_better<I: Isa>(&self, weights: &[T]) -> bool {
        let (n, stages, _) = self.counts();
        let advantage = accumulate(
            n,
            #[inline(always)]
            |sum, i| {
                let found = self.increment(i, stages - 1);
                let (curve, line) = (
                    (self.guesses[0][i] - found) * weights[i],
                    (self.guesses[1][i] - found) * weights[i],
                );
                I::fma(curve - line, curve + line, sum)
            },
        );
        advantage > T::zero()
    }

    /// One Newton iteration. Returns the mean square of the correction, weighted by `weights`.
    #[inline(always)]
    pub fn iterate<I: Isa>(
        &mut self,
        cx: &mut Context<'_, T, impl StageShifts<L> + ?Sized>,
        (step, y): (&Step<T>, &[T]),
        shifts: Complex<L>,
        weights: &[T],
    ) -> T {
        let ((n, stages, groups), c) = (self.counts(), row!(self.table, c));
        for group in 0..groups {
            let (mut times, used) = ([step.t; WIDTH], WIDTH.min(stages - group * WIDTH));
            for lane in 0..used {
                times[lane] =
                    step.time_at::<I>(c.get(group * WIDTH + lane), c.values[group * WIDTH + lane]);
            }
            for i in 0..n {
                self.points[i] = self.increments[group * n + i] + L::splat(y[i]);
            }
            cx.model.rhs_lanes(&L::pack(times), self.points, &mut self.f[group * n..][..n], used);
        }
        cx.ledger.stats.evaluations += stages;
        let (to_modes, has_mass) = (Transform::<L>::of_stages(self.table), cx.properties.has_mass);
        for i in 0..n {
            self.end_f[i] = stage(self.f, n, i, stages - 1);
            let f = to_modes.modes::<I>(self.f, n, i);
            self.correction[i] =
                if has_mass { f } else { Complex::eliminate::<I>(f, shifts, self.modes[i]) };
        }
        if has_mass {
            let (re, im) = self.f.split_at_mut(n);
            for (part, product) in [&mut *re, &mut *im].into_iter().enumerate() {
                for i in 0..n {
                    self.points[i] = Field::parts(self.modes[i])[part];
                }
                cx.model.mass_times_lanes(self.points, product);
            }
            for i in 0..n {
                self.correction[i] = Complex::eliminate::<I>(
                    self.correction[i],
                    shifts,
                    Complex { re: re[i], im: im[i] },
                );
            }
        }
        cx.model.solve_all(self.correction);

        let (to_stages, mut squares) =
            (Transform::<L>::of_modes(self.table), [L::constant(0.0); GROUPS]);
        for i in 0..n {
            self.modes[i] = Complex::plus(self.modes[i], self.correction[i]);
            for group in 0..groups {
                let change = to_stages.stages::<I>(&self.correction[i], group);
                self.increments[group * n + i] = self.increments[group * n + i] + change;
                let scaled = change * L::splat(weights[i]);
                squares[group] = I::fma(scaled, scaled, squares[group]);
            }
        }
        (squares[0] + squares[1]).total() * T::constant(1.0 / (stages * n).max(1) as f64)
    }

    /// The derivative of the collocation polynomial at the end of the step.
    #[inline(always)]
    pub fn end_derivative<I: Isa>(&self, shifts: Complex<L>, out: &mut [T]) {
        let (to_stages, last) = (Transform::<L>::of_modes(self.table), self.table.stages() - 1);
        for (out, &modes) in out.iter_mut().zip(self.modes.iter()) {
            *out = to_stages.stages::<I>(&Field::product::<I>(shifts, modes), last / WIDTH).lanes()
                [last % WIDTH];
        }
    }

    /// Takes back the last iteration.
    #[inline(always)]
    pub fn retract<I: Isa>(&mut self) {
        let ((n, _, groups), to_stages) = (self.counts(), Transform::<L>::of_modes(self.table));
        for i in 0..n {
            self.modes[i] = Complex::plus(
                self.modes[i],
                Complex::scaled(self.correction[i], L::constant(-1.0)),
            );
            for group in 0..groups {
                self.increments[group * n + i] = to_stages.stages::<I>(&self.modes[i], group);
            }
        }
    }
}
