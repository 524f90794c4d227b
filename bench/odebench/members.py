"""Measures a solver on many trajectories at once."""

import statistics
from collections.abc import Mapping, Sequence

from .contest import Entry, Job, Member
from .problem import error
from .records import Record
from .sweep import Measure


def median_error(
    name: str,
    members: Sequence[Member],
    references: Mapping[int, Sequence[float]],
    budget: float = 0.1,
) -> Measure:
    """Seconds per member, and the median error of the members that have a reference."""

    def run(entry: Entry, rtol: float) -> Record:
        problem, floor = entry.problem, entry.problem.atol_over_rtol
        outcome = entry.run(Job(problem.t0, problem.t1, rtol, rtol * floor, members, budget=budget))
        if outcome is None:
            return Record(name, entry.solver, rtol, None, None)
        errors = [error(outcome.states[i], exact, floor) for i, exact in references.items()]
        notes = {"max_error": max(errors), **outcome.notes}
        return Record(name, entry.solver, rtol, statistics.median(errors), outcome.seconds, notes)

    return run
