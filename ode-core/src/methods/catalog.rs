//! The built-in methods, as users name them.

use super::Abilities;
use super::adams::{AdamsVariant, Multistep, VARIABLE_ORDER};
use super::auto::AutoSwitch;
use super::bdf::{BDF_ROWS, BdfScheme};
use super::explicit::{Explicit, ExplicitTable};
use super::extrapolation::{EXTRAPOLATION_ROWS, Extrapolation};
use super::fitness::HasOneToEightSteps;
use super::fitness::{
    ExplicitFamily, ImplicitFamily, NystromFamily, SeriesFamily, SymplecticFamily,
};
use super::nystrom::{HasNystromTable, Nystrom, NystromTable};
use super::radau::RadauKernel;
use super::rock::{Order, Rock, RockKernel};
use super::rosenbrock::{Rosenbrock, RosenbrockTable};
use super::scheme::{ExplicitKernel, ImplicitKernel, SMALL};
use super::symplectic::{HasSplittingTable, Splitting, SplittingTable};
use super::taylor::TaylorWithFallback;
use super::weights::{AtRunTime, Tabulated};
use super::{Algorithm, tables};
#[cfg(feature = "alloc")]
use super::{
    fitness::KrylovFamily,
    krylov::{KrylovKernel, NoPreconditioner},
};
use crate::error::Cause;
use crate::model::{Equations, Model, Problem};
use crate::number::{Isa, Real};

/// For a kernel that asks no more of `M` than equations in lanes have, or for what is to be done with
/// the `work`.
macro_rules! in_lanes {
    ($kernel:ty, |$problem:ident| $new:expr) => {
        crate::methods::catalog::in_lanes!(|$problem, work| {
            let kernel: Result<$kernel, Cause> = $new;
            if let Ok(kernel) = kernel {
                work.run::<Self, false>($problem, kernel, 0.0);
            }
        });
    };
    (|$problem:ident, $work:ident| $run:expr) => {
        const RUNS_IN_LANES: bool = true;

        #[cfg(feature = "alloc")]
        #[inline(always)]
        fn in_lanes<M, I: Isa>(
            &self,
            $problem: &mut Problem<M>,
            $work: &mut impl crate::methods::WithKernel<M>,
        ) where
            M: crate::model::Differentiable<Value: crate::number::Number<Scalar = T>>
                + crate::model::Expansible,
        {
            $run
        }
    };
}
pub(super) use in_lanes;

/// The example in a method's documentation, with the options that the method needs.
macro_rules! example {
    ($method:expr, $options:literal) => {
        concat!(
            "\n```\nuse ode_core::prelude::*;\n\n",
            "system! { struct Spring { state x = 1; d2x/dt2 = -x; } }\n\n",
            "let end = Spring {}.ivp(0.0, 1.0)",
            $options,
            ".solve_end(",
            $method,
            ")?;\n",
            "assert!((end.y.x - 1_f64.cos()).abs() < 1e-3);\n# Ok::<(), Error>(())\n```",
        )
    };
}

macro_rules! method {
    ($(#[$doc:meta])+ $name:ident $options:literal: $family:ident, $abilities:expr, $kernel:ty, |$problem:ident| $new:expr $(, $in_lanes:ident)?) => {
        $(#[$doc])+
        #[doc = example!(stringify!($name), $options)]
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $name;

        impl<T: Real> Algorithm<T> for $name {
            type Family = $family;
            const ABILITIES: Abilities = $abilities;
            type Kernel<M: Model<Value = T>, I: Isa> = $kernel;

            #[inline(always)]
            fn kernel<M: Model<Value = T>, I: Isa>(self, $problem: &Problem<M>) -> Result<$kernel, Cause> {
                $new
            }

            $($in_lanes!($kernel, |$problem| $new);)?
        }
    };
}

macro_rules! explicit {
    ($options:literal $($(#[$doc:meta])+ $name:ident = $table:expr;)+) => {$(
        method! {
            $(#[$doc])+ $name $options: ExplicitFamily, $table.abilities::<T>(),
            ExplicitKernel<M, I, Explicit<M::Value>, $name, { $table.rows() }>,
            |problem| Ok(ExplicitKernel::new(problem, Explicit::new(&$table))), in_lanes
        }

        impl Tabulated<ExplicitTable> for $name {
            const TABLE: Option<&'static ExplicitTable> = Some(&$table);
        }
    )+};
}

macro_rules! rosenbrock {
    ($($(#[$doc:meta])+ $name:ident = $table:expr;)+) => {$(
        method! {
            $(#[$doc])+ $name "": ImplicitFamily, $table.abilities::<T>(),
            ImplicitKernel<M, I, Rosenbrock<M::Value>, $name, { $table.rows() }>,
            |problem| ImplicitKernel::new(problem, Rosenbrock::new(&$table)), in_lanes
        }

        impl Tabulated<RosenbrockTable> for $name {
            const TABLE: Option<&'static RosenbrockTable> = Some(&$table);
        }
    )+};
}

macro_rules! symplectic {
    ($($(#[$doc:meta])+ $name:ident = $table:expr;)+) => {$(
        method! {
            $(#[$doc])+ $name ".n_steps(1000)": SymplecticFamily, $table.abilities::<T>(), Splitting<M, I, $name>,
            |problem| Ok(Splitting::new(problem.equations.len()))
        }

        impl HasSplittingTable for $name {
            const TABLE: &'static SplittingTable = &$table;
        }
    )+};
}

macro_rules! nystrom {
    ($($(#[$doc:meta])+ $name:ident = $table:expr;)+) => {$(
        method! {
            $(#[$doc])+ $name "": NystromFamily, $table.abilities::<T>(),
            Nystrom<M, I, $name, { $table.rows() }>,
            |problem| Ok(Nystrom::new(problem.equations.len()))
        }

        impl HasNystromTable for $name {
            const TABLE: &'static NystromTable = &$table;
        }
    )+};
}

type AdamsKernel<M, I, U> =
    ExplicitKernel<M, I, Multistep<<M as Equations>::Value>, U, { VARIABLE_ORDER.rows() }>;

macro_rules! adams {
    ($($(#[$doc:meta])+ $name:ident, corrects: $corrects:literal;)+) => {$(
        $(#[$doc])+
        #[doc = example!(concat!(stringify!($name), "::<4>"), ".n_steps(1000)")]
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $name<const K: usize>;

        impl<const K: usize> $name<K> {
            const VARIANT: &'static AdamsVariant = &AdamsVariant { order: Some(K), corrects: $corrects };
        }

        impl<const K: usize> Tabulated<AdamsVariant> for $name<K> {
            const TABLE: Option<&'static AdamsVariant> = Some(Self::VARIANT);
        }

        impl<T: Real, const K: usize> Algorithm<T> for $name<K>
        where
            Self: HasOneToEightSteps,
        {
            type Family = ExplicitFamily;
            const ABILITIES: Abilities = Self::VARIANT.abilities::<T>();
            type Kernel<M: Model<Value = T>, I: Isa> = AdamsKernel<M, I, Self>;

            #[inline(always)]
            fn kernel<M: Model<Value = T>, I: Isa>(self, problem: &Problem<M>) -> Result<Self::Kernel<M, I>, Cause> {
                Ok(ExplicitKernel::new(problem, Multistep::new(Self::VARIANT)))
            }
        }

        adams!(@ $name: 1 2 3 4 5 6 7 8);
    )+};
    (@ $name:ident: $($steps:literal)+) => { $(impl HasOneToEightSteps for $name<$steps> {})+ };
}

macro_rules! radau {
    ($($(#[$doc:meta])+ $name:ident = $fewest:literal ..= $most:literal;)+) => {$(
        method! {
            $(#[$doc])+ $name "": ImplicitFamily, Abilities::implicit::<T>(),
            RadauKernel<M, I, $fewest, $most, SMALL, true>, |problem| RadauKernel::new(problem)
        }
    )+};
}

/// Chooses a method by the tolerance, and switches when stiffness comes and goes.
#[doc = example!("Auto", "")]
#[derive(Clone, Copy, Debug, Default)]
pub struct Auto;

impl<T: Real> Algorithm<T> for Auto {
    type Family = ImplicitFamily;
    const ABILITIES: Abilities = Abilities::implicit::<T>();
    type Kernel<M: Model<Value = T>, I: Isa> = AutoSwitch<M, I>;

    #[inline(always)]
    fn kernel<M: Model<Value = T>, I: Isa>(
        self,
        problem: &Problem<M>,
    ) -> Result<Self::Kernel<M, I>, Cause> {
        AutoSwitch::new(problem)
    }

    in_lanes!(|problem, work| super::auto::in_lanes::<M, I>(problem, work));
}

explicit! {
    ".n_steps(1000)"
    /// Euler's method: explicit, order 1, fixed steps.
    Euler = tables::classical::EULER;
    /// Heun's method: explicit, order 2, fixed steps.
    Heun = tables::classical::HEUN;
    /// The explicit midpoint rule: order 2, fixed steps.
    Midpoint = tables::classical::MIDPOINT;
    /// Gragg's modified midpoint rule with two substeps: explicit, order 2, fixed steps.
    ModifiedMidpoint = tables::classical::MODIFIED_MIDPOINT;
    /// The classical Runge-Kutta method: explicit, order 4, fixed steps.
    Rk4 = tables::classical::RK4;
}

explicit! {
    ""
    /// Bogacki and Shampine's explicit pair of order 3, for rough answers.
    Bs3 = tables::bs3::TABLE;
    /// Cash and Karp's explicit pair of order 5.
    CashKarp54 = tables::cash_karp54::TABLE;
    /// Dormand and Prince's explicit pair of order 5.
    Dopri5 = tables::dopri5::TABLE;
    /// Tsitouras's explicit pair of order 5, for non-stiff problems at loose tolerances.
    Tsit5 = tables::tsit5::TABLE;
    /// Fehlberg's explicit pair of order 8, with an estimate that also sees errors of quadrature.
    Fehlberg78 = tables::fehlberg78::TABLE;
    /// Dormand and Prince's explicit method of order 8, as in Hairer's DOP853.
    Dop853 = tables::dop853::TABLE;
    /// Verner's explicit pair of order 7, for non-stiff problems at moderate tolerances.
    Vern7 = tables::vern7::TABLE;
    /// Verner's explicit pair of order 9, for non-stiff problems at tight tolerances.
    Vern9 = tables::vern9::TABLE;
}

rosenbrock! {
    /// Steinebach's Rosenbrock method of order 3, for rough answers to stiff problems.
    Rodas3P = tables::rodas3p::TABLE;
    /// Hairer and Wanner's Rosenbrock method of order 4, for stiff problems at loose tolerances.
    Rodas4 = tables::rodas4::TABLE;
    /// Steinebach's Rosenbrock method of order 5, for stiff problems at moderate tolerances.
    Rodas5P = tables::rodas5p::TABLE;
    /// Steinebach's Rosenbrock method of order 6.
    Rodas6P = tables::rodas6p::TABLE;
}

radau! {
    /// The implicit Euler method: order 1.
    ImplicitEuler = 1..=1;
    /// Radau IIA of order 5, for stiff problems.
    Radau5 = 3..=3;
    /// Radau IIA of order 9, for stiff problems at tight tolerances.
    Radau9 = 5..=5;
    /// Radau IIA of order 13, for stiff problems at the tightest tolerances.
    Radau13 = 7..=7;
    /// Radau IIA of order 7 or 13, chosen as the solve goes.
    ///
    /// With fixed steps it has order 5 for an `rtol` above 1e-4, 9 above 1e-8, and else 13.
    Radau = 4..=7;
}

method! {
    /// Backward differentiation formulas of orders 1 to 5, for large stiff problems.
    ///
    /// With fixed steps it has order 2.
    Bdf "": ImplicitFamily, Abilities { is_polynomial: true, ..Abilities::implicit::<T>() },
    ImplicitKernel<M, I, BdfScheme<T>, AtRunTime, BDF_ROWS>,
    |problem| ImplicitKernel::new(problem, BdfScheme::new())
}

#[cfg(feature = "alloc")]
method! {
    /// [`Bdf`] with no matrix, for stiff problems that are too large to factor. It solves by iteration,
    /// with exact products J v where the system is from `system!`, and may take a
    /// [`Preconditioner`](crate::Preconditioner).
    NewtonKrylov "": KrylovFamily, <Bdf as Algorithm<T>>::ABILITIES, KrylovKernel<M, I, NoPreconditioner<T>>,
    |problem| Ok(KrylovKernel::new(problem, None))
}

method! {
    /// A stabilised explicit method of order 2, for rough answers to problems such as diffusion, whose
    /// fast rates are real. It needs no matrix.
    Rock2 "": ExplicitFamily, Abilities::explicit::<T>().rounded(false), RockKernel<M, I>,
    |problem| Ok(ExplicitKernel::new(problem, Rock::new(Order::Second)))
}

method! {
    /// A stabilised explicit method of order 4, for problems such as diffusion, whose fast rates are
    /// real. It needs no matrix.
    Rock4 "": ExplicitFamily, Abilities::explicit::<T>().rounded(false), RockKernel<M, I>,
    |problem| Ok(ExplicitKernel::new(problem, Rock::new(Order::Fourth)))
}

method! {
    /// Extrapolation of the midpoint rule, of variable order, for smooth non-stiff problems.
    ///
    /// With fixed steps, `rtol` sets its order.
    BulirschStoer "": ExplicitFamily, Abilities { interpolates: false, ..Abilities::explicit::<T>() },
    ExplicitKernel<M, I, Extrapolation, AtRunTime, EXTRAPOLATION_ROWS>,
    |problem| {
        let scheme = Extrapolation::new::<T>(problem.tolerance().relative_accuracy());
        Ok(ExplicitKernel::new(problem, scheme))
    }
}

method! {
    /// Adams methods of variable step and order, up to 13, for a costly non-stiff right-hand side.
    ///
    /// With fixed steps it has order 4.
    Adams "": ExplicitFamily, VARIABLE_ORDER.abilities::<T>(), AdamsKernel<M, I, AtRunTime>,
    |problem| Ok(ExplicitKernel::new(problem, Multistep::new(&VARIABLE_ORDER)))
}

adams! {
    /// The explicit Adams method of order `K`, from 1 to 8: fixed steps, one evaluation each.
    AdamsBashforth, corrects: false;
    /// The Adams predictor and corrector of order `K`, from 1 to 8: fixed steps, two evaluations each.
    AdamsBashforthMoulton, corrects: true;
}

symplectic! {
    /// The symplectic Euler method, a drift and then a kick: order 1, fixed steps.
    SymplecticEuler = tables::splitting::EULER;
    /// The velocity Verlet method: symplectic, order 2, fixed steps.
    VelocityVerlet = tables::splitting::VERLET;
    /// McLachlan's symplectic method of order 4, with five forces a step.
    McLachlan4 = tables::splitting::MCLACHLAN4;
    /// McLachlan's symplectic method of order 4, with four forces a step.
    McLachlan4M4 = tables::splitting::MCLACHLAN4_M4;
    /// Yoshida's symplectic method of order 6.
    Yoshida6 = tables::splitting::YOSHIDA6;
    /// Blanes and Moan's symplectic method of order 6, or 4 if the kinetic energy is not quadratic.
    BlanesMoan6 = tables::splitting::BLANES_MOAN6;
    /// Kahan and Li's symplectic method of order 8.
    KahanLi8 = tables::splitting::KAHAN_LI8;
}

nystrom! {
    /// Dormand and Prince's adaptive Nyström method of order 6, for q″ = a(t, q).
    Dprkn6 = tables::dprkn6::TABLE;
    /// Dormand, El-Mikkawy and Prince's adaptive Nyström method of order 12, for q″ = a(t, q).
    Dprkn12 = tables::dprkn12::TABLE;
}

/// The Taylor series of the solution, of an order that suits the tolerance. It is the fastest
/// method for smooth non-stiff problems at tight tolerances.
#[doc = example!("Taylor", "")]
#[derive(Clone, Copy, Debug, Default)]
pub struct Taylor;

impl<T: Real> Algorithm<T> for Taylor {
    type Family = SeriesFamily;
    const ABILITIES: Abilities = super::taylor::abilities::<T>();
    type Kernel<M: Model<Value = T>, I: Isa> = TaylorWithFallback<M, I>;

    #[inline(always)]
    fn kernel<M: Model<Value = T>, I: Isa>(
        self,
        problem: &Problem<M>,
    ) -> Result<Self::Kernel<M, I>, Cause> {
        TaylorWithFallback::new(problem)
    }

    in_lanes!(super::taylor::TaylorSeries<M, I>, |problem| super::taylor::TaylorSeries::new(problem));
}
