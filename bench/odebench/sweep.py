"""Runs entries over tolerances, and keeps the best time of each point."""

import math
import sys
from collections.abc import Callable, Sequence

from .contest import Entry, Job, Member
from .problem import error
from .records import Record

Measure = Callable[[Entry, float], Record]

_GIVE_UP_FAILURES = 10  # no tighter tolerance is tried after this many failures in a row
_TIMEOUT_SECONDS = 3.0
_BRACKET_DIGITS = range(1, 15)


def tolerances(loosest: int, tightest: int, per_decade: int) -> list[float]:
    """From 10^-loosest to 10^-tightest."""
    return [10 ** (-k / per_decade) for k in range(loosest * per_decade, tightest * per_decade + 1)]


def measure(entry: Entry, rtol: float, timeout: float = Job.timeout) -> Record:
    problem = entry.problem
    members = [Member(problem.params, problem.initial)]
    atol = rtol * problem.atol_over_rtol
    outcome = entry.run(Job(problem.t0, problem.t1, rtol, atol, members, timeout=timeout))
    if outcome is None:
        return Record(problem.name, entry.solver, rtol, None, None)
    achieved = error(outcome.states[0], problem.reference, problem.atol_over_rtol)
    return Record(problem.name, entry.solver, rtol, achieved, outcome.seconds, outcome.notes)


def sweep(
    entries: Sequence[Entry],
    rtols: Sequence[float],
    target: float,
    passes: int,
    slowest: float = 0.05,
) -> list[Record]:
    """Each solver stops after two runs in a row past the `target` error, or one over `slowest`."""
    points: list[tuple[Entry, Record]] = []
    for entry in (entry for entry in entries if entry.mode == "adaptive"):
        print(f"{entry.problem.name} {entry.solver}", file=sys.stderr)
        failures = past_target = 0
        for rtol in rtols:
            record = measure(entry, rtol, _TIMEOUT_SECONDS)
            points.append((entry, record))
            failures = failures + 1 if record.error is None else 0
            past_target = past_target + 1 if _reaches(record, target) else 0
            too_slow = (record.seconds or 0.0) > slowest
            if too_slow or failures == _GIVE_UP_FAILURES or past_target == 2:
                break
    return retimed(points, passes, measure, slowest / 5)


def bracket(
    entries: Sequence[Entry], target: float, passes: int, run: Measure = measure
) -> list[Record]:
    """For costly runs: only the decades of tolerance it takes to get either side of `target`."""
    points: list[tuple[Entry, Record]] = []
    for entry in entries:
        print(f"{entry.problem.name} {entry.solver}", file=sys.stderr)
        digits = round(-math.log10(target))
        record = run(entry, 10.0**-digits)
        points.append((entry, record))
        loosening = _reaches(record, target)
        while record.error is not None and _reaches(record, target) == loosening:
            digits += -1 if loosening else 1
            if digits not in _BRACKET_DIGITS:
                break
            record = run(entry, 10.0**-digits)
            points.append((entry, record))
    return retimed(points, passes, run)


def retimed(
    points: Sequence[tuple[Entry, Record]], passes: int, run: Measure, slowest: float = 0.5
) -> list[Record]:
    """Further passes, far enough apart to outlast a burst of noise, over runs up to `slowest`."""
    best = [record for _, record in points]
    for _ in range(passes - 1):
        for index, (entry, _record) in enumerate(points):
            seconds = best[index].seconds
            if seconds is not None and seconds <= slowest:
                again = run(entry, best[index].rtol)
                if again.seconds is not None and again.seconds < seconds:
                    best[index] = again
    return best


def _reaches(record: Record, target: float) -> bool:
    return record.error is not None and record.error <= target
