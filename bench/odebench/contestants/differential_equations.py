"""The differential-equations crate."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from .. import build
from ..contest import Entry, native_entry
from ..problem import Problem

DEPENDENCY = 'differential-equations = "=0.7.0"'
NONSTIFF = ("dopri5", "dop853", "cash_karp", "rkv655e", "rkv766e", "rkv877e", "rkv988e")
STIFF = ("radau5", "bdf")


def entries(problems: Sequence[Problem], crate: Path) -> Iterator[Entry]:
    executable = build.rust_peer("differential_equations", DEPENDENCY, problems)
    for problem in problems:
        for method in STIFF if problem.stiff else NONSTIFF:
            yield native_entry(executable, problem, "differential-equations", method)
