"""The ode_solvers crate.

It stores every step. The alternative, dense output at the two ends only, is no faster and
returns a wrong last point.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

from .. import build
from ..contest import Entry, native_entry
from ..problem import Problem

DEPENDENCY = 'ode_solvers = "=0.6.2"'


def entries(problems: Sequence[Problem], crate: Path) -> Iterator[Entry]:
    nonstiff = [problem for problem in problems if not problem.stiff]
    if not nonstiff:
        return
    executable = build.rust_peer("ode_solvers", DEPENDENCY, problems, stiff=False)
    for problem in nonstiff:
        for method in ("dopri5", "dop853"):
            yield native_entry(executable, problem, "ode_solvers", method)
