//! The stiff side of `Auto` for a system that may be large, where a factorisation may not pay.

use super::portfolio::Portfolio;
use super::prices::{Choice, Prices};
use super::{Radau, time_left};
use crate::error::Cause;
use crate::linear::{Costs, Linear, ordering_cost};
use crate::methods::bdf::{BDF_ROWS, BdfScheme};
use crate::methods::kernel::{Kernel, LastStep, Site};
use crate::methods::krylov::{KrylovKernel, NoPreconditioner};
use crate::methods::rock::{Rock, RockKernel};
use crate::methods::scheme::{ExplicitKernel, ImplicitKernel};
use crate::methods::weights::AtRunTime;
use crate::model::{Model, Problem, Step, Verdict};
use crate::number::{Isa, Precision, Real};

/// What it takes to list the pattern and find its band, in evaluations of f and for each state.
const LISTING: [f64; 2] = [50.0, 100.0];

enum Running<M: Model, I: Isa> {
    Rock(alloc::boxed::Box<RockKernel<M, I>>),
    Krylov(KrylovKernel<M, I, NoPreconditioner<M::Value>>),
    Bdf(ImplicitKernel<M, I, BdfScheme<M::Value>, AtRunTime, BDF_ROWS>),
    Radau(Radau<M, I>),
}

macro_rules! with_running {
    ($running:expr, |$kernel:ident| $value:expr) => {
        match $running {
            Running::Rock(_) | Running::Krylov(_) if const { M::PROPERTIES.has_mass } => {
                unreachable!("a DAE is factored")
            }
            Running::Rock(kernel) => {
                let $kernel = &mut **kernel;
                $value
            }
            Running::Krylov($kernel) => $value,
            Running::Bdf($kernel) => $value,
            Running::Radau($kernel) => $value,
        }
    };
}

pub struct Large<M: Model, I: Isa> {
    running: Running<M, I>,
    portfolio: Portfolio,
    /// One that has been analysed, and is not in use.
    jacobian: Option<M::Jacobian>,
    /// The time of its last attempt, and the evaluations of the solve by then.
    last_seen: (f64, usize),
}

/// By a power of 2, this can be undone exactly.
fn scale_tolerances<M: Model>(problem: &mut Problem<M>, factor: f64) {
    if factor != 1.0 {
        let factor = M::Value::from_f64(factor);
        problem.rtol *= factor;
        problem.atol.iter_mut().for_each(|atol| *atol *= factor);
    }
}

/// Finds out more of what factors cost, from the pattern first. They are taken no further unless they
/// are `promising`, and an order of elimination has to earn its own price.
fn analyse<M: Model>(
    problem: &Problem<M>,
    portfolio: &mut Portfolio,
    promising: impl Fn(&Portfolio) -> bool,
) -> Result<Option<M::Jacobian>, Cause> {
    portfolio.analysis = 0.0;
    if !core::mem::replace(&mut portfolio.has_seen_pattern, true)
        && let Some(structure) = problem.equations.structure()
    {
        let costs = structure.likely_costs();
        portfolio.analysis = ordering_cost(&structure, costs);
        if portfolio.analysis > 0.0 {
            return Ok(None);
        }
        portfolio.prices.linear = costs;
        if !promising(portfolio) {
            return Ok(None);
        }
    }
    let jacobian =
        problem.equations.new_jacobian().inspect_err(|_| portfolio.analysis = f64::INFINITY)?;
    portfolio.prices.linear = jacobian.costs();
    Ok(Some(jacobian))
}

impl<M: Model, I: Isa> Running<M, I> {
    #[inline(never)]
    fn new(
        problem: &Problem<M>,
        choice: Choice,
        jacobian: &mut Option<M::Jacobian>,
    ) -> Result<Self, Cause> {
        if const { !M::PROPERTIES.has_mass } && !choice.factors() {
            return Ok(match choice.rock_order() {
                Some(order) => Self::Rock(ExplicitKernel::new(problem, Rock::new(order)).into()),
                None => Self::Krylov(KrylovKernel::new(problem, None)),
            });
        }
        let jacobian = jacobian.take().map_or_else(|| problem.equations.new_jacobian(), Ok)?;
        Ok(match choice {
            Choice::Bdf => {
                Self::Bdf(ImplicitKernel::with_jacobian(problem, BdfScheme::new(), jacobian))
            }
            _ => Self::Radau(Radau::with_jacobian(problem, jacobian)),
        })
    }
}

impl<M: Model, I: Isa> Large<M, I> {
    /// For a solve that turns out at the time `t` to have this spectral radius.
    pub fn new(problem: &Problem<M>, t: M::Value, radius: f64) -> Result<Self, Cause> {
        let (len, evaluation, left) =
            (problem.equations.len(), problem.equations.cost(), time_left(problem, t));
        let (n, accuracy) = (len as f64, problem.tolerance().relative_accuracy());
        let linear = Costs::of_band(n, 3.0 * n, 1.0);
        let prices = Prices { n, evaluation, linear, accuracy, resolution: M::Value::RESOLUTION };

        let mut portfolio =
            Portfolio::new(prices, LISTING[0] * evaluation + LISTING[1] * n, radius, left);
        let allows = |choice: Choice| match choice {
            _ if !problem.adaptive => choice == Choice::Radau,
            _ if M::PROPERTIES.has_mass => choice.factors(),
            // Those have the digits of an `f64`.
            Choice::Rock2 | Choice::Rock4 => accuracy >= f64::EPSILON,
            _ => true,
        };
        let (cheapest, mut jacobian) =
            (|portfolio: &Portfolio| portfolio.cheapest(left, allows), None);
        while portfolio.analysis.is_normal() && cheapest(&portfolio).factors() {
            match analyse(problem, &mut portfolio, |portfolio| cheapest(portfolio).factors()) {
                Err(cause) if cheapest(&portfolio).factors() => return Err(cause),
                analysed => jacobian = analysed.unwrap_or(None),
            }
        }
        portfolio.change_to(cheapest(&portfolio));
        Ok(Self {
            running: Running::new(problem, portfolio.current, &mut jacobian)?,
            portfolio,
            jacobian,
            last_seen: (t.as_f64(), problem.ledger.stats.evaluations),
        })
    }

    /// Takes over again at the time `t`, from an explicit pair with so many stages. The solution changes
    /// at the rate `pace`.
    pub fn resume(
        &mut self,
        problem: &Problem<M>,
        t: M::Value,
        [radius, pace]: [f64; 2],
        stages: usize,
    ) {
        let ((since, evaluations), stages) = (self.last_seen, stages as f64);
        let steps = problem.ledger.stats.evaluations.saturating_sub(evaluations) as f64 / stages;
        // Steps that were shorter than this on average were not held back by stability.
        if (t.as_f64() - since).abs() * radius > steps {
            self.portfolio.radius = radius;
            self.portfolio
                .resume(steps * self.portfolio.prices.of_explicit_step(stages), pace / radius);
        }
    }

    /// Whether its steps are still shorter than they are going to be.
    pub fn is_starting(&self) -> bool {
        self.portfolio.is_starting()
    }

    pub fn set_radius(&mut self, radius: f64) {
        self.portfolio.radius = radius;
    }

    /// The price of a step, over that of an explicit pair with so many stages.
    pub fn relative_price(&self, stages: usize) -> f64 {
        self.portfolio.price_of_step() / self.portfolio.prices.of_explicit_step(stages as f64)
    }

    /// The spectral radius, if the method in use keeps track of it.
    pub fn radius(&self) -> Option<f64> {
        if let Running::Rock(kernel) = &self.running {
            Some(kernel.scheme().radius())
        } else {
            None
        }
    }

    /// Changes the method if another has earned it, and says whether it did.
    fn reconsider(&mut self, problem: &mut Problem<M>, left: f64) -> bool {
        let Some(choice) = self.portfolio.challenger(left) else { return false };
        if choice.factors() && self.portfolio.analysis > 0.0 {
            let promising = |portfolio: &Portfolio| portfolio.promises(choice);
            self.jacobian = analyse(problem, &mut self.portfolio, promising).unwrap_or(None);
            self.portfolio.reprice();
            return false;
        }
        let Ok(running) = Running::new(problem, choice, &mut self.jacobian) else {
            self.portfolio.analysis = f64::INFINITY;
            return false;
        };
        self.running = running;
        self.portfolio.change_to(choice);
        problem.ledger.stats.method_changes += 1;
        true
    }
}

impl<M: Model, I: Isa> Kernel<M> for Large<M, I> {
    #[inline(never)]
    fn attempt(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &mut [M::Value],
    ) -> Verdict<M::Value> {
        let may_change = !M::PROPERTIES.has_mass
            && problem.adaptive
            && problem.tolerance().relative_accuracy() >= f64::EPSILON;
        let has_changed = may_change && self.reconsider(problem, time_left(problem, step.t));
        let (step, before) = (&step.restarted_if(has_changed), problem.ledger.stats);
        if has_changed || may_change && step.fresh && !self.portfolio.is_starting() {
            self.portfolio.restart();
        }
        let strictness = self.portfolio.prices.strictness(self.portfolio.current);
        scale_tolerances(problem, strictness.recip());
        let verdict =
            with_running!(&mut self.running, |kernel| kernel.attempt(problem, step, y, next));
        scale_tolerances(problem, strictness);
        self.last_seen = (step.t.as_f64(), problem.ledger.stats.evaluations);
        if may_change {
            let is_capped =
                matches!(&self.running, Running::Rock(kernel) if kernel.scheme().is_capped());
            let work = self.portfolio.prices.of_attempt(
                self.portfolio.current,
                &before,
                &problem.ledger.stats,
            );
            self.portfolio.radius = self.radius().unwrap_or(self.portfolio.radius);
            self.portfolio.record(work, step.h.as_f64().abs(), verdict.accepted, is_capped);
        }
        verdict
    }

    fn interpolate(
        &mut self,
        problem: &mut Problem<M>,
        step: &Step<M::Value>,
        y: &[M::Value],
        next: &[M::Value],
    ) {
        with_running!(&mut self.running, |kernel| kernel.interpolate(problem, step, y, next));
    }

    fn diagonal(
        &mut self,
        problem: &mut Problem<M>,
        at: Option<Site<'_, M::Value>>,
        shift: M::Value,
        out: &mut [M::Value],
    ) {
        with_running!(&mut self.running, |kernel| kernel.diagonal(problem, at, shift, out));
    }

    fn last_step(&mut self) -> &mut dyn LastStep<M::Value> {
        with_running!(&mut self.running, |kernel| kernel)
    }
}
