"""Published models of combustion and of a heart cell, against CVODE with KLU or a dense LU."""

import statistics
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

from .. import build, report, sweep
from ..analysis import curves
from ..contest import Entry, Job, Member, native_entry
from ..contestants import ours
from ..problem import Problem
from ..published import combustion, heart, peer
from ..records import Record

TARGETS = (1e-4, 1e-7)
# Whether each is built like the peer, for the processor, or by a plain `cargo build --release`.
_BUILDS = {"auto": True, "plain": False}


def measure(crate: Path, passes: int) -> list[Record]:
    sources = [
        combustion.ignition("h2o2", "H2:2,O2:1,N2:4", 1001.0, 4e-4),
        combustion.ignition("gri30", "CH4:1,O2:2,N2:7.52", 1400.0, 3.6e-3),
        heart.beat(),
    ]
    entries = [entry for source in sources for entry in _entries(source, crate)]
    return sweep.sweep(entries, sweep.tolerances(1, 12, 2), min(TARGETS), passes, 0.5)


def table(records: Sequence[Record]) -> str:
    rows = []
    ratios: dict[str, list[float]] = {family: [] for family in _BUILDS}
    for name, solvers in curves(records).items():
        for target in TARGETS:
            rival = report.fastest(solvers, {"cvode"}, target)
            row = [name, report.error(target), rival.show(False) if rival else "-"]
            for family in _BUILDS:
                cell = report.fastest(solvers, {family}, target)
                row += [cell.show(False) if cell else "-", report.speed_up(rival, cell)]
                ratios[family] += [rival.seconds / cell.seconds] if rival and cell else []
            rows.append(row)
    means = [["", f"{statistics.geometric_mean(each):.2f}x"] for each in ratios.values()]
    rows.append(["geometric mean", "", "", *means[0], *means[1]])
    header = ["model", "error", "CVODE, µs", "ours, µs", "speed-up", "plain, µs", "speed-up"]
    return report.markdown(header, rows)


def _entries(source: Mapping[str, Any], crate: Path) -> list[Entry]:
    params, initial = tuple(source["params"].values()), tuple(source["states"].values())
    floor, t1 = source["atol_over_rtol"], source["t1"]
    problem = Problem(source["name"], True, 0.0, t1, params, initial, (), floor, (), 9, source)
    program = {f"ours-{problem.name}": ours.program(problem, {"Auto": ours.single("Auto")})}
    entries = [*peer.entries(problem)]
    for family, tuned in _BUILDS.items():
        (product,) = build.rust(build.product(crate), program, tuned)
        entries.append(native_entry(product, problem, family, "Auto"))
    reference = source.get("reference")
    if reference is None:
        exact = entries[0].run(Job(0.0, t1, 1e-13, 1e-13 * floor, [Member(params, initial)]))
        if exact is None:
            raise RuntimeError(f"CVODE found no reference solution for {problem.name}")
        reference = exact.states[0]
    problem = replace(problem, reference=tuple(reference))
    return [replace(entry, problem=problem) for entry in entries]
