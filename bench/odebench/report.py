"""Markdown tables of times at equal error."""

import statistics
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass

from .analysis import Curve, curves
from .problem import Problem
from .records import Record

TARGET_DIGITS = (4, 7, 10)
PEER_COLUMNS = {
    "odeint": {"odeint"},
    "CVODE": {"cvode"},
    "GSL": {"gsl"},
    "best Rust crate": {"diffsol", "differential-equations", "ode_solvers"},
    "heyoka": {"heyoka"},
}
PEERS = {family for families in PEER_COLUMNS.values() for family in families}


@dataclass(frozen=True, order=True)
class Cell:
    seconds: float
    solver: str
    upper_bound: bool

    def show(self, with_family: bool) -> str:
        micros = self.seconds * 1e6
        number = f"{micros:.0f}" if micros >= 100 else f"{micros:.1f}"
        name = self.solver if with_family else self.solver.partition("/")[2]
        return f"{'≤' if self.upper_bound else ''}{number} {name}"


def fastest(solvers: Mapping[str, Curve], families: set[str], target: float) -> Cell | None:
    """`families` may name single solvers too."""
    cells = [
        Cell(seconds, solver, curve.overshoots(target))
        for solver, curve in solvers.items()
        if families & {solver, _family(solver)} and (seconds := curve.time_at(target)) is not None
    ]
    return min(cells, default=None)


def table(problems: Sequence[Problem], records: Sequence[Record]) -> str:
    """Microseconds. A family that is not a peer gets a column and its speed-up over the best."""
    others = sorted({_family(record.solver) for record in records} - PEERS)
    columns = {"best peer": PEERS, **PEER_COLUMNS, **{family: {family} for family in others}}
    by_problem = curves(records)
    rows = []
    for problem in problems:
        solvers = by_problem.get(problem.name, {})
        for digits in (d for d in TARGET_DIGITS if d <= problem.reference_digits):
            cells = {
                name: fastest(solvers, group, 10.0**-digits) for name, group in columns.items()
            }
            row = [problem.name, f"1e-{digits}"]
            row += [c.show(len(columns[name]) > 1) if c else "-" for name, c in cells.items()]
            row += [speed_up(cells["best peer"], cells[family]) for family in others]
            rows.append(row)
    return markdown(["problem", "error", *columns, *(f"{f} speed-up" for f in others)], rows)


def speed_ups(
    problems: Sequence[Problem], records: Sequence[Record], subject: str, rivals: set[str]
) -> dict[str, float]:
    """Over the best rival, in each cell that a rival reaches; 0 where `subject` does not."""
    by_problem, ratios = curves(records), {}
    for problem in problems:
        solvers = by_problem.get(problem.name, {})
        for digits in (d for d in TARGET_DIGITS if d <= problem.reference_digits):
            if rival := fastest(solvers, rivals, 10.0**-digits):
                cell = fastest(solvers, {subject}, 10.0**-digits)
                ratios[f"{problem.name} 1e-{digits}"] = (
                    rival.seconds / cell.seconds if cell else 0.0
                )
    return ratios


def summary(problems: Sequence[Problem], records: Sequence[Record]) -> str:
    """The geometric mean and the worst cell of each of our families, and of Taylor alone."""
    stiff = [problem for problem in problems if problem.stiff]
    nonstiff = [problem for problem in problems if not problem.stiff]
    contests = [
        (family, "best peer", PEERS, group)
        for group in (stiff, nonstiff)
        for family in ("ours", "plain", "auto")
    ]
    rows = []
    for subject, label, rivals, group in [
        *contests,
        ("ours/Taylor", "heyoka", {"heyoka"}, nonstiff),
    ]:
        ratios = speed_ups(group, records, subject, rivals)
        if reached := {cell: value for cell, value in ratios.items() if value}:
            worst = min(reached, key=reached.__getitem__)
            row = [subject, label, ", ".join(problem.name for problem in group)]
            row += [f"{statistics.geometric_mean(reached.values()):.2f}x"]
            row += [f"{reached[worst]:.2f}x ({worst})", f"{len(reached)} of {len(ratios)}"]
            rows.append(row)
    header = ["family", "against", "problems", "geometric mean", "worst cell", "cells reached"]
    return markdown(header, rows)


def versus(
    records: Sequence[Record], problem: str, targets: Sequence[float], rivals: set[str]
) -> str:
    """Each solver's time at each target error, and its speed-up over the best of `rivals`."""
    solvers = curves(records)[problem]
    header, rows = [problem], {solver: [solver] for solver in solvers}
    for target in targets:
        header += [f"time at {error(target)}", "speed-up"]
        rival = fastest(solvers, rivals, target)
        for solver, row in rows.items():
            cell = fastest(solvers, {solver}, target)
            time = f"{'≤' if cell.upper_bound else ''}{duration(cell.seconds)}" if cell else "-"
            row += [time, speed_up(rival, cell)]
    return markdown(header, rows.values())


def duration(seconds: float | None) -> str:
    if seconds is None:
        return "-"
    units = (("s", 1.0), ("ms", 1e-3), ("µs", 1e-6))
    unit, size = next((pair for pair in units if seconds >= 0.9995 * pair[1]), ("ns", 1e-9))
    return f"{seconds / size:.3g} {unit}"


def error(value: float | None) -> str:
    return "-" if value is None else f"{value:.0e}".replace("e-0", "e-")


def ratio(above: float | None, below: float | None) -> str:
    return f"{above / below:.2f}x" if above and below else "-"


def markdown(header: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [header, ["---"] * len(header), *rows])


def speed_up(peer: Cell | None, other: Cell | None) -> str:
    return ratio(peer.seconds, other.seconds) if peer and other else "-"


def _family(solver: str) -> str:
    return solver.partition("/")[0]
