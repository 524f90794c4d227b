"""The GNU Scientific Library, as the distribution compiled it."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from .. import build
from ..contest import Entry, Job, Member, native_entry
from ..problem import Problem

_LIBRARIES = ["-l:libgsl.a", "-l:libgslcblas.a"]


def entries(problems: Sequence[Problem], crate: Path) -> Iterator[Entry]:
    for problem in problems:
        executable = build.cpp("gsl", problem, _LIBRARIES)
        for method in ("msbdf", "bsimp") if problem.stiff else ("rk8pd",):
            yield native_entry(executable, problem, "gsl", method)


def reference(
    problem: Problem, members: Sequence[Member], rtol: float
) -> Sequence[Sequence[float]]:
    """End states by semi-implicit extrapolation, to judge solvers of other kinds by."""
    entry = native_entry(build.cpp("gsl", problem, _LIBRARIES), problem, "gsl", "bsimp")
    outcome = entry.run(Job(problem.t0, problem.t1, rtol, rtol * problem.atol_over_rtol, members))
    if outcome is None:
        raise RuntimeError(f"GSL found no reference solution of {problem.name}")
    return outcome.states
