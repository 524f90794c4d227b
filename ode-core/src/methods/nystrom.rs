//! Runge-Kutta-Nyström methods for q″ = a(t, q), from their tables.
//!
//! Each stage is a whole state long. It has the force in a momentum's place, and the acceleration
//! that follows from the force in the position's.

use core::marker::PhantomData;

use num_traits::Zero;

use super::kernel::{Abilities, Kernel, LastStep, hermite};
use super::weights::{each_stage, row};
use crate::control::{Controller, Law};
use crate::model::{Model, Problem, Step, VectorOf, Verdict};
use crate::number::{Isa, Real, all_finite};
use crate::storage::{Buffer, Rows};

pub struct NystromTable {
    pub error_order: usize,
    pub ends_on_last_stage: bool,
    pub values: NystromWeights,
    pub tails: Option<NystromWeights>,
}

pub struct NystromWeights {
    pub c: &'static [f64],
    pub a: &'static [&'static [f64]],
    /// These two have a row for the positions, and one for the velocities.
    pub b: &'static [&'static [f64]],
    pub error: &'static [&'static [f64]],
    /// One row for each coefficient of the interpolant. With none, it is a cubic.
    pub dense: &'static [&'static [f64]],
    pub dense_velocity: &'static [&'static [f64]],
}

impl NystromTable {
    pub const fn abilities<T: Real>(&self) -> Abilities {
        Abilities { interpolates: !self.values.dense.is_empty(), ..Abilities::explicit::<T>() }
    }

    /// The stage at the end of the step, which is the first of the next.
    const fn endpoint(&self) -> usize {
        self.values.c.len() - self.ends_on_last_stage as usize
    }

    /// The vectors that a kernel needs.
    pub const fn rows(&self) -> usize {
        self.endpoint() + 1 + if self.values.dense.is_empty() { 2 } else { self.values.dense.len() }
    }
}

pub trait HasNystromTable {
    const TABLE: &'static NystromTable;
}

pub struct Nystrom<M: Model, I, T, const ROWS: usize> {
    /// The stages, and then the coefficients.
    rows: Rows<M::Size, M::Value, ROWS>,
    argument: VectorOf<M>,
    /// The velocities at the start of the step, and those where all momenta are 0.
    velocities: VectorOf<M>,
    at_rest: VectorOf<M>,
    scratch: VectorOf<M>,
    controller: Controller<M::Value>,
    method: PhantomData<(I, T)>,
}

impl<M: Model, I: Isa, T: HasNystromTable, const ROWS: usize> Nystrom<M, I, T, ROWS> {
    const UNROLLED: Option<&'static NystromTable> = if I::TUNED { Some(T::TABLE) } else { None };

    #[inline(always)]
    pub fn new(n: usize) -> Self {
        let vector = || Buffer::filled(n, Zero::zero());
        Self {
            rows: Buffer::filled(T::TABLE.rows() * n, Zero::zero()),
            argument: vector(),
            velocities: vector(),
            at_rest: vector(),
            scratch: vector(),
            controller: Controller::new(),
            method: PhantomData,
        }
    }

    /// Evaluates a stage at the positions in `self.argument`.
    #[inline(always)]
    fn evaluate(&mut self, problem: &mut Problem<M>, t: M::Value, stage: usize) {
        let n = problem.equations.len();
        let (f, argument) = (&mut self.rows[stage * n..][..n], &mut self.argument[..n]);
        problem.rhs::<I>(t, argument, f);
        if const { M::IS_NEWTONIAN } {
            return problem.equations.each_pair(
                #[inline(always)]
                |q, p| f[q] = f[p],
            );
        }
        // Velocities are linear in the momenta, so the same map takes forces to accelerations.
        problem.equations.each_pair(
            #[inline(always)]
            |_, p| argument[p] = f[p],
        );
        problem.equations.velocities::<I>(argument, &mut self.scratch[..n]);
        problem.equations.each_pair(
            #[inline(always)]
            |q, _| f[q] = self.scratch[q] - self.at_rest[q],
        );
    }

    #[inline(always)]
    fn start(&mut self, problem: &mut Problem<M>, step: &Step<M::Value>, y: &[M::Value]) {
        let n = y.len();
        if step.fresh {
            self.controller.forget(true);
            self.argument[..n].copy_from_slice(y);
            problem.equations.each_pair(|_, p| self.argument[p] = Zero::zero());
            problem.equations.velocities::<I>(&self.argument[..n], &mut self.at_rest[..n]);
            self.evaluate(problem, step.t, 0);
        } else if step.advanced {
            self.rows.copy_within(T::TABLE.endpoint() * n..(T::TABLE.endpoint() + 1) * n, 0);
        }
        problem.equations.velocities::<I>(y, &mut self.velocities[..n]);
    }
}

impl<M: Model, I: Isa, T: HasNystromTable, const ROWS: usize> Kernel<M> for Nystrom<M, I, T, ROWS> {
    #[inline(always)]
    fn attempt(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        let (n, h, c) = (problem.equations.len(), step.h, row!(T::TABLE, c));
        let (y, next) = (&y[..n], &mut next[..n]);
        self.start(problem, step, y);
        let table = T::TABLE;
        each_stage!(table = Self::UNROLLED, 1, table.endpoint(), |stage| {
            problem.equations.each_pair(
                #[inline(always)]
                |q, _| {
                    let coasted = I::fma(h * c.get(stage), self.velocities[q], y[q]);
                    self.argument[q] =
                        row!(T::TABLE, a[stage]).add_to::<I, _>(coasted, h * h, &self.rows, n, q);
                },
            );
            self.evaluate(problem, step.time_at::<I>(c.get(stage), c.values[stage]), stage);
        });
        next.copy_from_slice(y);
        problem.equations.each_pair(
            #[inline(always)]
            |q, _| {
                let velocity = I::fma(
                    h,
                    row!(T::TABLE, b[0]).sum::<I, _>(&self.rows, n, q),
                    self.velocities[q],
                );
                next[q] = I::fma(h, velocity, y[q]);
                self.argument[q] = next[q];
            },
        );
        self.evaluate(problem, step.end, T::TABLE.endpoint());
        let error = &mut self.scratch[..n];
        error.fill(Zero::zero());
        problem.equations.each_pair(
            #[inline(always)]
            |q, p| {
                next[p] = I::fma(h, row!(T::TABLE, b[1]).sum::<I, _>(&self.rows, n, p), y[p]);
                error[q] = h * h * row!(T::TABLE, error[0]).sum::<I, _>(&self.rows, n, q);
                error[p] = h * row!(T::TABLE, error[1]).sum::<I, _>(&self.rows, n, p);
            },
        );
        if !problem.adaptive {
            return Verdict::fixed(true);
        }
        let error = problem.tolerance().mean_square::<I, _>(y, next, error);
        let verdict = self.controller.judge::<I>(Law::Smoothing, T::TABLE.error_order, step, error);
        if verdict.accepted && !all_finite::<I, _>(&self.rows[T::TABLE.endpoint() * n..][..n]) {
            return self.controller.overrule(verdict, true);
        }
        verdict
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &[M::Value],
    ) {
        let (n, h, weights) = (problem.equations.len(), step.h, &T::TABLE.values);
        let (stages, coefficients) = self.rows.split_at_mut((T::TABLE.endpoint() + 1) * n);
        if const { T::TABLE.values.dense.is_empty() } {
            let (start, end) = (&mut self.velocities[..n], &mut self.scratch[..n]);
            problem.equations.velocities::<I>(next, end);
            problem.equations.each_pair(|_, p| {
                (start[p], end[p]) = (stages[p], stages[T::TABLE.endpoint() * n + p])
            });
            return hermite(h, [y, next], [start, end], coefficients);
        }
        for power in 0..weights.dense.len() {
            problem.equations.each_pair(
                #[inline(always)]
                |q, p| {
                    coefficients[power * n + q] =
                        h * h * row!(T::TABLE, dense[power]).sum::<I, _>(stages, n, q);
                    if power < weights.dense_velocity.len() {
                        coefficients[power * n + p] =
                            h * row!(T::TABLE, dense_velocity[power]).sum::<I, _>(stages, n, p);
                    }
                },
            );
        }
    }

    #[inline(always)]
    fn last_step(&mut self) -> &mut dyn LastStep<M::Value> {
        self
    }
}

impl<M: Model, I, T: HasNystromTable, const ROWS: usize> LastStep<M::Value>
    for Nystrom<M, I, T, ROWS>
{
    fn error_order(&self) -> usize {
        T::TABLE.error_order
    }

    fn coefficients(&mut self, n: usize) -> &mut [M::Value] {
        &mut self.rows[(T::TABLE.endpoint() + 1) * n..T::TABLE.rows() * n]
    }

    fn needs_defect_control(&self) -> bool {
        T::TABLE.values.dense.is_empty()
    }
}
