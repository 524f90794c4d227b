"""The diffsol crate, with closures. It has no Rosenbrock method.

It runs on nalgebra, the faster of its two dense back ends at these sizes.
"""

from collections.abc import Iterator, Sequence
from pathlib import Path

from .. import build
from ..contest import Entry, native_entry
from ..problem import Problem

DEPENDENCY = 'diffsol = "=0.20.3"'


def entries(problems: Sequence[Problem], crate: Path) -> Iterator[Entry]:
    executable = build.rust_peer("diffsol", DEPENDENCY, problems)
    for problem in problems:
        for method in ("bdf", "esdirk34", "tr_bdf2") if problem.stiff else ("tsit45",):
            yield native_entry(executable, problem, "diffsol", method)
