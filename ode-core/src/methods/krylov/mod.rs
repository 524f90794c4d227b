//! The backward differentiation formulas, with linear solves that need no matrix.

mod bicgstab;
mod operator;
mod preconditioner;

use alloc::{vec, vec::Vec};
use core::marker::PhantomData;
use core::mem::take;

use num_traits::Zero;
use operator::{Linearization, MatrixFree};
pub use preconditioner::{NoPreconditioner, Preconditioned, Preconditioner};

use super::bdf::{BDF_ROWS, BdfScheme};
use super::kernel::{JacobianAge, Kernel, LastStep, Site};
use super::scheme::{ImplicitScheme, Scheme, shared_implicit};
use crate::model::{Context, Ledger, Model, Problem, Step, Verdict};
use crate::number::{Isa, Real};
use crate::storage::Workspace;

pub struct KrylovKernel<M: Model, I, P> {
    scheme: BdfScheme<M::Value>,
    work: Vec<M::Value>,
    at: Linearization<M::Value>,
    preconditioner: Option<P>,
    isa: PhantomData<I>,
}

type Operators<'a, 'b, T, I> = &'a mut Context<'b, T, MatrixFree<'b, T, I>>;

impl<M: Model, I: Isa, P: Preconditioner<M::Value>> KrylovKernel<M, I, P> {
    pub fn new(problem: &Problem<M>, preconditioner: Option<P>) -> Self {
        let n = problem.equations.len();
        let (work, at) = (vec![Zero::zero(); BDF_ROWS * n], Linearization::new(n));
        Self { scheme: BdfScheme::new(), work, at, preconditioner, isa: PhantomData }
    }

    /// A product counts as an evaluation, and setting the preconditioner up as a factorisation.
    fn with_operators<R>(
        &mut self,
        problem: &mut Problem<M>,
        run: impl FnOnce(&mut BdfScheme<M::Value>, Operators<'_, '_, M::Value, I>, &mut [M::Value]) -> R,
    ) -> R {
        let (block_len, mut own) = (problem.equations.block_len(), Ledger::default());
        let Context { len, read_len, properties, tolerance, adaptive, ledger, mut model } =
            problem.context::<I, _, false>(());
        let preconditioner = self
            .preconditioner
            .as_mut()
            .map(|each| each as &mut dyn Preconditioner<_>)
            .zip(block_len);
        let model = MatrixFree {
            model: &mut model,
            at: &mut self.at,
            tolerance,
            preconditioner,
            isa: PhantomData,
        };
        let cx = &mut Context {
            len,
            read_len,
            properties,
            tolerance,
            adaptive,
            ledger: &mut own,
            model,
        };
        let result = run(&mut self.scheme, cx, &mut self.work);
        ledger.stats.evaluations += own.stats.evaluations + take(&mut self.at.products);
        ledger.stats.factorizations += take(&mut self.at.set_ups);
        ledger.has_bad_preconditioner = take(&mut self.at.has_bad_preconditioner);
        result
    }
}

impl<M: Model, I: Isa, P: Preconditioner<M::Value>> Kernel<M> for KrylovKernel<M, I, P> {
    fn attempt(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        if !step.advanced {
            self.at.prepared = Real::from_f64(0.0);
        }
        self.with_operators(problem, |scheme, cx, work| {
            shared_implicit::attempt::<_, I, _>(scheme, cx, work, step, y, next)
        })
    }

    fn interpolate(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &[M::Value],
    ) {
        self.with_operators(problem, |scheme, cx, work| {
            shared_implicit::interpolate::<_, I, _>(scheme, cx, work, step, y, next)
        });
    }

    fn diagonal(
        &mut self,
        problem: &mut Problem<M>,
        at: Option<Site<'_, M::Value>>,
        shift: M::Value,
        out: &mut [M::Value],
    ) {
        self.with_operators(problem, |_, cx, _| {
            at.into_iter().for_each(|(at, reach)| cx.linearize(at, reach, out, None));
            cx.model.diagonal(shift, out);
        });
    }

    fn last_step(&mut self) -> &mut dyn LastStep<M::Value> {
        self
    }
}

/// It has no factors to `filter` with, so a defect counts in full.
impl<M: Model, I, P> LastStep<M::Value> for KrylovKernel<M, I, P> {
    fn error_order(&self) -> usize {
        self.scheme.error_order()
    }

    fn coefficients(&mut self, n: usize) -> &mut [M::Value] {
        &mut self.work[..self.scheme.coefficient_rows().end * n]
    }

    fn jacobian(&self) -> JacobianAge {
        JacobianAge::Old
    }

    fn withdraw(&mut self, n: usize) -> bool {
        self.scheme.withdraw(Workspace::new(&mut self.work, n))
    }
}
