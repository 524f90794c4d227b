//! `Auto` in the lanes of an ensemble. All lanes run one method, so an explicit one and an implicit
//! one take turns, each with the members that the other has handed over.

use super::pairs::{Pair, PairKernel};
use super::series;
use crate::methods::WithKernel;
use crate::methods::catalog::{Rodas5P, Taylor, Tsit5, Vern7, Vern9};
use crate::methods::kernel::{Kernel, LastStep};
use crate::methods::rosenbrock::Rosenbrock;
use crate::methods::scheme::{ImplicitKernel, SMALL};
use crate::methods::tables::rodas5p;
use crate::methods::taylor::TaylorSeries;
use crate::model::{Differentiable, Equations, Expansible, Problem, Step, Verdict};
use crate::number::{Isa, under};

/// The part of its stability interval from which a member is stiff for a method. The higher the order,
/// the sooner stiffness costs accuracy.
const STIFF_FROM: [f64; 3] = [0.75, 0.5, 0.4];
/// The accuracy past which a stiff member does better alone, with `Radau`.
const ROSENBROCK_UNTIL: f64 = 3e-10;

struct Pairs<E: Equations, I>(Pair, PairKernel<E, I>);

macro_rules! with_table {
    ($pairs:ident.$method:ident $arguments:tt) => {
        match $pairs.0 {
            Pair::Tsit5 if const { I::TUNED } => $pairs.1.$method::<Tsit5, SMALL> $arguments,
            Pair::Vern7 if const { I::TUNED } => $pairs.1.$method::<Vern7, SMALL> $arguments,
            _ => $pairs.1.$method::<Vern9, SMALL> $arguments,
        }
    };
}

impl<E: Equations, I: Isa> Kernel<E> for Pairs<E, I> {
    #[inline(always)]
    fn attempt(
        &mut self,
        problem: &mut Problem<E>,
        step: &Step<E::Value>,
        y: &[E::Value],
        next: &mut [E::Value],
    ) -> Verdict<E::Value> {
        with_table!(self.attempt_as(problem, step, y, next))
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        problem: &mut Problem<E>,
        step: &Step<E::Value>,
        y: &[E::Value],
        next: &[E::Value],
    ) {
        under!(I::outline, [this = self, problem, y, next], {
            with_table!(this.interpolate_as(problem, step, y, next))
        });
    }

    #[inline(always)]
    fn last_step(&mut self) -> &mut dyn LastStep<E::Value> {
        &mut self.1
    }
}

type StiffKernel<E, I> =
    ImplicitKernel<E, I, Rosenbrock<<E as Equations>::Value>, Rodas5P, { rodas5p::TABLE.rows() }>;

/// Members that are left waiting are solved alone.
#[inline(always)]
pub fn in_lanes<E: Differentiable + Expansible, I: Isa>(
    problem: &mut Problem<E>,
    work: &mut impl WithKernel<E>,
) {
    let accuracy = problem.tolerance().relative_accuracy();
    // With fixed steps, stiffness has to be looked for before each.
    while problem.adaptive {
        let has_stiff = if const { E::HAS_SHORT_SERIES && (I::TUNED || cfg!(debug_assertions)) }
            && accuracy <= const { series::pays_in_lanes_from::<E>() }
        {
            under!(I::outline, [problem = &mut *problem, work = &mut *work], {
                let Ok(kernel) = TaylorSeries::<E, I>::new(problem) else { return false };
                work.run::<Taylor, true>(problem, kernel, STIFF_FROM[2] * series::STABILITY)
            })
        } else {
            under!(I::outline, [problem = &mut *problem, work = &mut *work], {
                let pair = Pair::for_accuracy(accuracy, true);
                let kernel = Pairs::<E, I>(pair, pair.kernel(problem));
                work.run::<Vern9, true>(
                    problem,
                    kernel,
                    STIFF_FROM[pair as usize] * pair.stability(),
                )
            })
        };
        let has_others = has_stiff
            && accuracy >= ROSENBROCK_UNTIL
            && under!(I::outline, [problem = &mut *problem, work = &mut *work], {
                let scheme = Rosenbrock::new(&rodas5p::TABLE);
                let Ok(kernel) = StiffKernel::<E, I>::new(problem, scheme) else { return false };
                work.run::<Rodas5P, true>(problem, kernel, 0.0)
            });
        if !has_others {
            return;
        }
    }
}
