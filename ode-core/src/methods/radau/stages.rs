//! The stages of a Radau method, held in SIMD lanes, and the Newton iteration on them.
//!
//! The iteration works on *modes*, in which the stages decouple into ⌊S/2⌋ complex systems, and
//! a real one if S is odd (Hairer and Wanner, Solving ODEs II, section IV.8).
//!
//! Whatever is done for each state is done in as few loops as can be, since in shared code each
//! costs a small system more to enter than to run.

use super::predictor::{Extrapolation, truncated};
use super::table::{GROUPS, MAX_STAGES, PaddedTable, place_of_mode};
use crate::linear::{Bundle, Tolerance};
use crate::model::{Context, StageShifts, Step};
use crate::number::{ComplexLanes, Field, Isa, Number, Real, Simd, WIDTH, closure};
use crate::storage::Workspace;

/// In place of a number of stages: as many as the table has at run time.
pub const ANY: usize = 0;

/// The vectors that it works in: of lanes, of complex lanes, and of reals.
pub const LANE_ROWS: usize = 4 * GROUPS;
pub const MODE_ROWS: usize = 2;
pub const STAGE_ROWS: usize = 2;

/// A number for each stage of each state. Wide lanes need no second row.
struct ByStage<'a, L>(&'a mut [L], &'a mut [L]);

impl<'a, L: Simd> ByStage<'a, L> {
    #[inline(always)]
    fn new(lanes: &mut Workspace<'a, L>) -> Self {
        Self(lanes.row(), lanes.row())
    }

    #[inline(always)]
    fn get(&self, i: usize, j: usize) -> L::Scalar {
        if j < L::LEN { self.0[i].lanes()[j] } else { self.1[i].lanes()[j - L::LEN] }
    }

    #[inline(always)]
    fn group(&mut self, group: usize) -> &mut [L] {
        if group == 0 { self.0 } else { self.1 }
    }
}

pub struct Stages<'a, T: Real, I: Isa, const S: usize> {
    table: &'static PaddedTable,
    /// Each stage less the state at the start of the step.
    increments: ByStage<'a, T::Widest<I>>,
    /// The divided differences of the last accepted step.
    previous: ByStage<'a, T::Widest<I>>,
    /// The stages themselves, and f at them.
    points: ByStage<'a, T::Widest<I>>,
    f: ByStage<'a, T::Widest<I>>,
    modes: &'a mut [Bundle<T, I>],
    correction: &'a mut [Bundle<T, I>],
    /// The reciprocal of the tolerance of each state.
    weights: &'a mut [T],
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

impl<'a, T: Real, I: Isa, const S: usize> Stages<'a, T, I, S> {
    /// The stages in one set of lanes.
    const LEN: usize = <T::Widest<I>>::LEN;

    #[inline(always)]
    pub fn new(
        table: &'static PaddedTable,
        reals: &mut Workspace<'a, T>,
        mut lanes: Workspace<'a, T::Widest<I>>,
        mut modes: Workspace<'a, Bundle<T, I>>,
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
            return (0..count.div_ceil(Self::LEN)).for_each(work);
        }
        work(0);
        if const { S > Self::LEN } {
            work(1);
        }
    }

    /// The sum over the `stages` of state `i`, each times its `weights`.
    #[inline(always)]
    fn combine(
        &self,
        (stages, i): (&ByStage<'_, T::Widest<I>>, usize),
        weights: impl Fn(usize) -> T::Widest<I>,
    ) -> T::Widest<I> {
        sum_of::<I, T::Widest<I>>(
            self.count(),
            #[inline(always)]
            |j| (Number::splat(stages.get(i, j)), weights(j)),
        )
    }

    #[inline(always)]
    fn modes_of(&self, stages: &ByStage<'_, T::Widest<I>>, i: usize) -> Bundle<T, I> {
        let places_from = closure(
            #[inline(always)]
            |first: usize| {
                self.combine(
                    (stages, i),
                    #[inline(always)]
                    |j| self.table().to_modes[j].for_places::<_, Bundle<T, I>>(first),
                )
            },
        );
        let first = places_from(0);
        let parts = [first, if const { Self::LEN > WIDTH } { first } else { places_from(WIDTH) }];
        ComplexLanes::from_places(
            #[inline(always)]
            |place| parts[place / Self::LEN].lanes()[place % Self::LEN],
        )
    }

    #[inline(always)]
    fn stages_of(&self, modes: &Bundle<T, I>, group: usize) -> T::Widest<I> {
        sum_of::<I, T::Widest<I>>(
            self.count(),
            #[inline(always)]
            |k| {
                let (is_imaginary, lane) = place_of_mode(self.count(), k);
                let mode = modes.at(<Bundle<T, I>>::place(lane, is_imaginary));
                (Number::splat(mode), self.table().to_stages[k].lanes(group))
            },
        )
    }

    /// Sets the increments of a group of state `i`, which starts at `y`.
    #[inline(always)]
    fn set(&mut self, group: usize, i: usize, y: T, increments: T::Widest<I>) {
        (self.increments.group(group)[i], self.points.group(group)[i]) =
            (increments, increments + Number::splat(y));
    }

    /// Starts from the last step. Writes the stage in the `middle`, and returns the mean square of `y`
    /// in tolerances.
    #[inline(always)]
    pub fn predict(
        &mut self,
        tolerance: Tolerance<'_, T>,
        y: &[T],
        guess: Extrapolation<T>,
        middle: &mut [T],
    ) -> f64 {
        let (count, table, mut digits) = (self.count(), self.table(), T::zero());
        let mut basis = [[<T::Widest<I>>::constant(0.0); MAX_STAGES]; GROUPS];
        Self::each_group(
            count,
            #[inline(always)]
            |group| basis[group] = guess.basis(count, table.c.lanes(group)),
        );
        let scales = guess.scales(count);
        for i in 0..y.len() {
            self.weights[i] = tolerance.scale::<I, T>(i, y[i].abs()).recip();
            digits = I::fma(y[i] * self.weights[i], y[i] * self.weights[i], digits);
            let terms = truncated(
                count,
                #[inline(always)]
                |j| self.previous.get(i, j),
                &scales,
            );
            Self::each_group(
                count,
                #[inline(always)]
                |group| {
                    let increments = sum_of::<I, T::Widest<I>>(
                        count,
                        #[inline(always)]
                        |j| (Number::splat(terms[j]), basis[group][j]),
                    );
                    self.set(group, i, y[i], increments);
                },
            );
            (self.modes[i], middle[i]) =
                (self.modes_of(&self.increments, i), self.points.get(i, count / 2));
        }
        digits.as_f64() / y.len().max(1) as f64
    }

    /// One Newton iteration. Returns the mean square of the correction, in tolerances.
    #[inline(always)]
    pub fn iterate(
        &mut self,
        cx: &mut Context<'_, T, impl StageShifts<T, I> + ?Sized>,
        (step, y): (&Step<T>, &[T]),
        shifts: Bundle<T, I>,
    ) -> T {
        let (n, count, has_mass) = (y.len(), self.count(), cx.properties.has_mass);
        Self::each_group(
            count,
            #[inline(always)]
            |group| {
                let c: T::Widest<I> = self.table().c.lanes(group);
                let times = Number::select(
                    Number::equal(c, Number::constant(1.0)),
                    Number::splat(step.end),
                    I::fma(c, Number::splat(step.h), Number::splat(step.t)),
                );
                cx.model.rhs_lanes(
                    &{ times },
                    self.points.group(group),
                    self.f.group(group),
                    Self::LEN.min(count - group * Self::LEN),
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
            self.correction[i] = Field::eliminate::<I>(self.modes_of(&self.f, i), shifts, weighted);
        }
        cx.model.solve_all(self.correction);

        let mut squares = <T::Widest<I>>::constant(0.0);
        for i in 0..n {
            self.modes[i] = Field::plus(self.modes[i], self.correction[i]);
            let mut own = Number::constant(-0.0);
            Self::each_group(
                count,
                #[inline(always)]
                |group| {
                    let change = self.stages_of(&self.correction[i], group);
                    let (increments, scaled) = (
                        self.increments.group(group)[i] + change,
                        change * Number::splat(self.weights[i]),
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
    fn multiply_modes_by_mass(&mut self, model: &(impl StageShifts<T, I> + ?Sized)) {
        let ByStage(part, product) = &mut self.points;
        for first in (0..2 * WIDTH).step_by(Self::LEN) {
            for (to, from) in part.iter_mut().zip(&*self.modes) {
                *to = Simd::from_fn(
                    #[inline(always)]
                    |lane| from.at(first + lane),
                );
            }
            model.mass_times_lanes(part, product);
            for (to, from) in self.correction.iter_mut().zip(&**product) {
                (0..Self::LEN).for_each(|lane| *to.at_mut(first + lane) = from.lanes()[lane]);
            }
        }
    }

    /// Gets ready to iterate again, after taking back the last iteration if it `retracts`. Writes the
    /// stage in the `middle`.
    #[inline(always)]
    pub fn restart(&mut self, y: &[T], retracts: bool, middle: &mut [T]) {
        for i in 0..y.len() {
            if retracts {
                self.modes[i] = Field::plus(
                    self.modes[i],
                    Field::scaled(self.correction[i], Number::constant(-1.0)),
                );
                Self::each_group(
                    self.count(),
                    #[inline(always)]
                    |group| self.set(group, i, y[i], self.stages_of(&self.modes[i], group)),
                );
            }
            middle[i] = self.points.get(i, self.count() / 2);
        }
    }

    /// Writes the end of the step, the derivative of the collocation polynomial there, and the sum of
    /// the increments that the error estimate needs.
    #[inline(always)]
    pub fn conclude(&mut self, shifts: Bundle<T, I>, [next, derivative, sums]: [&mut [T]; 3]) {
        let (count, table) = (self.count(), self.table());
        // The derivative is the last stage of shifts × modes.
        let to_end = Field::product::<I>(shifts, table.to_end.complex());
        for i in 0..next.len() {
            next[i] = self.points.get(i, count - 1);
            let mut sum = Number::constant(-0.0);
            Self::each_group(
                count,
                #[inline(always)]
                |group| {
                    sum = I::fma(self.increments.group(group)[i], table.error.lanes(group), sum)
                },
            );
            let [terms, _] = Field::parts(Field::product::<I>(to_end, self.modes[i]));
            (sums[i], derivative[i]) = (sum.total(), terms.total());
        }
    }

    /// Keeps the step for the guess of the next, which may have more stages.
    #[inline(always)]
    pub fn remember(&mut self) {
        for i in 0..self.weights.len() {
            for group in 0..MAX_STAGES.div_ceil(Self::LEN) {
                self.previous.group(group)[i] = if group * Self::LEN < self.count() {
                    self.combine(
                        (&self.increments, i),
                        #[inline(always)]
                        |j| self.table().to_differences[j].lanes(group),
                    )
                } else {
                    Number::constant(0.0)
                };
            }
        }
    }
}

/// Writes the coefficients of the collocation polynomial, from the increments at the start of `lanes`.
#[inline(always)]
pub fn interpolate<I: Isa, L: Simd>(
    table: &PaddedTable,
    n: usize,
    lanes: &[L],
    coefficients: &mut [L::Scalar],
) {
    for (weights, row) in
        table.dense.iter().zip(coefficients.chunks_exact_mut(n.max(1))).take(table.stages - 1)
    {
        let weights: [L; GROUPS] = [weights.lanes(0), weights.lanes(usize::from(L::LEN == WIDTH))];
        for i in 0..n {
            let sum = lanes[i] * weights[0];
            row[i] =
                if table.stages > L::LEN { I::fma(lanes[n + i], weights[1], sum) } else { sum }
                    .total();
        }
    }
}
