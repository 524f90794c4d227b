//! Methods that are written once, over slices and [operators](crate::model::Rhs), and compiled in two
//! ways: for one small model, with that inlined and the table unrolled, or once for all models and all
//! tables.
//!
//! A *scheme* is such a method with its few scalars. The kernels here add the memory, and choose.

use core::marker::PhantomData;
use core::ops::Range;

use super::kernel::{JacobianAge, Kernel, LastStep, Site};
use super::weights::{AtRunTime, ForLayout, Tabulated};
use crate::error::Cause;
use crate::linear::{Accuracy, Linear};
use crate::model::{
    Context, Differentiable, Equations, LuOf, Problem, RealShift, Rhs, Step, Verdict,
};
use crate::number::{Grouped, Isa, Number, under};
use crate::storage::{Buffer, Layout, Rows, Workspace};

/// Up to this many states, a kernel is compiled for the model. Past it, loops over the states are
/// long enough to hide a call.
pub const SMALL: usize = 32;

/// Whether a kernel is compiled for the equations `E`, given the most states at which that pays.
pub const fn is_specialized<E: Equations, I: Isa>(max_states: usize) -> bool {
    let is_batch = E::Value::GROUP_LEN == 1;
    I::TUNED && (is_batch || matches!(E::Size::LEN, Some(n) if n <= max_states))
}

/// Whether these operators are a trait object, which shows in the size of a pointer to them.
pub const fn is_shared<F: ?Sized>() -> bool {
    size_of::<&F>() > size_of::<usize>()
}

pub trait Scheme<V> {
    type Table: 'static;

    /// The vectors that it works in.
    fn rows(&self) -> usize;
    /// Those of them that hold the interpolant of the last step.
    fn coefficient_rows(&self) -> Range<usize>;
    /// Those that hold the [`LastStep::derivatives`].
    #[inline(always)]
    fn derivative_rows(&self) -> Range<usize> {
        0..0
    }
    fn error_order(&self) -> usize;
    fn needs_defect_control(&self) -> bool;

    /// See [`LastStep::evaluations`].
    #[cfg(feature = "alloc")]
    fn evaluations(&self) -> usize {
        0
    }
}

macro_rules! scheme_trait {
    ($(#[$doc:meta])* $name:ident, $operators:ident, $shared:ident, { $($item:item)* }) => {
        $(#[$doc])*
        pub trait $name<V: Grouped>: Scheme<V> {
            /// Up to this many states, it is compiled for the model.
            const MAX_SPECIALIZED: usize = SMALL;

            /// See [`Kernel::attempt`]. `work` is the same from call to call.
            fn attempt<I: Isa, U: Tabulated<Self::Table>>(
                &mut self,
                cx: &mut Context<'_, V, impl $operators<V> + ?Sized>,
                work: Workspace<'_, V>,
                step: &Step<V>,
                y: &[V],
                next: &mut [V],
            ) -> Verdict<V>;

            /// See [`Kernel::interpolate`].
            fn interpolate<I: Isa, U: Tabulated<Self::Table>>(
                &mut self,
                cx: &mut Context<'_, V, impl $operators<V> + ?Sized>,
                work: Workspace<'_, V>,
                step: &Step<V>,
                y: &[V],
                next: &[V],
            );

            $($item)*
        }

        /// The copies that models share.
        pub mod $shared {
            use super::*;

            #[inline(never)]
            pub fn attempt<V: Grouped, I: Isa, S: $name<V>>(
                scheme: &mut S,
                cx: &mut Context<'_, V, dyn $operators<V> + '_>,
                work: &mut [V],
                step: &Step<V>,
                y: &[V],
                next: &mut [V],
            ) -> Verdict<V> {
                under!(I::enter, [scheme, cx, work, next], {
                    scheme.attempt::<I, AtRunTime>(cx, Workspace::new(work, cx.len), step, y, next)
                })
            }

            #[inline(never)]
            pub fn interpolate<V: Grouped, I: Isa, S: $name<V>>(
                scheme: &mut S,
                cx: &mut Context<'_, V, dyn $operators<V> + '_>,
                work: &mut [V],
                step: &Step<V>,
                y: &[V],
                next: &[V],
            ) {
                under!(I::enter, [scheme, cx, work], {
                    scheme.interpolate::<I, AtRunTime>(cx, Workspace::new(work, cx.len), step, y, next)
                })
            }
        }
    };
}

scheme_trait!(
    /// A method that needs only f.
    ExplicitScheme, Rhs, shared_explicit, {}
);

scheme_trait!(
    /// A method that solves with one real shift.
    ImplicitScheme, RealShift, shared_implicit, {
        const JACOBIAN: JacobianAge;

        /// The shift of the factors that there are.
        fn shift(&self) -> V;

        /// See [`LastStep::withdraw`].
        fn withdraw(&mut self, _work: Workspace<'_, V>) -> bool {
            false
        }
    }
);

/// Calls a method of a kernel's scheme in the way that suits the model.
macro_rules! compiled {
    ($shared:ident::$method:ident, $max:expr, $kernel:ident, $problem:ident, $linear:expr, $step:ident, $y:ident, $next:ident) => {
        if const { is_specialized::<E, I>($max) && is_specialized::<E, I>(S::MAX_SPECIALIZED) } {
            let cx = &mut $problem.context::<I, _, true>($linear);
            let work = Workspace::new(&mut $kernel.work, cx.len);
            $kernel.scheme.$method::<I, ForLayout<U, E::Size>>(cx, work, $step, $y, $next)
        } else {
            let (scheme, cx) = (&mut $kernel.scheme, &mut $problem.context::<I, _, false>($linear));
            $shared::$method::<_, I, S>(scheme, cx, &mut $kernel.work, $step, $y, $next)
        }
    };
}

/// What both kernels pass on to their scheme.
macro_rules! last_step {
    () => {
        fn error_order(&self) -> usize {
            self.scheme.error_order()
        }

        fn coefficients(&mut self, n: usize) -> &mut [E::Value] {
            let rows = self.scheme.coefficient_rows();
            &mut self.work[rows.start * n..rows.end * n]
        }

        #[inline(always)]
        fn derivatives(&self, n: usize) -> &[E::Value] {
            let rows = self.scheme.derivative_rows();
            &self.work[rows.start * n..rows.end * n]
        }

        fn needs_defect_control(&self) -> bool {
            self.scheme.needs_defect_control()
        }

        #[cfg(feature = "alloc")]
        fn evaluations(&self) -> usize {
            self.scheme.evaluations()
        }
    };
}

/// The scheme `S` with the table of `U`, and room for at most `ROWS` vectors.
pub struct ExplicitKernel<E: Equations, I, S, U, const ROWS: usize> {
    scheme: S,
    work: Rows<E::Size, E::Value, ROWS>,
    types: PhantomData<fn() -> (I, U)>,
}

impl<E: Equations, I: Isa, S: ExplicitScheme<E::Value>, Own, const ROWS: usize>
    ExplicitKernel<E, I, S, Own, ROWS>
{
    #[inline(always)]
    pub fn new(problem: &Problem<E>, scheme: S) -> Self {
        let work = Buffer::filled(scheme.rows() * problem.equations.len(), Number::constant(0.0));
        Self { scheme, work, types: PhantomData }
    }

    #[cfg(feature = "alloc")]
    pub fn scheme(&self) -> &S {
        &self.scheme
    }

    /// Trades its vectors for new ones, which take no memory until they are used. It has to start afresh.
    pub fn release_memory(&mut self) {
        self.work = Buffer::filled(self.work.len(), Number::constant(0.0));
    }

    /// An attempt by a scheme that has the table of `U`, compiled for the model up to `MAX` states.
    #[inline(always)]
    pub fn attempt_as<U: Tabulated<S::Table>, const MAX: usize>(
        &mut self,
        problem: &mut Problem<E>,
        step: &Step<E::Value>,
        y: &[E::Value],
        next: &mut [E::Value],
    ) -> Verdict<E::Value> {
        compiled!(shared_explicit::attempt, MAX, self, problem, (), step, y, next)
    }

    #[inline(always)]
    pub fn interpolate_as<U: Tabulated<S::Table>, const MAX: usize>(
        &mut self,
        problem: &mut Problem<E>,
        step: &Step<E::Value>,
        y: &[E::Value],
        next: &[E::Value],
    ) {
        compiled!(shared_explicit::interpolate, MAX, self, problem, (), step, y, next)
    }
}

impl<E: Equations, I: Isa, S: ExplicitScheme<E::Value>, U: Tabulated<S::Table>, const ROWS: usize>
    Kernel<E> for ExplicitKernel<E, I, S, U, ROWS>
{
    #[inline(always)]
    fn attempt(
        &mut self,
        problem: &mut Problem<E>,
        step: &Step<E::Value>,
        y: &[E::Value],
        next: &mut [E::Value],
    ) -> Verdict<E::Value> {
        self.attempt_as::<U, SMALL>(problem, step, y, next)
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        problem: &mut Problem<E>,
        step: &Step<E::Value>,
        y: &[E::Value],
        next: &[E::Value],
    ) {
        self.interpolate_as::<U, SMALL>(problem, step, y, next);
    }

    #[inline(always)]
    fn last_step(&mut self) -> &mut dyn LastStep<E::Value> {
        self
    }
}

impl<E: Equations, I, S: Scheme<E::Value>, U, const ROWS: usize> LastStep<E::Value>
    for ExplicitKernel<E, I, S, U, ROWS>
{
    last_step!();
}

/// The same, with a Jacobian and its factors.
pub struct ImplicitKernel<E: Differentiable, I, S, U, const ROWS: usize> {
    scheme: S,
    work: Rows<E::Size, E::Value, ROWS>,
    jacobian: E::Jacobian,
    lu: LuOf<E>,
    types: PhantomData<fn() -> (I, U)>,
}

impl<E: Differentiable, I: Isa, S: ImplicitScheme<E::Value>, U, const ROWS: usize>
    ImplicitKernel<E, I, S, U, ROWS>
{
    #[inline(always)]
    pub fn new(problem: &Problem<E>, scheme: S) -> Result<Self, Cause> {
        Ok(Self::with_jacobian(problem, scheme, problem.equations.new_jacobian()?))
    }

    #[inline(always)]
    pub fn with_jacobian(problem: &Problem<E>, scheme: S, jacobian: E::Jacobian) -> Self {
        let work = Buffer::filled(scheme.rows() * problem.equations.len(), Number::constant(0.0));
        Self { scheme, work, lu: jacobian.new_lu(), jacobian, types: PhantomData }
    }
}

impl<
    E: Differentiable,
    I: Isa,
    S: ImplicitScheme<E::Value>,
    U: Tabulated<S::Table>,
    const ROWS: usize,
> Kernel<E> for ImplicitKernel<E, I, S, U, ROWS>
{
    #[inline(always)]
    fn attempt(
        &mut self,
        problem: &mut Problem<E>,
        step: &Step<E::Value>,
        y: &[E::Value],
        next: &mut [E::Value],
    ) -> Verdict<E::Value> {
        compiled!(
            shared_implicit::attempt,
            SMALL,
            self,
            problem,
            (&mut self.jacobian, &mut self.lu),
            step,
            y,
            next
        )
    }

    #[inline(always)]
    fn interpolate(
        &mut self,
        problem: &mut Problem<E>,
        step: &Step<E::Value>,
        y: &[E::Value],
        next: &[E::Value],
    ) {
        compiled!(
            shared_implicit::interpolate,
            SMALL,
            self,
            problem,
            (&mut self.jacobian, &mut self.lu),
            step,
            y,
            next
        )
    }

    #[inline(always)]
    fn diagonal(
        &mut self,
        problem: &mut Problem<E>,
        at: Option<Site<'_, E::Value>>,
        shift: E::Value,
        out: &mut [E::Value],
    ) {
        diagonal::<E, I>(problem, &mut self.jacobian, at, shift, out);
    }

    #[inline(always)]
    fn last_step(&mut self) -> &mut dyn LastStep<E::Value> {
        self
    }
}

/// [`Kernel::diagonal`]
#[inline(always)]
pub fn diagonal<E: Differentiable, I: Isa>(
    problem: &mut Problem<E>,
    jacobian: &mut E::Jacobian,
    at: Option<Site<'_, E::Value>>,
    shift: E::Value,
    out: &mut [E::Value],
) {
    if let Some((at, reach)) = at {
        problem.context::<I, _, false>((&mut *jacobian, ())).update_jacobian(at, reach, out);
    }
    jacobian.diagonal(shift, out);
}

impl<E: Differentiable, I: Isa, S: ImplicitScheme<E::Value>, U, const ROWS: usize>
    LastStep<E::Value> for ImplicitKernel<E, I, S, U, ROWS>
{
    last_step!();

    fn jacobian(&self) -> JacobianAge {
        S::JACOBIAN
    }

    fn filter(&mut self, _: E::Value, x: &mut [E::Value]) -> E::Value {
        under!(I::enter, [jacobian = &self.jacobian, lu = &mut self.lu, x], {
            if jacobian.solve::<I>(lu, x, Accuracy::Full).is_err() {
                x.fill(Number::constant(f64::NAN));
            }
        });
        self.scheme.shift()
    }

    fn withdraw(&mut self, n: usize) -> bool {
        self.scheme.withdraw(Workspace::new(&mut self.work, n))
    }
}
