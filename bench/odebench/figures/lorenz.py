"""A Lorenz ensemble against heyoka's batch mode, and the time of one Runge-Kutta step."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import heyoka
import numpy

from .. import build, contestants, report, sweep
from ..contest import Entry, Job, Member, native_entry
from ..contestants import ours
from ..members import median_error
from ..problem import Problem, bundled, error
from ..records import Record

TRAJECTORIES = 10_240  # a multiple of every batch size
TARGET = 1e-8
FIXED_STEPS = 10_000
_ENSEMBLE, _FIXED = "lorenz-ensemble", "lorenz-fixed-step"
_RK4 = (
    f"job.measure(|p, y| Some(values({ours.IVP}"
    ".fixed_step((job.t1 - job.t0) / job.steps as f64).solve_end(Rk4).ok()?.y)))"
)


def measure(crate: Path, passes: int) -> list[Record]:
    problem = bundled("lorenz")
    batches = {f"{name}-batch": ours.ensemble(name, threads=1) for name in (*ours.NONSTIFF, "Auto")}
    programs = {
        "ours-lorenz": ours.program(problem, {"Rk4": _RK4, **batches}),
        "hand-rk4": build.native("hand_rk4.rs"),
    }
    product, by_hand = build.rust(build.product(crate), programs)
    entries = [
        *contestants.enter(["heyoka", "odeint"], [problem], crate),
        native_entry(by_hand, problem, "hand-written", "rk4", "fixed"),
        native_entry(product, problem, "ours", "Rk4", "fixed"),
        *(native_entry(product, problem, "ours", name, "batch") for name in batches),
    ]
    fixed = [(entry, _fixed_steps(entry, 0.0)) for entry in entries if entry.mode == "fixed"]
    sigma, _, beta = problem.params
    rhos = numpy.linspace(0, 21, TRAJECTORIES).tolist()
    members = [Member((sigma, rho, beta), (1.0, 0.0, 0.0)) for rho in rhos]
    run = median_error(_ENSEMBLE, members, dict(enumerate(_references(problem, members))))
    return [
        *sweep.retimed(fixed, 2 * passes, _fixed_steps),
        *sweep.bracket([entry for entry in entries if entry.mode == "batch"], TARGET, passes, run),
    ]


def table(records: Sequence[Record]) -> str:
    fixed = [record for record in records if record.problem == _FIXED]
    product = next(record.seconds for record in fixed if record.solver == "ours/Rk4")
    rows = [
        [
            r.solver,
            report.duration(r.seconds),
            report.error(r.error),
            report.ratio(product, r.seconds),
        ]
        for r in fixed
    ]
    steps = report.markdown(["solver", "time per step", "error", "our time over this"], rows)
    return f"{report.versus(records, _ENSEMBLE, [TARGET], {'heyoka'})}\n\n{steps}"


def _fixed_steps(entry: Entry, rtol: float) -> Record:
    """Seconds per step, on one trajectory."""
    problem = entry.problem
    job = Job(problem.t0, problem.t1, rtol, 0.0, [Member(problem.params, problem.initial)])
    outcome = entry.run(replace(job, steps=FIXED_STEPS, budget=0.05))
    if outcome is None:
        return Record(_FIXED, entry.solver, rtol, None, None)
    achieved = error(outcome.states[0], problem.reference, problem.atol_over_rtol)
    return Record(_FIXED, entry.solver, rtol, achieved, outcome.seconds / FIXED_STEPS)


def _references(problem: Problem, members: Sequence[Member]) -> list[list[float]]:
    """End states in extended precision."""
    x, y, z = heyoka.make_vars("x", "y", "z")
    sigma, rho, beta = (heyoka.par[index] for index in range(3))
    system = [(x, sigma * (y - x)), (y, x * (rho - z) - y), (z, x * y - beta * z)]
    wide = numpy.longdouble
    integrator = heyoka.taylor_adaptive(system, numpy.zeros(3, wide), fp_type=wide)
    ends = []
    for member in members:
        integrator.time = wide(problem.t0)
        integrator.pars[:], integrator.state[:] = member.params, member.initial
        integrator.propagate_until(wide(problem.t1))
        ends.append(integrator.state.astype(float).tolist())
    return ends
