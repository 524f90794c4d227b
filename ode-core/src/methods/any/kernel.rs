//! One kernel of each kind, with its table left to run time.

use alloc::boxed::Box;

use super::{ALL, Choice};
use crate::error::Cause;
use crate::methods::adams::Multistep;
use crate::methods::catalog::{Adams, Auto, Bdf, BulirschStoer, NewtonKrylov, Rock2, Rock4};
use crate::methods::explicit::Explicit;
use crate::methods::kernel::{Kernel, LastStep, Site};
use crate::methods::radau::RadauKernel;
use crate::methods::rosenbrock::Rosenbrock;
use crate::methods::scheme::{ExplicitKernel, ImplicitKernel};
use crate::methods::weights::AtRunTime;
use crate::methods::{Algorithm, KernelOf};
use crate::model::{Model, Problem, Step, Verdict};
use crate::number::{Isa, under};

/// The most vectors that any table needs.
const ROWS: usize = {
    let (mut most, mut k) = (0, 0);
    while k < ALL.len() {
        let rows = match ALL[k].1 {
            Choice::Explicit(table) => table.rows(),
            Choice::Rosenbrock(table) => table.rows(),
            _ => 0,
        };
        (most, k) = (if rows > most { rows } else { most }, k + 1);
    }
    most
};

macro_rules! kernels {
    ($($variant:ident($kernel:ty) for $choice:pat, if $suits:expr => |$problem:ident| $new:expr;)+) => {
        pub enum AnyKernel<M: Model, I: Isa> {
            $($variant(Box<$kernel>),)+
        }

        impl<M: Model, I: Isa> AnyKernel<M, I> {
            pub(super) fn new(choice: Choice, problem: &Problem<M>) -> Result<Self, Cause> {
                match choice {
                    $($choice => under!(I::enter, || {
                        let $problem = problem;
                        $new.map(|kernel| Self::$variant(Box::new(kernel)))
                    }),)+
                }
            }
        }

        /// Calls the kernel in use. One that cannot solve the model is not compiled for it.
        macro_rules! forward {
            ($this:ident, |$own:ident| $call:expr) => {
                match $this {
                    $(Self::$variant(_) if const { !$suits } => unreachable!("it has been refused"),
                    Self::$variant($own) => under!(I::outline, || $call),)+
                }
            };
        }
    };
}

kernels! {
    Auto(KernelOf<Auto, M, I>) for Choice::Auto, if true => |problem| Auto.kernel(problem);
    Explicit(ExplicitKernel<M, I, Explicit<M::Value>, AtRunTime, ROWS>) for Choice::Explicit(table), if !M::PROPERTIES.has_mass
        => |problem| Ok(ExplicitKernel::new(problem, Explicit::new(table)));
    Rosenbrock(ImplicitKernel<M, I, Rosenbrock<M::Value>, AtRunTime, ROWS>) for Choice::Rosenbrock(table), if true
        => |problem| ImplicitKernel::new(problem, Rosenbrock::new(table));
    Adams(KernelOf<Adams, M, I>) for Choice::Adams(variant), if !M::PROPERTIES.has_mass
        => |problem| Ok(ExplicitKernel::new(problem, Multistep::new(variant)));
    ImplicitEuler(RadauKernel<M, I, 1, 1, 0, true>) for Choice::ImplicitEuler, if true => |problem| RadauKernel::new(problem);
    Radau5(RadauKernel<M, I, 3, 3, 0, true>) for Choice::Radau5, if true => |problem| RadauKernel::new(problem);
    Radau9(RadauKernel<M, I, 5, 5, 0, true>) for Choice::Radau9, if true => |problem| RadauKernel::new(problem);
    Radau13(RadauKernel<M, I, 7, 7, 0, true>) for Choice::Radau13, if true => |problem| RadauKernel::new(problem);
    Radau(RadauKernel<M, I, 4, 7, 0, true>) for Choice::Radau, if true => |problem| RadauKernel::new(problem);
    Bdf(KernelOf<Bdf, M, I>) for Choice::Bdf, if true => |problem| Bdf.kernel(problem);
    Krylov(KernelOf<NewtonKrylov, M, I>) for Choice::NewtonKrylov, if !M::PROPERTIES.has_mass
        => |problem| NewtonKrylov.kernel(problem);
    Rock(KernelOf<Rock4, M, I>) for order @ (Choice::Rock2 | Choice::Rock4), if !M::PROPERTIES.has_mass
        => |problem| if let Choice::Rock2 = order { Rock2.kernel(problem) } else { Rock4.kernel(problem) };
    Extrapolation(KernelOf<BulirschStoer, M, I>) for Choice::BulirschStoer, if !M::PROPERTIES.has_mass
        => |problem| BulirschStoer.kernel(problem);
}

impl<M: Model, I: Isa> Kernel<M> for AnyKernel<M, I> {
    const SIZES_ITS_STEP: bool = <KernelOf<Auto, M, I>>::SIZES_ITS_STEP;

    #[inline(always)]
    fn size_step(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
    ) -> M::Value {
        forward!(self, |kernel| kernel.size_step(problem, step, y))
    }

    #[inline(always)]
    fn attempt(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        forward!(self, |kernel| kernel.attempt(problem, step, y, next))
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &[M::Value],
    ) {
        forward!(self, |kernel| kernel.interpolate(problem, step, y, next));
    }

    #[inline(always)]
    fn diagonal(
        &mut self,
        problem: &mut Problem<M>,
        at: Option<Site<'_, M::Value>>,
        shift: M::Value,
        out: &mut [M::Value],
    ) {
        forward!(self, |kernel| kernel.diagonal(problem, at, shift, out));
    }

    fn last_step(&mut self) -> &mut dyn LastStep<M::Value> {
        forward!(self, |kernel| kernel.last_step())
    }
}
