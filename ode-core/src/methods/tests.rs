//! The implicit methods work with a linear solver that iterates, and that fails.

use core::cell::Cell;

use super::Kernel;
use super::bdf::{BDF_ROWS, BdfScheme};
use super::rosenbrock::Rosenbrock;
use super::scheme::ImplicitKernel;
use super::tables::rodas5p;
use super::weights::AtRunTime;
use crate::error::Cause;
use crate::linear::{Accuracy, Factored, Linear, Point, Unconverged};
use crate::model::{Differentiable, Equations, Ledger, Problem, Properties, Step};
use crate::number::{Isa, Plain};
use crate::storage::{Buffer, Fixed};

const SPIN: f64 = 300.0;

/// y′ = J (y − g) + g′, with g = (sin t, cos t) and J = [[−1, `SPIN`], [−`SPIN`, −1]].
struct Spiral<'a>(&'a Cell<usize>);

/// Jacobi's iteration, which converges only for a shift above `SPIN`. It counts its failures.
struct Jacobi<'a>(&'a Cell<usize>);

impl Equations for Spiral<'_> {
    type Value = f64;
    type Size = Fixed<2>;
    const PROPERTIES: Properties = Properties { is_autonomous: false, ..Properties::SMOOTH };

    fn len(&self) -> usize {
        2
    }

    fn rhs<I: Isa>(&mut self, t: f64, y: &[f64], f: &mut [f64]) {
        let (u, v) = (y[0] - t.sin(), y[1] - t.cos());
        f.copy_from_slice(&[SPIN * v - u + t.cos(), -SPIN * u - v - t.sin()]);
    }
}

impl<'a> Differentiable for Spiral<'a> {
    type Jacobian = Jacobi<'a>;

    fn new_jacobian(&self) -> Result<Jacobi<'a>, Cause> {
        Ok(Jacobi(self.0))
    }

    fn linearize<I: Isa>(
        &mut self,
        at: Point<'_, f64>,
        f: &mut [f64],
        _: &mut Jacobi<'a>,
        by_time: Option<&mut [f64]>,
    ) -> usize {
        self.rhs::<I>(at.t, at.y, f);
        if let Some(by_time) = by_time {
            let (sin, cos) = at.t.sin_cos();
            by_time.copy_from_slice(&[cos + (SPIN - 1.0) * sin, (SPIN - 1.0) * cos - sin]);
        }
        1
    }
}

impl Linear<f64> for Jacobi<'_> {
    /// The diagonal.
    type Lu = f64;

    fn entries_mut(&mut self) -> &mut [f64] {
        &mut []
    }

    fn diagonal(&self, shift: f64, out: &mut [f64]) {
        out.fill(shift + 1.0);
    }

    fn is_costly(&self) -> bool {
        false
    }

    fn new_lu(&self) -> f64 {
        0.0
    }

    fn factor<I: Isa>(&self, shift: f64, diagonal: &mut f64) -> Factored {
        *diagonal = shift + 1.0;
        Ok(true)
    }

    fn solve<I: Isa>(
        &self,
        diagonal: &mut f64,
        x: &mut [f64],
        accuracy: Accuracy<'_, f64>,
    ) -> Result<(), Unconverged> {
        let Accuracy::Within(tolerance, y) = accuracy else { panic!("no tolerance was given") };
        let right = [x[0], x[1]];
        x.fill(0.0);
        for _ in 0..100 {
            let next = [right[0] + SPIN * x[1], right[1] - SPIN * x[0]].map(|sum| sum / *diagonal);
            let change = [next[0] - x[0], next[1] - x[1]];
            x.copy_from_slice(&next);
            if tolerance.mean_square::<I, f64>(y, y, &change) < 1e-8 {
                return Ok(());
            }
        }
        self.0.set(self.0.get() + 1);
        Err(Unconverged)
    }
}

fn problem(failures: &Cell<usize>) -> Problem<Spiral<'_>> {
    let (equations, atol) = (Spiral(failures), Buffer::filled(2, 1e-7));
    Problem {
        equations,
        rtol: 1e-7,
        atol,
        adaptive: true,
        end: 1.0,
        team: Default::default(),
        ledger: Ledger::default(),
    }
}

fn assert_solves<'a>(mut kernel: impl Kernel<Spiral<'a>>, mut problem: Problem<Spiral<'a>>) {
    let (mut y, mut next, failures) = ([0.0, 1.0], [0.0; 2], problem.equations.0);
    let mut step = Step { t: 0.0, h: 0.1, end: 0.1, fresh: true, advanced: false };
    let mut steps = 0.0;
    while step.t < 1.0 {
        let before = failures.get();
        let verdict = kernel.attempt(&mut problem, &step, &y, &mut next);
        assert!(problem.ledger.stats.evaluations < 1_000_000, "it is stuck at {}", step.t);
        if verdict.accepted {
            assert_eq!(failures.get(), before, "a step stands on a failed solve");
            (step.t, y, steps) = (step.end, next, steps + 1.0);
        }
        let (t, h) = (step.t, step.h * verdict.factor);
        step = Step { t, h, end: t + h, fresh: false, advanced: verdict.accepted };
    }
    assert!(failures.get() > 0, "the iteration never failed");
    // The flow contracts, so the error is at most the sum of those of the steps.
    let error = (y[0] - step.t.sin()).hypot(y[1] - step.t.cos());
    assert!(steps < 2000.0 && error < 1e-7 * steps, "{error:e} after {steps} steps");
}

#[test]
fn bdf_shortens_its_step_until_the_iteration_converges() {
    let failures = Cell::new(0);
    let problem = problem(&failures);
    let kernel =
        ImplicitKernel::<_, Plain, _, AtRunTime, BDF_ROWS>::new(&problem, BdfScheme::new());
    assert_solves(kernel.ok().unwrap(), problem);
}

#[test]
fn so_does_a_rosenbrock_method() {
    let failures = Cell::new(0);
    let (problem, scheme) = (problem(&failures), Rosenbrock::new(&rodas5p::TABLE));
    let kernel =
        ImplicitKernel::<_, Plain, _, AtRunTime, { rodas5p::TABLE.rows() }>::new(&problem, scheme);
    assert_solves(kernel.ok().unwrap(), problem);
}
