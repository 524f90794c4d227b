"""Boost.odeint. Each compiler wins on some non-stiff problems, so both are entered."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from .. import build
from ..contest import Entry, Mode, native_entry
from ..problem import Problem

NONSTIFF = ("dopri5", "cash_karp54", "fehlberg78", "bulirsch_stoer", "rk4")
STIFF = ("rosenbrock4", "cash_karp54")  # an explicit method can win on a mildly stiff problem


def entries(problems: Sequence[Problem], crate: Path) -> Iterator[Entry]:
    for problem in problems:
        for compiler in ("gcc",) if problem.stiff else ("gcc", "clang"):
            executable = build.cpp("odeint", problem, compiler=compiler)
            for method in STIFF if problem.stiff else NONSTIFF:
                mode: Mode = "fixed" if method == "rk4" else "adaptive"
                entry = native_entry(executable, problem, "odeint", method, mode)
                yield replace(entry, solver=f"{entry.solver}-{compiler}")
