//! The built-in methods, as users name them.

use super::auto::Chooser;
use super::explicit::{Explicit, ExplicitTable, HasExplicitTable};
use super::fitness::{ExplicitFamily, ImplicitFamily};
use super::radau::Collocation;
use super::rosenbrock::{HasRosenbrockTable, Rosenbrock, RosenbrockTable};
use super::{Context, Recipe, tables};
use crate::error::Cause;
use crate::model::Model;
use crate::number::{Isa, Real};

macro_rules! method {
    ($(#[$doc:meta])+ $name:ident: $family:ident, $kernel:ty, |$cx:ident| $new:expr) => {
        $(#[$doc])+
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $name;

        impl<T: Real> Recipe<T> for $name {
            type Family = $family;
            type Kernel<M: Model<Value = T>, I: Isa> = $kernel;

            #[inline(always)]
            fn kernel<M: Model<Value = T>, I: Isa>(self, $cx: &Context<M>) -> Result<$kernel, Cause> {
                $new
            }
        }
    };
}

macro_rules! explicit {
    ($($(#[$doc:meta])+ $name:ident = $table:expr;)+) => {$(
        method! {
            $(#[$doc])+ $name: ExplicitFamily, Explicit<M, I, $name, { $table.rows() }>,
            |cx| Ok(Explicit::new(cx.equations.len()))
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
            |cx| Rosenbrock::new(&cx.equations)
        }

        impl HasRosenbrockTable for $name {
            const TABLE: &'static RosenbrockTable = &$table;
        }
    )+};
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
    Auto: ImplicitFamily, Chooser<M, I>, |cx| Chooser::new(cx)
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
