"""A cube and a plane of reaction and diffusion, against CVODE with GMRES and with KLU."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from .. import build, report, sweep
from ..contest import Entry, Job, Member, native_entry
from ..contestants import cvode
from ..problem import Problem, handwritten
from ..records import Record

_TIMEOUT = 600.0
_RTOL = 1e-6
# The end of the span, the peers, of which the first also finds the reference, and the errors.
# KLU is left out on a cube, where its factors fill in.
_CUBE = (0.1, ("gmres5", "gmres20"), (1e-4, 1e-6))
_PLANE = (11.5, ("klu", "gmres20"), (1e-4,))
_GRIDS = {("cube", 32): _CUBE, ("cube", 64): _CUBE, ("plane", 64): _PLANE, ("plane", 128): _PLANE}
# Ours alone, at one tolerance: the side, the threads, and the end of the span.
_ALONE = {
    "threads": [("cube", 64, 1, 0.1), ("cube", 64, 2, 0.1)],
    "memory": [("cube", 100, 1, 0.1)],
    "growth": [
        ("plane", 71, 1, 1.0),
        ("plane", 224, 1, 1.0),
        ("ring", 5_000, 1, 10.0),
        ("ring", 50_000, 1, 10.0),
    ],
}


def measure(crate: Path, passes: int) -> list[Record]:
    program = {"ours_grid": build.native("ours_grid.rs")}
    (product,) = build.rust(build.product(crate, "rayon"), program, tuned=False)
    peer = build.cpp("cvode_grid", handwritten("grid", 1.0, [1.0], []), cvode.klu_flags())
    records: list[Record] = []
    for (shape, side), (t1, methods, targets) in _GRIDS.items():
        problem = handwritten(f"{shape}-{side}", t1, [side], [])
        entries = [native_entry(peer, problem, "cvode", method) for method in methods]
        problem = replace(problem, reference=_reference(entries[0], min(targets)))
        # Only the fastest peer counts, so none is waited for much longer than the first has taken.
        timeout = _TIMEOUT
        for entry in entries:
            runs_of_peer = _tighten(replace(entry, problem=problem), targets, passes, timeout)
            last = runs_of_peer[-1]
            if last.seconds is not None and last.error is not None and last.error <= min(targets):
                timeout = min(timeout, 1.25 * last.seconds + 2.0)
            records += runs_of_peer
        ours = native_entry(product, problem, "auto", "Auto1")
        records += _tighten(ours, targets, passes, _TIMEOUT)
    for figure, runs in _ALONE.items():
        for shape, side, threads, t1 in runs:
            problem = handwritten(f"{shape}-{side}", t1, [side], [])
            entry = native_entry(product, problem, figure, f"Auto{threads}")
            job = replace(_job(problem, _RTOL), budget=2.0 * passes)
            if outcome := entry.run(job):
                times = _RTOL, None, outcome.seconds
                records.append(Record(problem.name, entry.solver, *times, outcome.notes))
    return records


def table(records: Sequence[Record]) -> str:
    raced = [record for record in records if record.solver.startswith(("cvode", "auto"))]
    tables = [
        report.versus(raced, f"{shape}-{side}", targets, {"cvode"})
        for (shape, side), (_, _, targets) in _GRIDS.items()
    ]
    rows = [
        [r.solver, r.problem, report.duration(r.seconds)]
        + [report.duration((r.seconds or 0.0) / r.notes["steps"])]
        + [f"{r.notes['peak_kib'] / 1024:.0f} MiB"]
        for r in records
        if r not in raced
    ]
    header = ["figure", "grid", "time", "time per step", "peak memory"]
    return "\n\n".join([*tables, report.markdown(header, rows)])


def _job(problem: Problem, rtol: float) -> Job:
    return Job(0.0, problem.t1, rtol, rtol, [Member(problem.params, ())], timeout=_TIMEOUT)


def _reference(judge: Entry, target: float) -> tuple[float, ...]:
    """Kept in the cache, since it takes minutes."""
    path = build.CACHE / "references" / f"{judge.problem.name}.json"
    if not path.exists():
        exact = judge.run(_job(judge.problem, target * 1e-5))
        if exact is None:
            raise RuntimeError(f"{judge.solver} found no reference for {judge.problem.name}")
        build.write(path.parent, {path.name: json.dumps(exact.states[0])})
    return tuple(json.loads(path.read_text()))


def _tighten(entry: Entry, targets: Sequence[float], passes: int, timeout: float) -> list[Record]:
    """Decades of tolerance, until the last target is met."""
    points: list[tuple[Entry, Record]] = []
    for count in range(3, 10):
        record = sweep.measure(entry, 10.0**-count, timeout)
        points.append((entry, record))
        if record.error is None or record.error <= min(targets):
            break
    return sweep.retimed(points, passes, sweep.measure)
