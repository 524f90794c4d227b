"""Ensembles of Robertson's reaction and of dosed patients, against loops of single solves."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy

from .. import build, report, sweep
from ..contest import Member, native_entry
from ..contestants import gsl, ours
from ..members import median_error
from ..problem import Problem, bundled
from ..records import Record

TRAJECTORIES = 8192
TARGET = 1e-6
_CHECK_EVERY = 128
_BUDGET = 0.5  # seconds: wall time needs more repeats to find both cores free
_ROBERTSON, _PATIENTS = "rober-ensemble", "patients"
_WALL_CLOCK = "job.clock = rustix::time::ClockId::Monotonic;"  # CPU time cannot see a second core
_WEEK = 168.0
# A tablet every 12 hours, and an infusion at the start of each day.
_PATIENT = {
    "params": {"ka": 1.2, "k": 0.15, "lag": 0.5, "hours": 1.5},
    "states": {"gut": 0, "blood": 0},
    "equations": {
        "gut": "-ka*gut",
        "blood": "ka*gut - k*blood + (if t - 24*floor(t/24) < hours { 20 } else { 0 })",
    },
    "events": ["event dose every 12 from lag { gut = gut + 100; }"],
}


def measure(crate: Path, passes: int) -> list[Record]:
    rober = bundled("rober")
    members = _around(rober)
    exact = gsl.reference(rober, members[::_CHECK_EVERY], 1e-12)
    records = _race(crate, passes, (_ROBERTSON, rober, "Rodas5P"), members, exact)

    params = (1.2, 0.15, 0.5, 1.5)
    patient = replace(rober, t1=_WEEK, params=params, initial=(0.0, 0.0), atol_over_rtol=1e-3)
    patient = replace(patient, name="patient", source=_PATIENT)
    members = _around(patient)
    exact = [_dosed(*member.params) for member in members[::_CHECK_EVERY]]
    return records + _race(crate, passes, (_PATIENTS, patient, "Vern7"), members, exact)


def table(records: Sequence[Record]) -> str:
    names = (_ROBERTSON, _PATIENTS)
    return "\n\n".join(report.versus(records, name, [TARGET], {"loop"}) for name in names)


def _around(problem: Problem) -> list[Member]:
    """Synthetic members: each parameter lies within a factor of two of the problem's."""
    factors = 2 ** numpy.random.default_rng(1).uniform(-1, 1, (TRAJECTORIES, len(problem.params)))
    return [Member(params, problem.initial) for params in (factors * problem.params).tolist()]


def _dosed(ka: float, k: float, lag: float, hours: float) -> list[float]:
    """A patient's end state, as a sum of exponentials."""
    doses, days = _WEEK - numpy.arange(lag, _WEEK, 12), _WEEK - numpy.arange(0, _WEEK, 24)
    absorbed = 100 * ka / (ka - k) * (numpy.exp(-k * doses) - numpy.exp(-ka * doses))
    infused = 20 / k * (numpy.exp(-k * (days - hours)) - numpy.exp(-k * days))
    return [100 * numpy.exp(-ka * doses).sum(), absorbed.sum() + infused.sum()]


def _race(
    crate: Path,
    passes: int,
    subject: tuple[str, Problem, str],
    members: Sequence[Member],
    exact: Sequence[Sequence[float]],
) -> list[Record]:
    """`subject` is a name, a problem, and the best named method for it."""
    name, problem, method = subject
    calls = {
        ("loop", "Auto"): ours.single("Auto"),
        ("loop", method): ours.single(method),
        ("one-thread", "Auto-1"): ours.ensemble("Auto", threads=1),
        ("one-thread", f"{method}-1"): ours.ensemble(method, threads=1),
        ("two-threads", "Auto-2"): ours.ensemble("Auto", threads=2),
    }
    by_label = {label: call for (_, label), call in calls.items()}
    programs = {f"ours-{name}": ours.program(problem, by_label, _WALL_CLOCK)}
    (executable,) = build.rust(build.product(crate, "rayon"), programs)
    references = {k * _CHECK_EVERY: end for k, end in enumerate(exact)}
    entries = [native_entry(executable, problem, family, label) for family, label in calls]
    return sweep.bracket(entries, TARGET, passes, median_error(name, members, references, _BUDGET))
