"""What it costs to watch an event or a switch, where it never changes and where it changes once."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from .. import build, report, sweep
from ..contest import Entry, native_entry
from ..contestants import ours
from ..problem import Problem, bundled
from ..records import Record

PROBLEMS = ("rober", "vdpol", "hires", "pollu", "lorenz", "pleiades")
RTOL = 1e-6
# Each solver with the one that it is compared with.
_COLUMNS = {
    "event/never": "plain/never",
    "event/once": "plain/never",
    "switch/never": "undetected/never",
    "switch/once": "undetected/once",
}


def measure(crate: Path, passes: int) -> list[Record]:
    entries = [entry for name in PROBLEMS for entry in _entries(bundled(name), crate)]
    points = [(entry, sweep.measure(entry, RTOL)) for entry in entries]
    return sweep.retimed(points, passes, sweep.measure)


def table(records: Sequence[Record]) -> str:
    seconds = {(record.problem, record.solver): record.seconds for record in records}
    rows = [
        [name, report.duration(seconds[name, "plain/never"])]
        + [report.ratio(seconds[name, own], seconds[name, base]) for own, base in _COLUMNS.items()]
        for name in PROBLEMS
    ]
    return report.markdown(["problem", "plain solve", *_COLUMNS], rows)


def _entries(problem: Problem, crate: Path) -> Iterator[Entry]:
    """The condition reads a state, but so faintly that it turns true at the time `onset`. Neither
    the event nor the switch changes the solution, so every run has the problem's reference."""
    source, first = problem.source, next(iter(problem.source["states"]))
    condition = f"t + faint*{first} > onset"
    plain = {**source, "params": {**source.get("params", {}), "faint": 0, "onset": 0}}
    term = f" + if {condition} {{ faint }} else {{ 0 }}"
    equations = {**source["equations"], first: source["equations"][first] + term}
    variants = {
        "plain": plain,
        "event": {**plain, "events": [f"event onset_passed when {condition} {{ }}"]},
        "switch": {**plain, "equations": equations},
    }
    solve = ours.single("Auto")
    blind = solve.replace(".solve_end", ".detect_switches(false).solve_end")
    programs = {
        f"ours-{problem.name}-{kind}": ours.program(
            replace(problem, source=variant),
            {"Auto": solve} | ({"undetected": blind} if kind == "switch" else {}),
        )
        for kind, variant in variants.items()
    }
    executables = dict(zip(variants, build.rust(build.product(crate), programs, tuned=False)))
    span = problem.t1 - problem.t0
    for case, onset in {"never": problem.t1 + span, "once": problem.t0 + span / 3}.items():
        posed = replace(problem, params=(*problem.params, 1e-30, onset))
        for family, executable in {**executables, "undetected": executables["switch"]}.items():
            method = "undetected" if family == "undetected" else "Auto"
            entry = native_entry(executable, posed, family, method)
            yield replace(entry, solver=f"{family}/{case}")
