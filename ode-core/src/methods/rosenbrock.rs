//! Rosenbrock methods, from their tables.

use core::ops::Range;

use super::kernel::{Abilities, JacobianAge, copy_where};
use super::residual::{RESIDUAL_ROWS, Residual};
use super::scheme::{ImplicitScheme, Scheme};
use super::sums::{Offsets, sum_stages};
use super::weights::{Row, Tabulated, each_stage, row};
use crate::control::{Controller, Law};
use crate::model::{Context, RealShift, Step, Verdict};
use crate::number::{Grouped, Isa, Mask, Number, Real};
use crate::storage::Workspace;

pub struct RosenbrockTable {
    pub error_order: usize,
    /// The stages of a step. Any after them serve the interpolant.
    pub stages: usize,
    pub arguments: &'static [Argument],
    /// How `m` relates to the argument of the last stage.
    pub result: Argument,
    pub values: RosenbrockWeights,
    pub tails: Option<RosenbrockWeights>,
}

/// A shorter way to the point that a row of `a` describes.
#[derive(Clone, Copy)]
pub enum Argument {
    Start,
    /// The point and time of the stage before.
    Same,
    /// The point of the stage before, plus that stage.
    Extended,
    Sum,
}

/// In the notation of Hairer and Wanner, Solving ODEs II, (IV.7.25).
pub struct RosenbrockWeights {
    pub gamma: f64,
    pub c: &'static [f64],
    /// The weights of ∂f/∂t.
    pub d: &'static [f64],
    pub a: &'static [&'static [f64]],
    /// Their C.
    pub coupling: &'static [&'static [f64]],
    pub m: &'static [f64],
    pub error: &'static [f64],
    /// One row for each coefficient of the interpolant.
    pub dense: &'static [&'static [f64]],
}

impl RosenbrockTable {
    /// The vectors that it works in: the [`Vectors`], and then the interpolant.
    pub const fn rows(&self) -> usize {
        7 + RESIDUAL_ROWS + self.arguments.len() + self.values.dense.len()
    }

    pub const fn abilities<T: Real>(&self) -> Abilities {
        Abilities::implicit::<T>().rounded(self.tails.is_some())
    }
}

pub struct Rosenbrock<V: Number> {
    table: &'static RosenbrockTable,
    /// Whether f and its derivatives are those where the next attempt starts.
    is_linearized: bool,
    shift: V,
    controller: Controller<V>,
}

impl<V: Number> Rosenbrock<V> {
    #[inline(always)]
    pub fn new(table: &'static RosenbrockTable) -> Self {
        Self { table, is_linearized: false, shift: V::constant(0.0), controller: Controller::new() }
    }

    #[inline(always)]
    fn table<U: Tabulated<RosenbrockTable>>(&self) -> &'static RosenbrockTable {
        match U::TABLE {
            Some(table) => table,
            None => self.table,
        }
    }
}

struct Vectors<'a, V> {
    argument: &'a mut [V],
    /// f at `argument`.
    f: &'a mut [V],
    /// The mass matrix times the sum of the earlier stages.
    coupled: &'a mut [V],
    /// f and ∂f/∂t where the Jacobian is.
    start_f: &'a mut [V],
    by_time: &'a mut [V],
    /// h · ∂f/∂t for the step in hand.
    drift: &'a mut [V],
    implied: &'a mut [V],
    residual: &'a mut [V],
    stages: &'a mut [V],
}

impl<'a, V: Grouped> Vectors<'a, V> {
    #[inline(always)]
    fn new(table: &RosenbrockTable, work: &mut Workspace<'a, V>) -> Self {
        Self {
            argument: work.row(),
            f: work.row(),
            coupled: work.row(),
            start_f: work.row(),
            by_time: work.row(),
            drift: work.row(),
            implied: work.row(),
            residual: work.rows(RESIDUAL_ROWS),
            stages: work.rows(table.arguments.len()),
        }
    }

    /// Linearizes at `argument`.
    #[inline(always)]
    fn linearize(&mut self, cx: &mut Context<'_, V, impl RealShift<V> + ?Sized>, t: V, reach: V) {
        let by_time = if cx.properties.is_autonomous { None } else { Some(&mut *self.by_time) };
        cx.linearize((t, self.argument), reach, self.start_f, by_time);
    }

    #[inline(always)]
    fn stage<I: Isa, U: Tabulated<RosenbrockTable>>(
        &mut self,
        table: &RosenbrockTable,
        cx: &mut Context<'_, V, impl RealShift<V> + ?Sized>,
        (step, per_step, y): (&Step<V>, V, &[V]),
        stage: usize,
    ) {
        let (n, shortcut, has_mass) = (y.len(), table.arguments[stage], cx.properties.has_mass);
        let (earlier, rest) = self.stages.split_at_mut(stage * n);
        move_argument::<I, U, V>(shortcut, row!(table, a[stage]), earlier, y, self.argument);
        match shortcut {
            Argument::Start => self.f.copy_from_slice(self.start_f),
            Argument::Same => {}
            Argument::Extended | Argument::Sum => {
                let c = row!(table, c);
                cx.rhs(step.time_at::<I>(c.get(stage), c.values[stage]), self.argument, self.f);
            }
        }
        let (unknown, coupling, d) = (&mut rest[..n], row!(table, coupling[stage]), row!(table, d));
        if has_mass && !coupling.values.is_empty() {
            sum::<I, U, V>(coupling, earlier, &[], unknown);
            cx.model.mass_times(unknown, self.coupled);
        } else if const { U::TABLE.is_none() } {
            sum::<I, U, V>(coupling, earlier, &[], self.coupled);
        }
        let drifts = !cx.properties.is_autonomous && d.values[stage] != 0.0;
        for i in 0..n {
            let mut known = self.f[i];
            if drifts {
                known = I::fma(d.get(stage), self.drift[i], known);
            }
            if !coupling.values.is_empty() {
                let sum = if has_mass || const { U::TABLE.is_none() } {
                    self.coupled[i]
                } else {
                    coupling.sum::<I, _>(earlier, n, i)
                };
                known = I::fma(per_step, sum, known);
            }
            unknown[i] = known;
        }
        if stage + 1 == table.stages {
            self.implied.copy_from_slice(unknown);
        }
        cx.solve(unknown, y);
    }

    /// The `last` stage, k, is a Newton step towards `next`, after which f should be f + J k. This says
    /// where it is, given `start_f` there.
    #[inline(always)]
    fn has_converged<I: Isa>(
        &mut self,
        cx: &mut Context<'_, V, impl RealShift<V> + ?Sized>,
        (t, next): (V, &[V]),
        (last, shift): (usize, V),
        wanted: V::Mask,
    ) -> V::Mask {
        let n = next.len();
        let mut last = &self.stages[last * n..][..n];
        if cx.properties.has_mass {
            cx.model.mass_times(last, self.coupled);
            last = self.coupled;
        }
        for i in 0..n {
            self.implied[i] = I::fma(shift, last[i], self.f[i] - self.implied[i]);
        }
        Residual { t, y: next, f: self.start_f, implied: self.implied, shift }.is_small::<I>(
            cx,
            self.f,
            wanted,
            self.residual,
        )
    }
}

/// `out = base + Σ wⱼ kⱼ`, where `base` may be empty.
#[inline(always)]
fn sum<I: Isa, U: Tabulated<RosenbrockTable>, V: Grouped>(
    weights: Row,
    stages: &[V],
    base: &[V],
    out: &mut [V],
) {
    let (n, all) = (out.len(), (0, weights.values.len()));
    if const { U::TABLE.is_none() } {
        return sum_stages::<I, V>(
            weights,
            (stages, n),
            V::constant(1.0),
            Offsets::onto(base),
            out,
        );
    }
    for i in 0..n {
        let start = if base.is_empty() { V::constant(-0.0) } else { base[i] };
        out[i] = weights.partial_sum::<I, V>(
            all,
            start,
            #[inline(always)]
            |j| stages[j * n + i],
        );
    }
}

#[inline(always)]
fn move_argument<I: Isa, U: Tabulated<RosenbrockTable>, V: Grouped>(
    shortcut: Argument,
    weights: Row,
    stages: &[V],
    y: &[V],
    argument: &mut [V],
) {
    match shortcut {
        Argument::Start => argument.copy_from_slice(y),
        Argument::Same => {}
        Argument::Extended => {
            let last = &stages[stages.len() - y.len()..];
            for i in 0..y.len() {
                argument[i] = argument[i] + last[i];
            }
        }
        Argument::Sum => sum::<I, U, V>(weights, stages, y, argument),
    }
}

impl<V: Number> Scheme<V> for Rosenbrock<V> {
    type Table = RosenbrockTable;

    fn rows(&self) -> usize {
        self.table.rows()
    }

    fn coefficient_rows(&self) -> Range<usize> {
        self.table.rows() - self.table.values.dense.len()..self.table.rows()
    }

    fn error_order(&self) -> usize {
        self.table.error_order
    }

    fn needs_defect_control(&self) -> bool {
        true
    }

    #[cfg(feature = "alloc")]
    fn evaluations(&self) -> usize {
        self.table.stages
    }
}

impl<V: Grouped> ImplicitScheme<V> for Rosenbrock<V> {
    const JACOBIAN: JacobianAge = JacobianAge::Current;

    fn shift(&self) -> V {
        self.shift
    }

    #[inline(always)]
    fn attempt<I: Isa, U: Tabulated<Self::Table>>(
        &mut self,
        cx: &mut Context<'_, V, impl RealShift<V> + ?Sized>,
        mut work: Workspace<'_, V>,
        step: &Step<V>,
        y: &[V],
        next: &mut [V],
    ) -> Verdict<V> {
        let (table, n) = (self.table::<U>(), cx.len);
        let (y, next, mut vectors) = (&y[..n], &mut next[..n], Vectors::new(table, &mut work));
        if step.fresh.any() || !self.is_linearized {
            self.controller.forget(step.fresh);
            vectors.argument.copy_from_slice(y);
            vectors.linearize(cx, step.t, step.h);
            self.is_linearized = true;
        }
        for i in 0..if cx.properties.is_autonomous { 0 } else { n } {
            vectors.drift[i] = step.h * vectors.by_time[i];
        }
        let (one, tail) = (V::constant(1.0), table.tails.as_ref().map_or(0.0, |tails| tails.gamma));
        let per_step = one / step.h;
        self.shift = per_step * (one / V::exact((table.values.gamma, tail)));
        let regular = cx.factor(self.shift);
        if !regular.any() {
            next.copy_from_slice(y);
            return self.controller.overrule(Verdict::fixed(regular), !regular);
        }
        each_stage!(table = U::TABLE, 0, table.stages, |stage| {
            vectors.stage::<I, U>(table, cx, (step, per_step, y), stage)
        });
        let stages = &vectors.stages[..table.stages * n];
        next.copy_from_slice(vectors.argument);
        move_argument::<I, U, V>(table.result, row!(table, m), stages, y, next);
        if !cx.adaptive {
            self.is_linearized = false;
            return Verdict::fixed(regular);
        }

        sum::<I, U, V>(row!(table, error), stages, &[], vectors.coupled);
        let error = cx.tolerance.mean_square::<I, V>(y, next, vectors.coupled);
        let error = V::select(regular, error, V::constant(f64::NAN));
        let verdict = self.controller.judge::<I>(Law::Predictive, table.error_order, step, error);
        let mut failed = !regular;
        if verdict.accepted.any() {
            vectors.argument.copy_from_slice(y);
            copy_where(verdict.accepted, vectors.argument, next);
            let t = V::select(verdict.accepted, step.end, step.t);
            vectors.linearize(cx, t, V::select(verdict.accepted, -step.h, step.h));
            let (last, wanted) = ((table.stages - 1, self.shift), verdict.accepted & !failed);
            failed = failed | !vectors.has_converged::<I>(cx, (t, next), last, wanted);
        }
        if failed.any() {
            self.is_linearized = false;
            return self.controller.overrule(verdict, failed);
        }
        verdict
    }

    #[inline(always)]
    fn interpolate<I: Isa, U: Tabulated<Self::Table>>(
        &mut self,
        cx: &mut Context<'_, V, impl RealShift<V> + ?Sized>,
        mut work: Workspace<'_, V>,
        step: &Step<V>,
        y: &[V],
        _: &[V],
    ) {
        let (table, n) = (self.table::<U>(), cx.len);
        let (per_step, mut vectors) = (V::constant(1.0) / step.h, Vectors::new(table, &mut work));
        each_stage!(table = U::TABLE, table.stages, table.arguments.len(), |stage| {
            vectors.stage::<I, U>(table, cx, (step, per_step, &y[..n]), stage)
        });
        let coefficients = work.rows(table.values.dense.len());
        each_stage!(table = U::TABLE, 0, table.values.dense.len(), |power| {
            sum::<I, U, V>(
                row!(table, dense[power]),
                vectors.stages,
                &[],
                &mut coefficients[power * n..][..n],
            );
        });
    }
}
