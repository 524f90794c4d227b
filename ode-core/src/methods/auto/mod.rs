//! The method that chooses among the others.

#[cfg(feature = "alloc")]
mod lanes;
#[cfg(feature = "alloc")]
mod large;
mod pairs;
#[cfg(feature = "alloc")]
mod portfolio;
#[cfg(feature = "alloc")]
mod prices;
mod series;
mod switching;

#[cfg(feature = "alloc")]
pub use lanes::in_lanes;
#[cfg(feature = "alloc")]
use large::Large;
use pairs::{Pair, PairKernel};
use switching::Switching;

use super::catalog::{Tsit5, Vern7, Vern9};
use super::coast::{Pilot, coast};
use super::explicit::ExplicitTable;
use super::kernel::{Kernel, LastStep, Site, outlined_interpolate};
use super::radau::RadauKernel;
use super::scheme::SMALL;
use super::taylor::TaylorSeries;
use super::weights::Tabulated;
use crate::control::SpectralRadius;
use crate::error::Cause;
use crate::linear::Linear;
use crate::model::{Model, Problem, Step, Verdict};
use crate::number::{Isa, Number, Real, under};
use crate::storage::{Buffer, Layout, Presence, Rows, Workspace};

/// Up to this many states, the interpolants of the explicit pairs are compiled for the model, as their
/// steps are for any small one. The implicit methods are always shared: with them, each system would
/// take twice as long to build.
const TINY: usize = 8;

#[inline(always)]
fn interpolate_pair<M: Model, I: Isa, Table: Tabulated<ExplicitTable>>(
    kernel: &mut PairKernel<M, I>,
    problem: &mut Problem<M>,
    step: &Step<M::Value>,
    [y, next]: [&[M::Value]; 2],
) {
    under!(
        I::outline,
        [kernel, problem, y, next],
        kernel.interpolate_as::<Table, TINY>(problem, step, y, next)
    );
}

#[inline(always)]
fn time_left<M: Model>(problem: &Problem<M>, t: M::Value) -> f64 {
    (problem.end - t).as_f64().abs()
}

enum NonStiff<M: Model, I: Isa> {
    Pair(Pair, PairKernel<M, I>),
    Series(<M::Series as Presence>::Perhaps<TaylorSeries<M, I>>),
}

type Radau<M, I> = RadauKernel<M, I, 4, 7, 0, false>;

enum Stiff<M: Model, I: Isa> {
    Radau(Radau<M, I>),
    #[cfg(feature = "alloc")]
    Large(alloc::boxed::Box<Large<M, I>>),
}

pub struct AutoSwitch<M: Model, I: Isa> {
    non_stiff: NonStiff<M, I>,
    /// Set up when it is first needed.
    stiff: Option<Stiff<M, I>>,
    switching: Switching,
    radius: SpectralRadius,
    work: Rows<M::Size, M::Value, { SpectralRadius::ROWS }>,
    /// Whether the kernel in use has yet to make an attempt.
    has_switched: bool,
    last_step: M::Value,
}

/// Evaluates an expression on the kernel in use, which is bound to the given name, or for an explicit
/// pair a second one, with `$table` for the type that has its table.
macro_rules! with_kernel {
    ($auto:ident, |$kernel:ident| $value:expr, |$table:ident| $of_pair:expr) => {
        match (&mut $auto.stiff, &mut $auto.non_stiff) {
            (Some(stiff), _) if $auto.switching.is_stiff() => match stiff {
                Stiff::Radau($kernel) if const { !M::Jacobian::MAY_BE_LARGE } => $value,
                #[cfg(feature = "alloc")]
                Stiff::Large(kernel) if const { M::Jacobian::MAY_BE_LARGE } => {
                    let $kernel = &mut **kernel;
                    $value
                }
                _ => unreachable!("the type of the Jacobian chooses one"),
            },
            _ if const { M::PROPERTIES.has_mass } => unreachable!("a DAE is always stiff"),
            (_, NonStiff::Series(_)) if const { !Self::HAS_SERIES } => {
                unreachable!("there is none")
            }
            (_, NonStiff::Series(kernel)) => {
                let $kernel = &mut kernel.as_mut()[0];
                $value
            }
            (_, NonStiff::Pair(pair, $kernel)) => match pair {
                Pair::Tsit5 if const { I::TUNED && Self::HAS_TSIT5 } => {
                    type $table = Tsit5;
                    $of_pair
                }
                Pair::Vern7 if const { I::TUNED } => {
                    type $table = Vern7;
                    $of_pair
                }
                _ => {
                    type $table = Vern9;
                    $of_pair
                }
            },
        }
    };
}

impl<M: Model, I: Isa> AutoSwitch<M, I> {
    /// A series has to be compiled for the model, which does not pay in the fallback for old processors.
    const HAS_SERIES: bool = M::Series::IS_PRESENT && (I::TUNED || cfg!(debug_assertions));

    /// Each pair is compiled for a small model, where `Vern7` reaches any error as soon as `Tsit5` does.
    const HAS_TSIT5: bool = !matches!(M::Size::LEN, Some(..=SMALL));

    #[inline(always)]
    pub fn new(problem: &Problem<M>) -> Result<Self, Cause> {
        let accuracy = problem.tolerance().relative_accuracy();
        let (non_stiff, stability) = if const { Self::HAS_SERIES }
            && accuracy <= const { series::pays_from::<M>() }
            && problem.adaptive
        {
            let kernel = TaylorSeries::new(problem)?.stricter_by(series::extra_bits(accuracy));
            (NonStiff::Series(M::Series::perhaps(kernel)), series::STABILITY)
        } else {
            let pair = Pair::for_accuracy(accuracy, Self::HAS_TSIT5);
            let stability =
                if problem.adaptive { pair.usable_stability(accuracy) } else { pair.stability() };
            (NonStiff::Pair(pair, pair.kernel(problem)), stability)
        };
        // A look takes three evaluations and some passes over the state, and a step about a dozen.
        let (f, n) = (problem.equations.cost(), problem.equations.len() as f64);
        let look = (3.0 * f + 5.0 * n + 100.0) / (12.0 * (f + n));
        let mut auto = Self {
            non_stiff,
            stiff: None,
            switching: Switching::new(stability, look),
            radius: SpectralRadius::default(),
            work: Buffer::filled(
                SpectralRadius::ROWS * problem.equations.len(),
                Number::constant(0.0),
            ),
            has_switched: false,
            last_step: Number::constant(0.0),
        };
        if const { M::PROPERTIES.has_mass } {
            // With factors alone to choose from, neither the time left nor the radius matters.
            auto.set_up_stiff(problem, num_traits::Float::infinity(), 1.0)?;
            auto.switching.switch();
            auto.switching.never_look_again();
        }
        Ok(auto)
    }

    #[inline(never)]
    #[cfg_attr(not(feature = "alloc"), allow(unused_variables))]
    fn set_up_stiff(
        &mut self,
        problem: &Problem<M>,
        t: M::Value,
        radius: f64,
    ) -> Result<(), Cause> {
        #[cfg(feature = "alloc")]
        if const { M::Jacobian::MAY_BE_LARGE } {
            self.stiff = Some(Stiff::Large(Large::new(problem, t, radius)?.into()));
        }
        if const { !M::Jacobian::MAY_BE_LARGE } {
            under!(I::enter, || {
                self.stiff = Some(Stiff::Radau(Radau::new(problem)?));
                Ok(())
            })?;
        }
        Ok(())
    }

    /// A large system has stiff methods whose steps cost no more than a pair's, so it is never too late.
    #[inline(always)]
    fn time_to_pay(problem: &Problem<M>, t: M::Value) -> f64 {
        if const { M::Jacobian::MAY_BE_LARGE } { f64::INFINITY } else { time_left(problem, t) }
    }

    #[inline(always)]
    fn before_attempt(&mut self, problem: &mut Problem<M>, step: &Step<M::Value>, y: &[M::Value]) {
        let (h, left) = (step.h.as_f64().abs(), Self::time_to_pay(problem, step.t));
        if const { !M::PROPERTIES.has_mass } && self.switching.is_due(h, left, problem.adaptive) {
            self.has_switched = self.reconsider(problem, step, y);
        }
    }

    /// Gives `step` as the kernel that is then in use has to see it.
    #[inline(always)]
    fn begin(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
    ) -> Step<M::Value> {
        self.switching.note_restart(step.fresh);
        if !matches!(self.non_stiff, NonStiff::Series(_)) {
            self.before_attempt(problem, step, y);
        }
        self.last_step = step.h;
        step.restarted_if(core::mem::take(&mut self.has_switched))
    }

    #[inline(always)]
    fn estimate_radius(&mut self, problem: &mut Problem<M>, at: (M::Value, &[M::Value])) -> f64 {
        let mut estimate = || {
            let cx = &mut problem.context::<I, _, false>(());
            self.radius.estimate(cx, at, Workspace::new(&mut self.work, at.1.len()))
        };
        #[cfg(feature = "alloc")]
        if const { M::Jacobian::MAY_BE_LARGE }
            && let Some(Stiff::Large(large)) = &mut self.stiff
            && self.switching.is_stiff()
        {
            let radius = large.radius().unwrap_or_else(estimate);
            large.set_radius(radius);
            if let NonStiff::Pair(_, kernel) = &mut self.non_stiff {
                self.switching.set_price(large.relative_price(kernel.last_step().evaluations()));
            }
            return radius;
        }
        estimate()
    }

    /// Looks at the stiffness, and says whether that led to a switch.
    #[inline(never)]
    fn reconsider(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
    ) -> bool {
        #[cfg(feature = "alloc")]
        if const { M::Jacobian::MAY_BE_LARGE }
            && self.switching.is_stiff()
            && matches!(&self.stiff, Some(Stiff::Large(large)) if large.is_starting())
        {
            return false;
        }
        let radius = self.estimate_radius(problem, (step.t, y));
        let (h, work) = (step.h.as_f64().abs(), Workspace::new(&mut self.work, y.len()));
        if !(self.switching.favours_a_switch([step.t.as_f64(), h], radius, problem.adaptive)
            || problem.adaptive
                && self.switching.suspects_rounding(h, || SpectralRadius::pace(work) / radius))
        {
            return false;
        }
        // Without memory for a Jacobian, the explicit method is the only way on.
        if self.stiff.is_none() && self.set_up_stiff(problem, step.t, radius).is_err() {
            self.switching.never_look_again();
            return false;
        }
        if const { M::Jacobian::MAY_BE_LARGE }
            && let NonStiff::Pair(_, kernel) = &mut self.non_stiff
        {
            #[cfg(feature = "alloc")]
            if let (Some(Stiff::Large(large)), false) = (&mut self.stiff, self.switching.is_stiff())
            {
                let pace = SpectralRadius::pace(Workspace::new(&mut self.work, y.len()));
                large.resume(problem, step.t, [radius, pace], kernel.last_step().evaluations());
            }
            kernel.release_memory();
        }
        self.switching.switch();
        problem.ledger.stats.method_changes += 1;
        true
    }
}

impl<M: Model, I: Isa> Kernel<M> for AutoSwitch<M, I> {
    const SIZES_ITS_STEP: bool = Self::HAS_SERIES;

    #[inline(always)]
    fn size_step(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
    ) -> M::Value {
        if const { Self::HAS_SERIES } && matches!(self.non_stiff, NonStiff::Series(_)) {
            // After a series, the driver proposes far more than the step that tells the stiffness ratio.
            self.before_attempt(problem, &Step { h: self.last_step, ..*step }, y);
            if let (NonStiff::Series(kernel), false) =
                (&mut self.non_stiff, self.switching.is_stiff())
            {
                let step = &step.restarted_if(self.has_switched);
                return under!(
                    I::outline,
                    [kernel = &mut kernel.as_mut()[0], problem, y],
                    kernel.size_step(problem, step, y)
                );
            }
            return if self.has_switched { self.last_step } else { step.h };
        }
        step.h
    }

    #[inline(always)]
    fn attempt(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        let step = &self.begin(problem, step, y);
        with_kernel!(
            self,
            |kernel| under!(
                I::outline,
                [kernel, problem, y, next],
                kernel.attempt(problem, step, y, next)
            ),
            |Table| under!(
                I::outline,
                [kernel, problem, y, next],
                kernel.attempt_as::<Table, SMALL>(problem, step, y, next)
            )
        )
    }

    #[inline(always)]
    fn coast<Same: Isa>(
        &mut self,
        problem: &mut Problem<M>,
        step: &mut Step<M::Value>,
        [y, next]: [&mut [M::Value]; 2],
        pilot: &mut impl Pilot<M>,
    ) -> Verdict<M::Value> {
        let (first, has_series) = (*step, matches!(self.non_stiff, NonStiff::Series(_)));
        *step = self.begin(problem, step, y);
        macro_rules! coast {
            ($kernel:ident.$attempt:ident $(::<$($arguments:tt),*>)?, $is_pair:literal, $interpolate:expr) => {
                under!(I::outline, [$kernel, problem, switching = &mut self.switching, pilot], {
                    let mut is_counted = true;
                    coast::<M, _, _, $is_pair, $is_pair>(
                        ($kernel, problem, pilot),
                        (step, [y, next]),
                        #[inline(always)]
                        |kernel, problem, step, y, next| {
                            if !core::mem::take(&mut is_counted) {
                                switching.count_step();
                            }
                            let verdict = kernel.$attempt$(::<$($arguments),*>)?(problem, step, y, next);
                            let proposal = (step.h * verdict.factor).as_f64().abs();
                            let left = Self::time_to_pay(problem, step.end);
                            (verdict, !has_series && !switching.will_be_due(proposal, left, !$is_pair))
                        },
                        $interpolate,
                    )
                })
            };
        }
        let verdict = with_kernel!(
            self,
            |kernel| coast!(kernel.attempt, false, outlined_interpolate::<M, I>),
            |Table| coast!(kernel.attempt_as::<Table, SMALL>, true, interpolate_pair::<M, I, Table>)
        );
        // The driver knows nothing of a switch.
        if step.t == first.t {
            *step = first;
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
        with_kernel!(self, |kernel| kernel.interpolate(problem, step, y, next), |Table| {
            interpolate_pair::<M, I, Table>(kernel, problem, step, [y, next])
        });
    }

    #[inline(always)]
    fn diagonal(
        &mut self,
        problem: &mut Problem<M>,
        at: Option<Site<'_, M::Value>>,
        shift: M::Value,
        out: &mut [M::Value],
    ) {
        match &mut self.stiff {
            Some(Stiff::Radau(kernel)) if const { !M::Jacobian::MAY_BE_LARGE } => {
                kernel.diagonal(problem, at, shift, out)
            }
            #[cfg(feature = "alloc")]
            Some(Stiff::Large(kernel)) if const { M::Jacobian::MAY_BE_LARGE } => {
                kernel.diagonal(problem, at, shift, out)
            }
            _ => {}
        }
    }

    #[inline(always)]
    fn last_step(&mut self) -> &mut dyn LastStep<M::Value> {
        with_kernel!(self, |kernel| kernel.last_step(), |_Table| kernel)
    }
}
