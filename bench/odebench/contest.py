"""What the benchmark and a contestant say to each other."""

import math
import subprocess
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal

from .problem import Problem

Mode = Literal["adaptive", "fixed", "batch"]

MAX_STEPS = 500_000


@dataclass(frozen=True)
class Member:
    """One trajectory to compute."""

    params: Sequence[float]
    initial: Sequence[float]


@dataclass(frozen=True)
class Job:
    """Solve every member from t0 to t1, again and again for about `budget` CPU seconds."""

    t0: float
    t1: float
    rtol: float
    atol: float
    members: Sequence[Member]
    steps: int = MAX_STEPS  # the step count in fixed mode, otherwise the limit
    budget: float = 0.002
    timeout: float = 60.0  # seconds of wall time, after which the solver has failed


@dataclass(frozen=True)
class Outcome:
    seconds: float  # thread CPU time per member, in the fastest repeat
    states: Sequence[Sequence[float]]  # the end state of each member
    notes: dict[str, float] = field(default_factory=dict)  # copied into the results


@dataclass(frozen=True)
class Entry:
    """One solver, ready to run on one problem. `run` returns None when the solver fails."""

    problem: Problem
    solver: str  # "family/method"
    run: Callable[[Job], Outcome | None]
    mode: Mode = "adaptive"


def native_entry(
    executable: Path, problem: Problem, family: str, method: str, mode: Mode = "adaptive"
) -> Entry:
    """An entry for a program built on native/harness.hpp or native/harness.rs."""

    def run(job: Job) -> Outcome | None:
        numbers = [job.t0, job.t1, job.rtol, job.atol, job.steps, job.budget, len(job.members)]
        numbers += [x for member in job.members for x in (*member.params, *member.initial)]
        try:
            reply = subprocess.run(
                [executable, problem.name, method],
                input=" ".join(map(str, numbers)),
                capture_output=True,
                text=True,
                check=False,
                timeout=job.timeout,
            )
        except subprocess.TimeoutExpired:
            return None
        if reply.returncode != 0:  # a broken program must not pass for a failing solver
            raise RuntimeError(f"{family}/{method} crashed on {problem.name}: {reply.stderr}")
        if reply.stdout.strip() == "failed":
            return None
        (seconds, *pairs), *rows = (line.split() for line in reply.stdout.splitlines())
        states = [[float(word) for word in row] for row in rows]
        notes = {name: float(value) for name, value in (pair.split("=") for pair in pairs)}
        notes = {name: value for name, value in notes.items() if value}  # 0 is "not counted"
        finite = all(math.isfinite(x) for state in states for x in state)
        return Outcome(float(seconds), states, notes) if finite else None

    return Entry(problem, f"{family}/{method}", run, mode)
