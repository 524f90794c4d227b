//! Symplectic methods for H = T(p) + V(t, q), from their tables.

use core::marker::PhantomData;

use super::kernel::{Abilities, Kernel, LastStep, hermite};
use super::weights::{each_stage, row};
use crate::model::{Model, Problem, Step, VectorOf, Verdict};
use crate::number::{Isa, Real};
use crate::storage::{Buffer, Rows};

pub struct SplittingTable {
    pub order: usize,
    pub values: SplittingWeights,
    pub tails: Option<SplittingWeights>,
}

/// Stage `i` moves the positions by `drift[i]` steps, and then the momenta by `kick[i]`.
pub struct SplittingWeights {
    pub drift: &'static [f64],
    pub kick: &'static [f64],
    /// The time of each kick.
    pub c: &'static [f64],
}

impl SplittingTable {
    pub const fn abilities<T: Real>(&self) -> Abilities {
        Abilities { adaptive: false, interpolates: self.order <= 4, ..Abilities::explicit::<T>() }
    }
}

pub trait HasSplittingTable {
    const TABLE: &'static SplittingTable;
}

pub struct Splitting<M: Model, I, T> {
    /// It holds the forces of the last kick.
    f: VectorOf<M>,
    velocities: VectorOf<M>,
    end_f: [VectorOf<M>; 2],
    coefficients: Rows<M::Size, M::Value, 2>,
    method: PhantomData<(I, T)>,
}

impl<M: Model, I: Isa, T: HasSplittingTable> Splitting<M, I, T> {
    const UNROLLED: Option<&'static SplittingTable> = if I::TUNED { Some(T::TABLE) } else { None };

    #[inline(always)]
    pub fn new(n: usize) -> Self {
        let vector = || Buffer::filled(n, M::Value::from_f64(0.0));
        let coefficients = Buffer::filled(2 * n, M::Value::from_f64(0.0));
        Self {
            f: vector(),
            velocities: vector(),
            end_f: [vector(), vector()],
            coefficients,
            method: PhantomData,
        }
    }

    #[inline(always)]
    fn stage(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &mut [M::Value],
        stage: usize,
    ) {
        let (n, weights) = (y.len(), &T::TABLE.values);
        if weights.drift[stage] != 0.0 {
            let (length, velocities) =
                (step.h * row!(T::TABLE, drift).get(stage), &mut self.velocities[..n]);
            problem.equations.velocities::<I>(y, velocities);
            problem.equations.each_pair(
                #[inline(always)]
                |q, _| y[q] = I::fma(length, velocities[q], y[q]),
            );
        }
        if weights.kick[stage] != 0.0 {
            let (length, f) = (step.h * row!(T::TABLE, kick).get(stage), &mut self.f[..n]);
            // A step that starts with a kick also ends with one, at the same place.
            if !(stage == 0 && weights.drift[0] == 0.0 && step.advanced) {
                problem.rhs::<I>(
                    step.time_at::<I>(row!(T::TABLE, c).get(stage), weights.c[stage]),
                    y,
                    f,
                );
            }
            problem.equations.each_pair(
                #[inline(always)]
                |_, p| y[p] = I::fma(length, f[p], y[p]),
            );
        }
    }
}

impl<M: Model, I: Isa, T: HasSplittingTable> Kernel<M> for Splitting<M, I, T> {
    #[inline(always)]
    fn attempt(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        let n = problem.equations.len();
        let next = &mut next[..n];
        next.copy_from_slice(&y[..n]);
        let table = T::TABLE;
        each_stage!(table = Self::UNROLLED, 0, table.values.drift.len(), |stage| {
            self.stage(problem, step, next, stage)
        });
        Verdict::fixed(true)
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &[M::Value],
    ) {
        let [start, end] = &mut self.end_f;
        problem.rhs::<I>(step.t, y, start);
        problem.rhs::<I>(step.end, next, end);
        hermite(step.h, [y, next], [start, end], &mut self.coefficients);
    }

    #[inline(always)]
    fn last_step(&mut self) -> &mut dyn LastStep<M::Value> {
        self
    }
}

impl<M: Model, I, T: HasSplittingTable> LastStep<M::Value> for Splitting<M, I, T> {
    fn error_order(&self) -> usize {
        T::TABLE.order
    }

    fn coefficients(&mut self, _: usize) -> &mut [M::Value] {
        &mut self.coefficients
    }
}
