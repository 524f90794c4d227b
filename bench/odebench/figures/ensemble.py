"""A Robertson ensemble against a loop of single solves, and two threads against one."""

from collections.abc import Sequence
from pathlib import Path

import numpy

from .. import build, report, sweep
from ..contest import Member, native_entry
from ..contestants import gsl, ours
from ..members import median_error
from ..problem import bundled
from ..records import Record

TRAJECTORIES = 8192
TARGET = 1e-6
_CHECK_EVERY = 128
_BUDGET = 0.5  # seconds: wall time needs more repeats to find both cores free
_NAME = "rober-ensemble"
_WALL_CLOCK = "job.clock = rustix::time::ClockId::Monotonic;"  # CPU time cannot see a second core


def measure(crate: Path, passes: int) -> list[Record]:
    problem = bundled("rober")
    calls = {
        "loop": ours.single("Rodas5P"),
        "one-thread": ours.ensemble("Rodas5P", threads=1),
        "two-threads": ours.ensemble("Rodas5P", threads=2),
    }
    programs = {"ours-ensemble": ours.program(problem, calls, _WALL_CLOCK)}
    (executable,) = build.rust(build.product(crate, "rayon"), programs)
    # Synthetic members: each rate lies within a factor of two of Robertson's.
    factors = 2 ** numpy.random.default_rng(1).uniform(-1, 1, (TRAJECTORIES, len(problem.params)))
    members = [Member(rates, problem.initial) for rates in (factors * problem.params).tolist()]
    exact = gsl.reference(problem, members[::_CHECK_EVERY], 1e-12)
    references = {k * _CHECK_EVERY: end for k, end in enumerate(exact)}
    run = median_error(_NAME, members, references, _BUDGET)
    entries = [native_entry(executable, problem, "Rodas5P", label) for label in calls]
    return sweep.bracket(entries, TARGET, passes, run)


def table(records: Sequence[Record]) -> str:
    def pair(baseline: str, other: str) -> str:
        both = [record for record in records if record.solver.endswith((baseline, other))]
        return report.versus(both, _NAME, [TARGET], {f"Rodas5P/{baseline}"})

    return f"{pair('loop', 'one-thread')}\n\n{pair('one-thread', 'two-threads')}"
