//! The stages of a Radau method, held in SIMD lanes, and the Newton iteration on them.
//!
//! The iteration works on *modes*, in which the stages decouple into one real system and
//! (S − 1)/2 complex ones (Hairer and Wanner, Solving ODEs II, section IV.8).

use super::{RadauTable, table};
use crate::linear::{Bundle, Pencil};
use crate::methods::weights::{Row, row};
use crate::model::{Context, Equations, LanesOf, Model, Step};
use crate::number::{Complex, Field, Isa, Lanes, Number, Plain, Real, Simd, WIDTH};
use crate::storage::{Buffer, Rows, Vector};

/// Seven stages fill two sets of lanes.
const GROUPS: usize = 2;

pub type Lus<M, I> = <<M as Equations>::Jacobian as Pencil<<M as Equations>::Value>>::Lus<I>;

pub struct Stages<M: Model, I: Isa> {
    /// Each stage less the state at the start of the step.
    increments: Rows<M::Size, LanesOf<M, I>, GROUPS>,
    /// The increments of the last accepted step.
    previous: Rows<M::Size, LanesOf<M, I>, GROUPS>,
    /// The last increment, as the polynomial and as the chord foresaw it.
    guesses: Vector<M::Size, [M::Value; 2]>,
    modes: Vector<M::Size, Bundle<M::Value, I>>,
    correction: Vector<M::Size, Bundle<M::Value, I>>,
    points: Vector<M::Size, LanesOf<M, I>>,
    slopes: Rows<M::Size, LanesOf<M, I>, GROUPS>,
    /// f at the last stage, before the last correction.
    pub end_slope: Vector<M::Size, M::Value>,
}

#[inline(always)]
pub fn lanes<L: Lanes>(row: Row, group: usize) -> L {
    let first = group * WIDTH;
    L::pack([row.get(first), row.get(first + 1), row.get(first + 2), row.get(first + 3)])
}

/// Σ term(j) over `0..S` as two interleaved sums, where `term` multiplies and adds.
#[inline(always)]
fn sum_of<I: Isa, L: Lanes, const S: usize>(factors: impl Fn(usize) -> (L, L)) -> L {
    let mut sums = [L::constant(-0.0); 2];
    for j in 0..S {
        let (a, b) = factors(j);
        sums[j % 2] = I::fma(a, b, sums[j % 2]);
    }
    sums[0] + sums[1]
}

#[inline(always)]
fn stage<L: Lanes>(rows: &[L], n: usize, i: usize, j: usize) -> L::Scalar {
    rows[j / WIDTH * n + i].lanes()[j % WIDTH]
}

#[inline(always)]
fn to_modes<I: Isa, L: Lanes, const S: usize>(rows: &[L], n: usize, i: usize) -> Complex<L> {
    let part = crate::number::closure(
        #[inline(always)]
        |part| {
            sum_of::<I, L, S>(
                #[inline(always)]
                |j| {
                    (
                        L::splat(stage(rows, n, i, j)),
                        lanes(row!(const { table(S) }, to_modes[j]), part),
                    )
                },
            )
        },
    );
    Complex { re: part(0), im: part(1) }
}

#[inline(always)]
fn to_stages<I: Isa, L: Lanes, const S: usize>(modes: &Complex<L>, group: usize) -> L {
    sum_of::<I, L, S>(
        #[inline(always)]
        |k| {
            let part = if k > 0 && k % 2 == 0 { &modes.im } else { &modes.re };
            (
                L::splat(part.lanes()[k.div_ceil(2)]),
                lanes(row!(const { table(S) }, to_stages[k]), group),
            )
        },
    )
}

/// The weight of each stage in the collocation polynomial at `theta`.
#[inline(always)]
fn basis<V: Number>(table: &RadauTable, theta: V) -> [V; 7] {
    let (c, leading) = (row!(table, c), row!(table, leading));
    let mut weights = [theta; 7];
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

impl<M: Model, I: Isa> Stages<M, I> {
    #[inline(always)]
    pub fn new(n: usize) -> Self {
        let zero = LanesOf::<M, I>::constant(0.0);
        Self {
            increments: Buffer::filled(GROUPS * n, zero),
            previous: Buffer::filled(GROUPS * n, zero),
            guesses: Buffer::filled(n, [Real::from_f64(0.0); 2]),
            modes: Buffer::filled(n, Complex::lift(zero)),
            correction: Buffer::filled(n, Complex::lift(zero)),
            points: Buffer::filled(n, zero),
            slopes: Buffer::filled(GROUPS * n, zero),
            end_slope: Buffer::filled(n, Real::from_f64(0.0)),
        }
    }

    #[inline(always)]
    pub fn increment(&self, n: usize, i: usize, j: usize) -> M::Value {
        stage(&self.increments, n, i, j)
    }

    /// The weighted sum of the increments of state `i`.
    #[inline(always)]
    pub fn sum(&self, weights: Row, n: usize, i: usize) -> M::Value {
        let all = (0, weights.values.len());
        weights.partial_sum::<I, _>(
            all,
            Number::constant(-0.0),
            #[inline(always)]
            |j| self.increment(n, i, j),
        )
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        let zero = LanesOf::<M, I>::constant(0.0);
        self.increments.fill(zero);
        self.modes.fill(Complex::lift(zero));
    }

    #[inline(always)]
    pub fn remember<const S: usize>(&mut self, n: usize) {
        let used = S.div_ceil(WIDTH) * n;
        self.previous[..used].copy_from_slice(&self.increments[..used]);
    }

    /// Extends the last step over one `ratio` times as long: its polynomial, or cautiously its chord.
    #[inline(always)]
    pub fn predict<const S: usize>(&mut self, n: usize, ratio: M::Value, is_cautious: bool) {
        let one = LanesOf::<M, I>::constant(1.0);
        for group in 0..S.div_ceil(WIDTH) {
            let nodes = lanes(row!(const { table(S) }, c), group);
            let mut weights = basis(const { table(S) }, I::fma(nodes, Number::splat(ratio), one));
            weights[S - 1] = weights[S - 1] - one;
            for i in 0..n {
                self.increments[group * n + i] = sum_of::<I, _, S>(
                    #[inline(always)]
                    |j| (Number::splat(stage(&self.previous, n, i, j)), weights[j]),
                );
            }
        }
        for i in 0..n {
            self.guesses[i] =
                [self.increment(n, i, S - 1), ratio * stage(&self.previous, n, i, S - 1)];
            for group in 0..if is_cautious { S.div_ceil(WIDTH) } else { 0 } {
                self.increments[group * n + i] =
                    lanes::<LanesOf<M, I>>(row!(const { table(S) }, c), group)
                        * Number::splat(self.guesses[i][1]);
            }
            self.modes[i] = to_modes::<I, _, S>(&self.increments, n, i);
        }
    }

    /// Whether the straight line foresaw the end of the step better than the polynomial did.
    /// Extended so far, the polynomial magnifies what the iteration left over many thousand times.
    #[inline(always)]
    pub fn was_line_better<const S: usize>(&self, weights: &[M::Value]) -> bool {
        let n = weights.len();
        let advantage = crate::number::accumulate(
            n,
            #[inline(always)]
            |sum, i| {
                let [curve, line] = self.guesses[i].map(
                    #[inline(always)]
                    |guess| (guess - self.increment(n, i, S - 1)) * weights[i],
                );
                I::fma(curve - line, curve + line, sum)
            },
        );
        advantage > Real::from_f64(0.0)
    }

    /// Moves the last step's polynomial to the nodes of another order.
    #[cold]
    #[inline(never)]
    pub fn resample(&mut self, n: usize, from: &RadauTable, to: &RadauTable) {
        let mut weights = [[M::Value::from_f64(0.0); 7]; 7];
        let (old, new) = (from.values.c.len(), to.values.c.len());
        (0..new).for_each(|k| weights[k] = basis(from, row!(to, c).get(k)));
        for i in 0..n {
            let values = weights.map(|weights| {
                (0..old).fold(Real::from_f64(0.0), |sum, j| {
                    Plain::fma(weights[j], stage(&self.previous, n, i, j), sum)
                })
            });
            (0..new)
                .for_each(|k| self.previous[k / WIDTH * n + i].lanes_mut()[k % WIDTH] = values[k]);
        }
    }

    /// One Newton iteration. Returns the mean square of the correction, weighted by `weights`.
    #[inline(always)]
    pub fn iterate<const S: usize>(
        &mut self,
        cx: &mut Context<M>,
        (step, y): (&Step<M::Value>, &[M::Value]),
        shifts: Bundle<M::Value, I>,
        (jacobian, lus): (&M::Jacobian, &mut Lus<M, I>),
        weights: &[M::Value],
    ) -> M::Value {
        let n = y.len();
        let c = row!(const { table(S) }, c);
        for group in 0..S.div_ceil(WIDTH) {
            let mut times = [step.t; WIDTH];
            let used = WIDTH.min(S - group * WIDTH);
            for (time, j) in times.iter_mut().zip(group * WIDTH..S) {
                *time = step.time_at::<I>(c.get(j), c.values[j]);
            }
            for i in 0..n {
                self.points[i] = self.increments[group * n + i] + Number::splat(y[i]);
            }
            let slopes = &mut self.slopes[group * n..][..n];
            cx.equations.rhs_lanes::<I>(Lanes::pack(times), &self.points[..n], slopes, used);
        }
        cx.stats.evaluations += S;
        for i in 0..n {
            self.end_slope[i] = stage(&self.slopes, n, i, S - 1);
            let slopes = to_modes::<I, _, S>(&self.slopes, n, i);
            self.correction[i] = if const { M::HAS_MASS } {
                slopes
            } else {
                Complex::eliminate::<I>(slopes, shifts, self.modes[i])
            };
        }
        if const { M::HAS_MASS } {
            let (re, im) = self.slopes.split_at_mut(n);
            for i in 0..n {
                self.points[i] = self.modes[i].re;
            }
            cx.equations.mass_times_lanes::<I>(&self.points[..n], re);
            for i in 0..n {
                self.points[i] = self.modes[i].im;
            }
            cx.equations.mass_times_lanes::<I>(&self.points[..n], &mut im[..n]);
            for i in 0..n {
                self.correction[i] = Complex::eliminate::<I>(
                    self.correction[i],
                    shifts,
                    Complex { re: re[i], im: im[i] },
                );
            }
        }
        jacobian.solve_all::<I>(lus, &mut self.correction[..n]);

        let mut squares = [LanesOf::<M, I>::constant(0.0); GROUPS];
        for i in 0..n {
            self.modes[i] = Complex::plus(self.modes[i], self.correction[i]);
            for (group, squares) in squares.iter_mut().enumerate().take(S.div_ceil(WIDTH)) {
                let change = to_stages::<I, _, S>(&self.correction[i], group);
                self.increments[group * n + i] = self.increments[group * n + i] + change;
                let scaled = change * Number::splat(weights[i]);
                *squares = I::fma(scaled, scaled, *squares);
            }
        }
        (squares[0] + squares[1]).total() * Number::constant(1.0 / (S * n).max(1) as f64)
    }

    /// The derivative of the collocation polynomial at the end of the step.
    #[inline(always)]
    pub fn end_derivative<const S: usize>(
        &self,
        shifts: Bundle<M::Value, I>,
        out: &mut [M::Value],
    ) {
        for (out, &modes) in out.iter_mut().zip(self.modes.iter()) {
            let derivatives =
                to_stages::<I, _, S>(&Field::product::<I>(shifts, modes), (S - 1) / WIDTH);
            *out = derivatives.lanes()[(S - 1) % WIDTH];
        }
    }

    /// Takes back the last iteration.
    #[inline(always)]
    pub fn retract<const S: usize>(&mut self, n: usize) {
        for i in 0..n {
            let undo = Complex::scaled(self.correction[i], Number::constant(-1.0));
            self.modes[i] = Complex::plus(self.modes[i], undo);
        }
        for group in 0..S.div_ceil(WIDTH) {
            for i in 0..n {
                self.increments[group * n + i] = to_stages::<I, _, S>(&self.modes[i], group);
            }
        }
    }
}
