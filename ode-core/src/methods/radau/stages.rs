//! The stages of a Radau method, held in SIMD lanes, and the Newton iteration on them.
//!
//! The iteration works on *modes*, in which the stages decouple into ⌊S/2⌋ complex systems, and
//! a real one if S is odd (Hairer and Wanner, Solving ODEs II, section IV.8).
//!
//! Whatever is done for each state is done in as few loops as can be, since in shared code each
//! costs a small system more to enter than to run.

use super::table::{GROUPS, MAX_STAGES, PaddedTable};
use crate::linear::Tolerance;
use crate::model::{Context, StageShifts, Step};
use crate::number::{Complex, Field, Isa, Lanes, Number, Real, WIDTH, closure};
use crate::storage::Workspace;

/// In place of a number of stages: as many as the table has at run time.
pub const ANY: usize = 0;

/// The vectors that it works in: of lanes, of complex lanes, and of reals.
pub const LANE_ROWS: usize = 4 * GROUPS;
pub const MODE_ROWS: usize = 2;
pub const STAGE_ROWS: usize = 4;

/// A number for each stage of each state.
struct ByStage<'a, L>(&'a mut [L], &'a mut [L]);

impl<'a, L: Lanes> ByStage<'a, L> {
    #[inline(always)]
    fn new(lanes: &mut Workspace<'a, L>) -> Self {
        Self(lanes.row(), lanes.row())
    }

    #[inline(always)]
    fn get(&self, i: usize, j: usize) -> L::Scalar {
        if j < WIDTH { self.0[i].lanes()[j] } else { self.1[i].lanes()[j - WIDTH] }
    }

    #[inline(always)]
    fn group(&mut self, group: usize) -> &mut [L] {
        if group == 0 { self.0 } else { self.1 }
    }
}

pub struct Stages<'a, T, L, const S: usize> {
    table: &'static PaddedTable,
    /// Each stage less the state at the start of the step.
    increments: ByStage<'a, L>,
    /// The increments of the last accepted step.
    previous: ByStage<'a, L>,
    /// The stages themselves, and f at them.
    points: ByStage<'a, L>,
    f: ByStage<'a, L>,
    modes: &'a mut [Complex<L>],
    correction: &'a mut [Complex<L>],
    /// The reciprocal of the tolerance of each state.
    weights: &'a mut [T],
    /// The last increment, as the polynomial and as the chord foresaw it.
    guesses: (&'a mut [T], &'a mut [T]),
    /// f at the last stage, before the last correction.
    pub end_f: &'a mut [T],
}

/// Σ aⱼ bⱼ over the first `count` of `factors`, as two interleaved sums.
#[inline(always)]
fn sum_of<I: Isa, V: Number>(count: usize, factors: impl Fn(usize) -> (V, V)) -> V {
    let (a, b) = factors(0);
    let (mut even, mut odd) = (a * b, V::constant(-0.0));
    for pair in 0..(count - 1) / 2 {
        let ((a, b), (c, d)) = (factors(2 * pair + 1), factors(2 * pair + 2));
        (odd, even) = (I::fma(a, b, odd), I::fma(c, d, even));
    }
    if count.is_multiple_of(2) {
        let (a, b) = factors(count - 1);
        odd = I::fma(a, b, odd);
    }
    even + odd
}

/// The weight of each of the `stages` in the collocation polynomial at `theta`.
#[inline(always)]
fn basis<V: Number>(table: &PaddedTable, stages: usize, theta: V) -> [V; MAX_STAGES] {
    let mut weights = [theta; MAX_STAGES];
    let (mut before, mut after) = (theta, V::constant(1.0));
    for j in 0..stages {
        weights[j] = before * table.leading.get(j);
        before = before * (theta - table.c.get(j));
    }
    for j in (0..stages).rev() {
        weights[j] = weights[j] * after;
        after = after * (theta - table.c.get(j));
    }
    weights
}

/// Moves the last step's polynomial to the nodes of another order.
#[inline(always)]
pub fn resample<I: Isa, L: Lanes>(
    mut lanes: Workspace<'_, L>,
    from: &PaddedTable,
    to: &PaddedTable,
) {
    let (_, previous) = (ByStage::new(&mut lanes), ByStage::new(&mut lanes));
    let weights =
        [basis::<L>(from, from.stages, to.c.lanes(0)), basis(from, from.stages, to.c.lanes(1))];
    for i in 0..previous.0.len() {
        let mut sums = [L::constant(-0.0); GROUPS];
        for j in 0..from.stages {
            for group in 0..GROUPS {
                sums[group] = I::fma(L::splat(previous.get(i, j)), weights[group][j], sums[group]);
            }
        }
        (previous.0[i], previous.1[i]) = sums.into();
    }
}

impl<'a, T: Real, L: Lanes<Scalar = T>, const S: usize> Stages<'a, T, L, S> {
    #[inline(always)]
    pub fn new(
        table: &'static PaddedTable,
        reals: &mut Workspace<'a, T>,
        mut lanes: Workspace<'a, L>,
        mut modes: Workspace<'a, Complex<L>>,
    ) -> Self {
        Self {
            table,
            increments: ByStage::new(&mut lanes),
            previous: ByStage::new(&mut lanes),
            points: ByStage::new(&mut lanes),
            f: ByStage::new(&mut lanes),
            modes: modes.row(),
            correction: modes.row(),
            weights: reals.row(),
            guesses: (reals.row(), reals.row()),
            end_f: reals.row(),
        }
    }

    #[inline(always)]
    pub fn table(&self) -> &'static PaddedTable {
        if const { S == ANY } { self.table } else { const { PaddedTable::with_stages(S) } }
    }

    #[inline(always)]
    pub fn count(&self) -> usize {
        if const { S == ANY } { self.table.stages } else { S }
    }

    /// Runs `work` for each set of lanes that the stages fill.
    #[inline(always)]
    fn each_group(count: usize, mut work: impl FnMut(usize)) {
        if const { S == ANY } {
            return (0..count.div_ceil(WIDTH)).for_each(work);
        }
        work(0);
        if const { S > WIDTH } {
            work(1);
        }
    }

    #[inline(always)]
    fn modes_of<I: Isa>(&self, stages: &ByStage<'_, L>, i: usize) -> Complex<L> {
        let part = closure(
            #[inline(always)]
            |part: usize| {
                sum_of::<I, L>(
                    self.count(),
                    #[inline(always)]
                    |j| (L::splat(stages.get(i, j)), self.table().to_modes[j].lanes(part)),
                )
            },
        );
        Complex { re: part(0), im: part(1) }
    }

    #[inline(always)]
    fn stages_of<I: Isa>(&self, modes: &Complex<L>, group: usize) -> L {
        sum_of::<I, L>(
            self.count(),
            #[inline(always)]
            |k| {
                // An even number of stages has no real mode.
                let mode = k + 1 - self.count() % 2;
                let part = if mode > 0 && mode.is_multiple_of(2) { &modes.im } else { &modes.re };
                (L::splat(part.lanes()[mode.div_ceil(2)]), self.table().to_stages[k].lanes(group))
            },
        )
    }

    /// Sets the increments of a group of state `i`, which starts at `y`.
    #[inline(always)]
    fn set(&mut self, group: usize, i: usize, y: T, increments: L) {
        (self.increments.group(group)[i], self.points.group(group)[i]) =
            (increments, increments + L::splat(y));
    }

    /// Starts from the last step, extended over one `ratio` times as long: from its polynomial, or
    /// cautiously from its chord. With a `ratio` of 0 the stages start at `y`. Writes the stage in the
    /// `middle`, and returns the mean square of `y` in tolerances.
    #[inline(always)]
    pub fn predict<I: Isa>(
        &mut self,
        tolerance: Tolerance<'_, T>,
        y: &[T],
        (ratio, is_cautious): (T, bool),
        middle: &mut [T],
    ) -> f64 {
        let (count, table, one, mut digits) =
            (self.count(), self.table(), L::constant(1.0), T::zero());
        let mut weights = [[one; MAX_STAGES]; GROUPS];
        Self::each_group(
            count,
            #[inline(always)]
            |group| {
                weights[group] =
                    basis(table, count, I::fma(table.c.lanes(group), L::splat(ratio), one));
                weights[group][count - 1] = weights[group][count - 1] - one;
            },
        );
        let is_straight = is_cautious || ratio.is_zero();
        for i in 0..y.len() {
            self.weights[i] = tolerance.scale::<I, T>(i, y[i].abs()).recip();
            digits = I::fma(y[i] * self.weights[i], y[i] * self.weights[i], digits);
            let chord = ratio * self.previous.get(i, count - 1);
            Self::each_group(
                count,
                #[inline(always)]
                |group| {
                    let curve = sum_of::<I, L>(
                        count,
                        #[inline(always)]
                        |j| (L::splat(self.previous.get(i, j)), weights[group][j]),
                    );
                    if group == (count - 1) / WIDTH {
                        (self.guesses.0[i], self.guesses.1[i]) =
                            (curve.lanes()[(count - 1) % WIDTH], chord);
                    }
                    self.set(
                        group,
                        i,
                        y[i],
                        if is_straight {
                            table.c.lanes::<L>(group) * L::splat(chord)
                        } else {
                            curve
                        },
                    );
                },
            );
            (self.modes[i], middle[i]) =
                (self.modes_of::<I>(&self.increments, i), self.points.get(i, count / 2));
        }
        digits.as_f64() / y.len().max(1) as f64
    }

    /// One Newton iteration. Returns the mean square of the correction, in tolerances.
    #[inline(always)]
    pub fn iterate<I: Isa>(
        &mut self,
        cx: &mut Context<'_, T, impl StageShifts<L> + ?Sized>,
        (step, y): (&Step<T>, &[T]),
        shifts: Complex<L>,
    ) -> T {
        let (n, count, has_mass) = (y.len(), self.count(), cx.properties.has_mass);
        Self::each_group(
            count,
            #[inline(always)]
            |group| {
                let c: L = self.table().c.lanes(group);
                let times = L::select(
                    L::equal(c, L::constant(1.0)),
                    L::splat(step.end),
                    I::fma(c, L::splat(step.h), L::splat(step.t)),
                );
                cx.model.rhs_lanes(
                    &{ times },
                    self.points.group(group),
                    self.f.group(group),
                    WIDTH.min(count - group * WIDTH),
                );
            },
        );
        cx.ledger.stats.evaluations += count;
        if has_mass {
            self.multiply_modes_by_mass(&cx.model);
        }
        for i in 0..n {
            let weighted = if has_mass { self.correction[i] } else { self.modes[i] };
            self.end_f[i] = self.f.get(i, count - 1);
            self.correction[i] =
                Complex::eliminate::<I>(self.modes_of::<I>(&self.f, i), shifts, weighted);
        }
        cx.model.solve_all(self.correction);

        let mut squares = L::constant(0.0);
        for i in 0..n {
            self.modes[i] = Complex::plus(self.modes[i], self.correction[i]);
            let mut own = L::constant(-0.0);
            Self::each_group(
                count,
                #[inline(always)]
                |group| {
                    let change = self.stages_of::<I>(&self.correction[i], group);
                    let (increments, scaled) = (
                        self.increments.group(group)[i] + change,
                        change * L::splat(self.weights[i]),
                    );
                    self.set(group, i, y[i], increments);
                    own = I::fma(scaled, scaled, own);
                },
            );
            squares = squares + own;
        }
        squares.total() * T::constant(1.0 / (count * n).max(1) as f64)
    }

    /// Puts M times the modes into `correction`. It overwrites the points.
    #[inline(always)]
    fn multiply_modes_by_mass(&mut self, model: &(impl StageShifts<L> + ?Sized)) {
        let ByStage(part, product) = &mut self.points;
        for is_real in [true, false] {
            part.iter_mut()
                .zip(&*self.modes)
                .for_each(|(to, from)| *to = if is_real { from.re } else { from.im });
            model.mass_times_lanes(part, product);
            self.correction
                .iter_mut()
                .zip(&**product)
                .for_each(|(to, &from)| *if is_real { &mut to.re } else { &mut to.im } = from);
        }
    }

    /// Gets ready to iterate again, after taking back the last iteration if it `retracts`. Writes the
    /// stage in the `middle`.
    #[inline(always)]
    pub fn restart<I: Isa>(&mut self, y: &[T], retracts: bool, middle: &mut [T]) {
        for i in 0..y.len() {
            if retracts {
                self.modes[i] = Complex::plus(
                    self.modes[i],
                    Complex::scaled(self.correction[i], L::constant(-1.0)),
                );
                Self::each_group(
                    self.count(),
                    #[inline(always)]
                    |group| self.set(group, i, y[i], self.stages_of::<I>(&self.modes[i], group)),
                );
            }
            middle[i] = self.points.get(i, self.count() / 2);
        }
    }

    /// Writes the end of the step, the derivative of the collocation polynomial there, and the sum of
    /// the increments that the error estimate needs.
    ///
    /// Says whether the straight line foresaw that end better than the polynomial did. Extended so far,
    /// the polynomial magnifies what the iteration left over many thousand times.
    #[inline(always)]
    pub fn conclude<I: Isa>(
        &self,
        shifts: Complex<L>,
        [next, derivative, sums]: [&mut [T]; 3],
    ) -> bool {
        let (last, mut advantage) = (self.count() - 1, T::zero());
        for i in 0..next.len() {
            next[i] = self.points.get(i, last);
            sums[i] = sum_of::<I, T>(
                self.count(),
                #[inline(always)]
                |j| (self.increments.get(i, j), self.table().error.get(j)),
            );
            derivative[i] = self
                .stages_of::<I>(&Field::product::<I>(shifts, self.modes[i]), last / WIDTH)
                .lanes()[last % WIDTH];
            let found = self.increments.get(i, last);
            let (curve, line) = (
                (self.guesses.0[i] - found) * self.weights[i],
                (self.guesses.1[i] - found) * self.weights[i],
            );
            advantage = I::fma(curve - line, curve + line, advantage);
        }
        advantage > T::zero()
    }

    #[inline(always)]
    pub fn remember(&mut self) {
        Self::each_group(
            self.count(),
            #[inline(always)]
            |group| self.previous.group(group).copy_from_slice(self.increments.group(group)),
        );
    }
}

/// Writes the coefficients of the collocation polynomial, from the increments at the start of `lanes`.
#[inline(always)]
pub fn interpolate<I: Isa, L: Lanes>(
    table: &PaddedTable,
    n: usize,
    lanes: &[L],
    coefficients: &mut [L::Scalar],
) {
    for (weights, row) in
        table.dense.iter().zip(coefficients.chunks_exact_mut(n.max(1))).take(table.stages - 1)
    {
        let weights: [L; GROUPS] = [weights.lanes(0), weights.lanes(1)];
        for i in 0..n {
            let sum = lanes[i] * weights[0];
            row[i] = if table.stages > WIDTH { I::fma(lanes[n + i], weights[1], sum) } else { sum }
                .total();
        }
    }
}
