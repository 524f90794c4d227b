//! The built-in methods, as users name them.

use super::adams::Multistep;
use super::auto::AutoSwitch;
use super::bdf::BdfKernel;
use super::explicit::{Explicit, ExplicitTable, HasExplicitTable};
use super::extrapolation::Extrapolation;
use super::fitness::HasOneToEightSteps;
use super::fitness::{
    ExplicitFamily, ImplicitFamily, NystromFamily, SeriesFamily, SymplecticFamily,
};
use super::nystrom::{HasNystromTable, Nystrom, NystromTable};
use super::radau::Collocation;
use super::rosenbrock::{HasRosenbrockTable, Rosenbrock, RosenbrockTable};
use super::symplectic::{HasSplittingTable, Splitting, SplittingTable};
use super::taylor::TaylorWithFallback;
use super::{Algorithm, tables};
use crate::error::Cause;
use crate::model::{Context, Model};
use crate::number::{Isa, Real};

/// For a kernel that asks no more of `M` than that it is [`Equations`](crate::model::Equations).
macro_rules! in_lanes {
    ($kernel:ty, |$cx:ident| $new:expr) => {
        const RUNS_IN_LANES: bool = true;

        #[cfg(feature = "alloc")]
        #[inline(always)]
        fn in_lanes<M: crate::model::Equations, I: Isa>(
            &self,
            $cx: &mut Context<M>,
            work: impl crate::methods::WithKernel<M>,
        ) {
            let kernel: Result<$kernel, Cause> = $new;
            if let Ok(kernel) = kernel {
                work.run($cx, kernel);
            }
        }
    };
}
pub(super) use in_lanes;

macro_rules! method {
    ($(#[$doc:meta])+ $name:ident: $family:ident, $kernel:ty, |$cx:ident| $new:expr $(, $in_lanes:ident)?) => {
        $(#[$doc])+
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $name;

        impl<T: Real> Algorithm<T> for $name {
            type Family = $family;
            type Kernel<M: Model<Value = T>, I: Isa> = $kernel;

            #[inline(always)]
            fn kernel<M: Model<Value = T>, I: Isa>(self, $cx: &Context<M>) -> Result<$kernel, Cause> {
                $new
            }

            $($in_lanes!($kernel, |$cx| $new);)?
        }
    };
}

macro_rules! explicit {
    ($($(#[$doc:meta])+ $name:ident = $table:expr;)+) => {$(
        method! {
            $(#[$doc])+ $name: ExplicitFamily, Explicit<M, I, $name, { $table.rows() }>,
            |cx| Ok(Explicit::new(cx.equations.len())), in_lanes
        }

        impl HasExplicitTable for $name {
            const TABLE: &'static ExplicitTable = &$table;
        }
    )+};
}

macro_rules! rosenbrock {
    ($($(#[$doc:meta])+ $name:ident = $table:expr;)+) => {$(
        method! {
            $(#[$doc])+ $name: ImplicitFamily, Rosenbrock<M, I, $name, { $table.rows() }>,
            |cx| Rosenbrock::new(&cx.equations), in_lanes
        }

        impl HasRosenbrockTable for $name {
            const TABLE: &'static RosenbrockTable = &$table;
        }
    )+};
}

macro_rules! symplectic {
    ($($(#[$doc:meta])+ $name:ident = $table:expr;)+) => {$(
        method! {
            $(#[$doc])+ $name: SymplecticFamily, Splitting<M, I, $name>,
            |cx| Ok(Splitting::new(cx.equations.len()))
        }

        impl HasSplittingTable for $name {
            const TABLE: &'static SplittingTable = &$table;
        }
    )+};
}

macro_rules! nystrom {
    ($($(#[$doc:meta])+ $name:ident = $table:expr;)+) => {$(
        method! {
            $(#[$doc])+ $name: NystromFamily, Nystrom<M, I, $name, { $table.rows() }>,
            |cx| Ok(Nystrom::new(cx.equations.len()))
        }

        impl HasNystromTable for $name {
            const TABLE: &'static NystromTable = &$table;
        }
    )+};
}

macro_rules! adams {
    ($($(#[$doc:meta])+ $name:ident, corrects: $corrects:literal;)+) => {$(
        $(#[$doc])+
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $name<const K: usize>;

        impl<T: Real, const K: usize> Algorithm<T> for $name<K>
        where
            Self: HasOneToEightSteps,
        {
            type Family = ExplicitFamily;
            type Kernel<M: Model<Value = T>, I: Isa> = Multistep<M, I, K, $corrects>;

            #[inline(always)]
            fn kernel<M: Model<Value = T>, I: Isa>(self, cx: &Context<M>) -> Result<Self::Kernel<M, I>, Cause> {
                Multistep::new(cx)
            }
        }

        adams!(@ $name: 1 2 3 4 5 6 7 8);
    )+};
    (@ $name:ident: $($steps:literal)+) => { $(impl HasOneToEightSteps for $name<$steps> {})+ };
}

macro_rules! radau {
    ($($(#[$doc:meta])+ $name:ident = $fewest:literal ..= $most:literal;)+) => {$(
        method! {
            $(#[$doc])+ $name: ImplicitFamily, Collocation<M, I, $fewest, $most>,
            |cx| Collocation::new(cx)
        }
    )+};
}

method! {
    /// Chooses a method by the tolerance, and switches when stiffness comes and goes.
    Auto: ImplicitFamily, AutoSwitch<M, I>, |cx| AutoSwitch::new(cx)
}

explicit! {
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
    /// Radau IIA of order 5, 9 or 13, chosen as the solve goes.
    Radau = 3..=7;
}

method! {
    /// Backward differentiation formulas of orders 1 to 5, for large stiff problems.
    ///
    /// With fixed steps it has order 2.
    Bdf: ImplicitFamily, BdfKernel<M, I>, |cx| BdfKernel::new(&cx.equations)
}

method! {
    /// Extrapolation of the midpoint rule, of variable order, for smooth non-stiff problems.
    ///
    /// With fixed steps, `rtol` sets its order.
    BulirschStoer: ExplicitFamily, Extrapolation<M, I>, |cx| Ok(Extrapolation::new(cx))
}

method! {
    /// Adams methods of variable step and order, up to 13, for a costly non-stiff right-hand side.
    ///
    /// With fixed steps it has order 4.
    Adams: ExplicitFamily, Multistep<M, I, 0, true>, |cx| Multistep::new(cx)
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
#[derive(Clone, Copy, Debug, Default)]
pub struct Taylor;

impl<T: Real> Algorithm<T> for Taylor {
    type Family = SeriesFamily;
    type Kernel<M: Model<Value = T>, I: Isa> = TaylorWithFallback<M, I>;

    #[inline(always)]
    fn kernel<M: Model<Value = T>, I: Isa>(
        self,
        cx: &Context<M>,
    ) -> Result<Self::Kernel<M, I>, Cause> {
        TaylorWithFallback::new(cx)
    }

    in_lanes!(super::taylor::TaylorSeries<M, I>, |cx| super::taylor::TaylorSeries::new(cx));
}
