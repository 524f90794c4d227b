//! Stabilised explicit methods, whose stability interval grows as the square of their stages.
//!
//! Abdulle and Medovikov, Second order Chebyshev methods based on orthogonal polynomials, Numerische
//! Mathematik 90 (2001), and Abdulle, Fourth order Chebyshev methods with recurrence relation, SIAM
//! Journal on Scientific Computing 23 (2002). The finishing stages and the interpolants are our own.

mod formula;

use core::ops::Range;

pub use formula::Order;
use formula::{Combination, Formula};

use super::scheme::{ExplicitKernel, ExplicitScheme, Scheme};
use super::weights::{AtRunTime, Tabulated};
use crate::control::{Controller, Law, SpectralRadius};
use crate::model::{Context, Equations, Rhs, Step, Verdict};
use crate::number::{Isa, Number, Real, all_finite, closure, under};
use crate::storage::Workspace;
use crate::team::Team;

/// The vectors that it works in: the interpolant, f at the start, the direction of the power
/// iteration, two values of the recurrence, and f at the finishing stages.
const ROCK_ROWS: usize = 3 + 1 + 1 + 2 + 4;

pub type RockKernel<E, I> =
    ExplicitKernel<E, I, Rock<<E as Equations>::Value>, AtRunTime, ROCK_ROWS>;

/// The power iteration comes from below, and the radius may grow before it is estimated again.
const RADIUS_MARGIN: f64 = 1.15;
/// It is estimated after so many evaluations, and after any rejection.
const RADIUS_LIFE: usize = 250;

pub struct Rock<T: Real> {
    formula: Formula,
    estimator: SpectralRadius,
    radius: f64,
    /// The evaluations since that was estimated.
    age: usize,
    knows_f: bool,
    /// Whether stability has limited the next step.
    is_capped: bool,
    controller: Controller<T>,
}

impl<T: Real> Rock<T> {
    #[inline]
    pub fn new(order: Order) -> Self {
        Self {
            formula: Formula::new(order),
            estimator: SpectralRadius::default(),
            radius: 0.0,
            age: RADIUS_LIFE,
            knows_f: false,
            is_capped: false,
            controller: Controller::new(),
        }
    }

    #[cfg(feature = "alloc")]
    pub fn radius(&self) -> f64 {
        self.radius
    }

    #[cfg(feature = "alloc")]
    pub fn is_capped(&self) -> bool {
        self.is_capped
    }

    /// Iterates until the estimate stands still. `work` starts with the direction.
    fn estimate_radius(
        &mut self,
        cx: &mut Context<'_, T, dyn Rhs<T> + '_>,
        at: (T, &[T]),
        work: &mut [T],
    ) {
        for _ in 0..10 {
            let radius =
                RADIUS_MARGIN * self.estimator.estimate(cx, at, Workspace::new(work, at.1.len()));
            if (core::mem::replace(&mut self.radius, radius) - radius).abs() <= 0.03 * radius {
                break;
            }
        }
        self.age = 0;
    }

    /// Runs the recurrence from `y`, where the derivative is `f`, and leaves its end in the first of `g`.
    #[inline(always)]
    fn recur<I: Isa>(
        &self,
        cx: &mut Context<'_, T, impl Rhs<T> + ?Sized>,
        (step, y, f): (&Step<T>, &[T], &[T]),
        g: &mut [&mut [T]; 2],
        stage: &mut [T],
    ) {
        let (team, [mut time, mut earlier]) = (cx.tolerance.team, [0.0; 2]);
        for (j, &[mu, kappa]) in self.formula.recurrence().iter().enumerate() {
            let (scale, [latest, before]) = (step.h * T::from_f64(mu), &mut *g);
            if j > 0 {
                cx.rhs(step.time_at::<I>(T::from_f64(time), time), latest, stage);
            }
            let terms = [
                if j > 1 { &[] } else { y },
                if j > 0 { latest } else { y },
                if j > 0 { stage } else { f },
            ];
            advance::<I, T>(team, before, terms, [T::from_f64(kappa), scale]);
            g.swap(0, 1);
            (earlier, time) = (time, time + kappa * (earlier - time) + mu);
        }
    }
}

/// `out = latest + κ (before − latest) + scale · f`, where an empty `before` stands for `out`. In this
/// form a constant stays exactly so.
#[inline(never)]
fn advance<I: Isa, T: Real>(
    team: Team,
    out: &mut [T],
    [before, latest, f]: [&[T]; 3],
    [kappa, scale]: [T; 2],
) {
    team.sum(out.len(), [out], &|at, [out]| {
        under!(I::enter, [out, latest = &latest[at.clone()], f = &f[at.clone()]], {
            if let Some(before) = before.get(at) {
                out.copy_from_slice(before);
            }
            for ((out, &latest), &f) in out.iter_mut().zip(latest).zip(f) {
                *out = I::fma(scale, f, I::fma(kappa, *out - latest, latest));
            }
        });
        [scale; 2]
    });
}

/// `out = w₀ (g − y) + h Σ wⱼ fⱼ`, or with no `y`, `g` plus that sum.
#[inline(never)]
fn combine<I: Isa, T: Real>(
    team: Team,
    out: &mut [T],
    [g, y, stages]: [&[T]; 3],
    weights: &[f64],
    h: T,
) {
    let n = out.len();
    team.sum(n, [out], &|at, [out]| {
        // A stage that has no weight is read as the first, so that one loop serves all.
        let count = weights.len() - 1;
        let f: [&[T]; 4] =
            core::array::from_fn(|j| &stages[if j < count { j * n } else { 0 }..][at.clone()]);
        let scaled: [T; 4] = core::array::from_fn(|j| {
            weights.get(j + 1).map_or(T::zero(), |&weight| h * T::from_f64(weight))
        });
        under!(I::outline, [out, g = &g[at.clone()]], {
            let (len, own) = (out.len(), T::from_f64(weights[0]));
            let (g, [a, b, c, d]) =
                (&g[..len], [&f[0][..len], &f[1][..len], &f[2][..len], &f[3][..len]]);
            let sum = closure(
                #[inline(always)]
                |i: usize| {
                    I::fma(
                        scaled[3],
                        d[i],
                        I::fma(scaled[2], c[i], I::fma(scaled[1], b[i], scaled[0] * a[i])),
                    )
                },
            );
            if let Some(y) = y.get(at).and_then(|y| y.get(..len)) {
                for i in 0..len {
                    out[i] = I::fma(own, g[i] - y[i], sum(i));
                }
            } else {
                for i in 0..len {
                    out[i] = g[i] + sum(i);
                }
            }
        });
        [h; 2]
    });
}

fn onto_g(weights: [f64; 4]) -> Combination {
    [1.0, weights[0], weights[1], weights[2], weights[3]]
}

impl<T: Real> Scheme<T> for Rock<T> {
    type Table = ();

    fn rows(&self) -> usize {
        ROCK_ROWS
    }

    fn coefficient_rows(&self) -> Range<usize> {
        0..self.error_order()
    }

    fn error_order(&self) -> usize {
        self.formula.order as usize - 1
    }

    fn needs_defect_control(&self) -> bool {
        false
    }
}

impl<T: Real> ExplicitScheme<T> for Rock<T> {
    const MAX_SPECIALIZED: usize = 0;

    #[inline(always)]
    fn attempt<I: Isa, U: Tabulated<()>>(
        &mut self,
        cx: &mut Context<'_, T, impl Rhs<T> + ?Sized>,
        mut work: Workspace<'_, T>,
        step: &Step<T>,
        y: &[T],
        next: &mut [T],
    ) -> Verdict<T> {
        let (n, order, team, length) =
            (cx.len, self.formula.order, cx.tolerance.team, step.h.as_f64().abs());
        work.rows(3);
        let (f, rest) = (work.row(), work.rows(ROCK_ROWS - 4));
        if step.fresh {
            self.controller.forget(true);
        }
        // One unstable step of fixed length cannot be taken back.
        if self.age >= RADIUS_LIFE || !step.advanced || !cx.adaptive {
            cx.outlined(&mut |cx| self.estimate_radius(cx, (step.t, y), rest));
        }
        let longest = order.longest_interval(cx.tolerance.relative_accuracy() / T::RESOLUTION);
        let room = T::from_f64(0.98 * longest / (length * self.radius));
        if length * self.radius > longest {
            return Verdict { accepted: false, factor: room };
        }
        self.formula.set_stages(order.stages_for(length * self.radius));
        self.age += self.formula.stages;
        if step.fresh || !self.knows_f {
            cx.rhs(step.t, y, f);
        }
        self.knows_f = true;

        let mut rest = Workspace::new(&mut rest[n..], n);
        let (mut g, stages) = ([rest.row(), rest.row()], rest.rows(4));
        // The interpolant looks for the end of the recurrence in the first row.
        g.rotate_left(self.formula.recurrence().len() % 2);
        self.recur::<I>(cx, (step, y, f), &mut g, &mut stages[..n]);
        let (formula, [g, point]) = (&self.formula, g);
        for (i, &time) in formula.times.iter().enumerate().take(order as usize) {
            if i > 0 {
                combine::<I, T>(team, point, [g, &[], stages], &onto_g(formula.a[i])[..=i], step.h);
            }
            let t = step.time_at::<I>(T::from_f64(time), time);
            cx.rhs(t, if i > 0 { point } else { g }, &mut stages[i * n..][..n]);
        }
        let used = ..=order as usize;
        combine::<I, T>(team, next, [g, &[], stages], &onto_g(formula.b)[used], step.h);
        if !cx.adaptive {
            self.knows_f = false;
            return Verdict::fixed(true);
        }
        combine::<I, T>(team, point, [g, y, stages], &formula.error[used], step.h);
        let error = cx.tolerance.mean_square::<I, T>(y, next, point);
        let verdict = self.controller.judge::<I>(Law::Predictive, self.error_order(), step, error);
        if verdict.accepted {
            // A step that ends outside the domain of f would leave no way on.
            cx.rhs(step.end, next, f);
            self.knows_f = all_finite::<I, _>(f);
            if !self.knows_f {
                return self.controller.overrule(verdict, true);
            }
        }
        self.is_capped = room < verdict.factor;
        Verdict { factor: Number::smaller(room, verdict.factor), ..verdict }
    }

    #[inline(always)]
    fn interpolate<I: Isa, U: Tabulated<()>>(
        &mut self,
        cx: &mut Context<'_, T, impl Rhs<T> + ?Sized>,
        mut work: Workspace<'_, T>,
        step: &Step<T>,
        y: &[T],
        _: &[T],
    ) {
        let (coefficients, _, g, _, stages) =
            (work.rows(3), work.rows(2), work.row(), work.row(), work.rows(4));
        let rows = coefficients.chunks_exact_mut(cx.len.max(1)).take(self.error_order());
        for (row, weights) in rows.zip(&self.formula.dense) {
            let weights = &weights[..=self.formula.order as usize];
            combine::<I, T>(cx.tolerance.team, row, [g, y, stages], weights, step.h);
        }
    }
}
