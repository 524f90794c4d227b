"""Large systems: a Brusselator against CVODE, its growth with size, and heat against diffsol."""

import json
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy

from .. import build, report, sweep
from ..contest import Entry, Job, Member, native_entry
from ..contestants import cvode, diffsol
from ..problem import DIRECTORY, Problem, handwritten
from ..records import Record

BRUSSELATOR_TARGETS = (1e-4, 1e-7)
HEAT_TARGET = 1e-4
HEAT_SIDE = 100
SIZES = (1_000, 10_000, 100_000)
_GROWTH_RTOL = 1e-5
_METHODS = ("Auto", "Bdf", "Rodas5P", "Radau5")


def measure(crate: Path, passes: int) -> list[Record]:
    programs = {name: build.native(f"{name}.rs") for name in ("ours_brusselator", "ours_heat")}
    product, banded_heat = build.rust(build.product(crate), programs)
    brusselator = _brusselator()
    peer = native_entry(
        build.cpp("cvode_band", brusselator, cvode.flags("cvode")), brusselator, "cvode", "band"
    )
    entries = [peer, *(native_entry(product, brusselator, "ours", name) for name in _METHODS)]

    heat = _heat()
    (sparse_heat,) = build.rust(build.product(crate, "faer"), {"ours_heat": programs["ours_heat"]})
    (peer_heat,) = build.rust(diffsol.DEPENDENCY, {"diffsol_heat": build.native("diffsol_heat.rs")})
    heat_entries = [native_entry(peer_heat, heat, "diffsol", "bdf-sparse")]
    for family, executable in (("with-faer", sparse_heat), ("without-faer", banded_heat)):
        heat_entries += [native_entry(executable, heat, family, name) for name in ("Bdf", "Auto")]

    return [
        *sweep.sweep(entries, sweep.tolerances(2, 11, 2), min(BRUSSELATOR_TARGETS), passes, 0.5),
        *(record for size in SIZES for record in _at_size(entries, peer, size, passes)),
        # Few passes: diffsol spends many untimed seconds on the pattern before every run.
        *sweep.bracket(heat_entries, HEAT_TARGET, min(passes, 3)),
    ]


def table(records: Sequence[Record]) -> str:
    tables = [
        report.versus(records, "brusselator_1d", BRUSSELATOR_TARGETS, {"cvode"}),
        _growth(records),
        report.versus(records, "heat", [HEAT_TARGET], {"diffsol"}),
    ]
    return "\n\n".join(tables)


def _brusselator() -> Problem:
    source = json.loads((DIRECTORY / "arrays" / "brusselator_1d.json").read_text())
    points = float(source["params"]["N"])
    return handwritten(source["name"], source["t1"], [points], source["reference"])


def _heat() -> Problem:
    """The unit square cools from 1 with its edge at 0. Sine modes solve the grid exactly."""
    t1, cells = 0.1, HEAT_SIDE + 1
    k = numpy.arange(1, cells)
    modes = numpy.sqrt(2 / cells) * numpy.sin(numpy.pi * numpy.outer(k, k) / cells)
    rates = (2 * cells * numpy.sin(numpy.pi * k / (2 * cells))) ** 2
    rod = modes @ (numpy.exp(-rates * t1) * modes.sum(axis=1))
    return handwritten("heat", t1, [HEAT_SIDE], numpy.outer(rod, rod).ravel().tolist())


def _at_size(entries: Sequence[Entry], judge: Entry, states: int, passes: int) -> list[Record]:
    """One tolerance. Errors are distances from what `judge` finds at a far tighter one."""
    params, tight = [states / 2], _GROWTH_RTOL / 1000
    exact = judge.run(Job(0.0, judge.problem.t1, tight, tight, [Member(params, ())]))
    if exact is None:
        raise RuntimeError(f"{judge.solver} found no reference solution for {states} states")
    problem = handwritten(f"brusselator-{states}", judge.problem.t1, params, exact.states[0])
    resized = [replace(entry, problem=problem) for entry in entries]
    points = [(entry, sweep.measure(entry, _GROWTH_RTOL)) for entry in resized]
    return sweep.retimed(points, passes, sweep.measure)


def _growth(records: Sequence[Record]) -> str:
    sizes = {f"brusselator-{size}": size for size in SIZES}
    rows = []
    previous: dict[str, tuple[float | None, float | None]] = {}
    for record in sorted((r for r in records if r.problem in sizes), key=lambda r: r.solver):
        step = record.seconds / record.notes["steps"] if record.seconds else None
        memory = record.notes.get("peak_kib")
        last_step, last_memory = previous.get(record.solver, (None, None))
        previous[record.solver] = step, memory
        row = [record.solver, f"{sizes[record.problem]:,}", report.error(record.error)]
        row += [report.duration(step), report.ratio(step, last_step)]
        row += [f"{memory / 1024:.1f} MiB" if memory else "-", report.ratio(memory, last_memory)]
        rows.append(row)
    header = ["solver", "states", "error", "time per step", "growth", "peak memory", "growth"]
    return report.markdown(header, rows)
