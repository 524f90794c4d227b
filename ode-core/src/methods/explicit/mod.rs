//! Explicit Runge-Kutta methods, from their tables.

mod packed;
mod stages;

use core::ops::Range;

use super::kernel::{Abilities, copy_where, hermite};
use super::scheme::{ExplicitScheme, Scheme};
use super::weights::{Row, Tabulated, each_stage, row};
use crate::control::{Controller, Law};
use crate::linear::Tolerance;
use crate::model::{Context, Rhs, Step, Verdict};
use crate::number::{Grouped, Isa, Mask, Number, Real, all_finite, closure};
use crate::storage::Workspace;
use stages::{Stages, is_packed};

pub struct ExplicitTable {
    pub order: usize,
    /// 0 if there is no estimate.
    pub error_order: usize,
    /// The stages of a step. Any after them serve the interpolant.
    pub stages: usize,
    /// The stage that is f at the end of the step, and so the first stage of the next.
    pub endpoint: usize,
    pub values: ExplicitWeights,
    pub tails: Option<ExplicitWeights>,
}

/// Rows may leave out their trailing zeros.
pub struct ExplicitWeights {
    pub c: &'static [f64],
    pub a: &'static [&'static [f64]],
    pub b: &'static [f64],
    /// The solution less the embedded one.
    pub error: &'static [f64],
    /// Estimates A and B of falling order, from which A²/√(A² + B²) is one of higher order.
    pub extrapolated: &'static [&'static [f64]],
    /// One row for each coefficient of the interpolant. With none, it is a cubic.
    pub dense: &'static [&'static [f64]],
}

impl ExplicitTable {
    const fn stored_stages(&self) -> usize {
        if self.values.c.len() > self.endpoint { self.values.c.len() } else { self.endpoint + 1 }
    }

    const fn coefficient_count(&self) -> usize {
        if self.values.dense.is_empty() { 2 } else { self.values.dense.len() }
    }

    /// The vectors that it works in: an argument, the stages, and the interpolant.
    pub const fn rows(&self) -> usize {
        1 + self.stored_stages() + self.coefficient_count()
    }

    /// A cubic's error in one step is of the order of a fourth-order method's over all steps.
    const fn interpolates(&self) -> bool {
        !self.values.dense.is_empty() || self.order <= 4
    }

    pub const fn abilities<T: Real>(&self) -> Abilities {
        Abilities {
            adaptive: self.error_order > 0,
            interpolates: self.interpolates(),
            ..Abilities::explicit::<T>()
        }
        .rounded(self.tails.is_some())
    }
}

pub struct Explicit<V: Number> {
    table: &'static ExplicitTable,
    knows_endpoint: bool,
    controller: Controller<V>,
}

impl<V: Number> Explicit<V> {
    #[inline(always)]
    pub fn new(table: &'static ExplicitTable) -> Self {
        Self { table, knows_endpoint: false, controller: Controller::new() }
    }

    #[inline(always)]
    fn table<U: Tabulated<ExplicitTable>>(&self) -> &'static ExplicitTable {
        match U::TABLE {
            Some(table) => table,
            None => self.table,
        }
    }

    /// Evaluates f at the end of the step into its stage.
    #[inline(always)]
    fn endpoint(
        &mut self,
        cx: &mut Context<'_, V, impl Rhs<V> + ?Sized>,
        (t, next): (V, &[V]),
        stage: &mut [V],
    ) {
        cx.rhs(t, next, stage);
        self.knows_endpoint = true;
    }
}

/// Whether the `last` stage of an interpolant is far outside the range of the step's `own`.
///
/// A step far past the stability bound passes its error test if it starts at rest in the stiff
/// modes, to the last bit. Rounding may then set them off in the further stages, which no estimate sees.
#[inline(always)]
fn strays<I: Isa, V: Number>(
    tolerance: Tolerance<'_, V::Scalar>,
    (h, y): (V, &[V]),
    [own, last]: [&[V]; 2],
    range: &mut [V],
) -> V::Mask {
    const MARGIN: f64 = 4.0;
    let n = y.len();
    let (first, last, range) = (&own[..n], &last[..n], &mut range[..n]);
    range.fill(V::constant(0.0));
    for stage in own[n..].chunks_exact(n) {
        for i in 0..n {
            range[i] = V::larger(V::magnitude(stage[i] - first[i]), range[i]);
        }
    }
    let mut strays = V::Mask::uniform(false);
    for i in 0..n {
        let excess = V::magnitude(last[i] - first[i]) * V::constant(1.0 / MARGIN) - range[i];
        let allowed = tolerance.scale::<I, V>(i, V::magnitude(y[i]));
        strays = strays | V::less(allowed, excess * V::magnitude(h));
    }
    strays
}

impl<V: Number> Scheme<V> for Explicit<V> {
    type Table = ExplicitTable;

    fn rows(&self) -> usize {
        self.table.rows()
    }

    fn coefficient_rows(&self) -> Range<usize> {
        1 + self.table.stored_stages()..self.table.rows()
    }

    #[inline(always)]
    fn derivative_rows(&self) -> Range<usize> {
        1..1 + self.table.stages
    }

    fn error_order(&self) -> usize {
        self.table.error_order
    }

    fn needs_defect_control(&self) -> bool {
        !self.table.interpolates()
    }

    #[cfg(feature = "alloc")]
    fn evaluations(&self) -> usize {
        self.table.endpoint
    }
}

impl<V: Grouped> ExplicitScheme<V> for Explicit<V> {
    #[inline(always)]
    fn attempt<I: Isa, U: Tabulated<Self::Table>>(
        &mut self,
        cx: &mut Context<'_, V, impl Rhs<V> + ?Sized>,
        mut work: Workspace<'_, V>,
        step: &Step<V>,
        y: &[V],
        next: &mut [V],
    ) -> Verdict<V> {
        let (table, n) = (self.table::<U>(), cx.len);
        let (y, next, argument, stages) =
            (&y[..n], &mut next[..n], work.row(), work.rows(table.stored_stages()));
        let (first, later) = stages.split_at_mut(n);
        if step.fresh.any() {
            self.controller.forget(step.fresh);
        }
        if step.fresh.any() || !self.knows_endpoint && step.advanced.any() {
            cx.rhs(step.t, y, first);
        } else if const { is_packed::<V, U>() } {
            // One wide load of these would wait until all the last step has retired.
            if step.advanced.any() {
                for i in 0..n {
                    first[i] = V::unpaired::<I>(later[(table.endpoint - 1) * n + i]);
                }
            }
        } else {
            copy_where(step.advanced, first, &later[(table.endpoint - 1) * n..][..n]);
        }
        self.knows_endpoint = false;
        let mut stages = Stages::<I, U, V>::new(stages, cx.tolerance.team);
        stages.include(0, n);
        each_stage!(table = U::TABLE, 1, table.endpoint, |stage| {
            stages.evaluate((table, stage), cx, (step, y), argument)
        });
        stages.sum(row!(table, b), (y, step.h), next);
        if table.error_order == 0 || !cx.adaptive {
            return Verdict::fixed(Mask::uniform(true));
        }

        let (at_end, needs_endpoint) =
            (table.endpoint * n..(table.endpoint + 1) * n, table.endpoint < table.stages);
        if const { !matches!(U::TABLE, Some(table) if table.endpoint >= table.stages) }
            && needs_endpoint
        {
            self.endpoint(cx, (step.end, next), &mut stages.values[at_end.clone()]);
        }
        let mut norm = closure(
            #[inline(always)]
            |weights: Row| {
                stages.sum(weights, (&[], step.h), argument);
                cx.tolerance.mean_square::<I, V>(y, next, argument)
            },
        );
        let mut error = if table.values.error.is_empty() {
            V::constant(-0.0)
        } else {
            norm(row!(table, error))
        };
        if const { !matches!(U::TABLE, Some(table) if table.values.extrapolated.is_empty()) }
            && !table.values.extrapolated.is_empty()
        {
            let (a, b, zero) = (
                norm(row!(table, extrapolated[0])),
                norm(row!(table, extrapolated[1])),
                V::constant(0.0),
            );
            error = error + V::select(V::equal(a, zero), zero, a * (a / (a + b)));
        }
        let verdict = self.controller.judge::<I>(Law::Smoothing, table.error_order, step, error);
        if const { !matches!(U::TABLE, Some(table) if table.endpoint < table.stages) }
            && !needs_endpoint
            && verdict.accepted.any()
        {
            // A step that ends outside the domain of f would leave no way on.
            self.endpoint(cx, (step.end, next), &mut stages.values[at_end.clone()]);
            let stranded = verdict.accepted & !all_finite::<I, _>(&stages.values[at_end]);
            if stranded.any() {
                return self.controller.overrule(verdict, stranded);
            }
        }
        verdict
    }

    #[inline(always)]
    fn interpolate<I: Isa, U: Tabulated<Self::Table>>(
        &mut self,
        cx: &mut Context<'_, V, impl Rhs<V> + ?Sized>,
        mut work: Workspace<'_, V>,
        step: &Step<V>,
        y: &[V],
        next: &[V],
    ) {
        let (table, n) = (self.table::<U>(), cx.len);
        let (y, next, argument, stages) =
            (&y[..n], &next[..n], work.row(), work.rows(table.stored_stages()));
        if !self.knows_endpoint {
            self.endpoint(cx, (step.end, next), &mut stages[table.endpoint * n..][..n]);
        }
        let mut stages = Stages::<I, U, V>::new(stages, cx.tolerance.team);
        if const { is_packed::<V, U>() } {
            each_stage!(table = U::TABLE, 0, table.endpoint + 1, |stage| {
                stages.include(stage, n)
            });
        }
        each_stage!(table = U::TABLE, table.endpoint + 1, table.stored_stages(), |stage| {
            stages.evaluate((table, stage), cx, (step, y), argument)
        });
        let coefficients = work.rows(table.coefficient_count());
        each_stage!(table = U::TABLE, 0, table.values.dense.len(), |power| {
            stages.balanced_sum(
                row!(table, dense[power]),
                step.h,
                &mut coefficients[power * n..][..n],
            )
        });
        let stages = &*stages.values;
        if table.values.dense.is_empty() {
            hermite(step.h, [y, next], [stages, &stages[table.endpoint * n..]], coefficients);
        }
        if table.stored_stages() > table.endpoint + 1 && cx.adaptive && n > 0 {
            let (own, extra) = stages.split_at((table.endpoint + 1) * n);
            let last = &extra[extra.len() - n..];
            let strays = strays::<I, V>(cx.tolerance, (step.h, next), [own, last], argument);
            // The driver takes back a step whose interpolant is not finite.
            coefficients[0] = V::select(strays, V::constant(f64::NAN), coefficients[0]);
        }
    }
}
