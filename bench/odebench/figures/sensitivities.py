"""Forward sensitivities against CVODES and diffsol, and the cost of an adjoint gradient.

Each side reports the end state, then p * dy/dp for every parameter p. Scaled like that,
sensitivities have the units of the states and are judged by the same error measure.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy
import sympy
from numpy.typing import NDArray

from .. import build, codegen, report, sweep
from ..contest import Entry, Member, native_entry
from ..contestants import cvode, diffsol, gsl, ours
from ..problem import Problem, bundled, error, handwritten
from ..records import Record

METHODS = ("Rodas5P", "Radau5", "Radau9", "Radau13", "Bdf")
# On rober the sensitivities of y3 fall from about 0.1 to 1e-8, so rounding leaves every solver,
# the reference included, with an error near 1e-6.
TARGETS = {"rober": (1e-3, 1e-4, 1e-5), "hires": (1e-4, 1e-7, 1e-9)}
_GRADIENT_RTOLS = (1e-6, 1e-9)
_SPECIES = 10
_PEERS = {"cvodes", "diffsol"}


def measure(crate: Path, passes: int) -> list[Record]:
    problems = [_with_sensitivities(bundled(name)) for name in TARGETS]
    programs = {f"ours-sensitivities-{problem.name}": _program(problem) for problem in problems}
    programs["ours-gradient"] = build.native("ours_gradient.rs")
    *executables, adjoint = build.rust(build.product(crate), programs)
    entries = list(_peers(problems))
    for problem, executable in zip(problems, executables):
        entries += [native_entry(executable, problem, "ours", name) for name in METHODS]

    end, gradient = _community_references()
    pair = [
        native_entry(adjoint, handwritten("community", 10.0, [], reference), "ours", label)
        for label, reference in (("solve", end), ("gradient", gradient))
    ]
    points = [(entry, sweep.measure(entry, rtol)) for rtol in _GRADIENT_RTOLS for entry in pair]
    records = sweep.retimed(points, 2 * passes, sweep.measure)
    for name, targets in TARGETS.items():
        field = [entry for entry in entries if entry.problem.name == name]
        records += sweep.sweep(field, sweep.tolerances(1, 13, 2), min(targets), passes)
    return records


def table(records: Sequence[Record]) -> str:
    tables = [report.versus(records, name, TARGETS[name], _PEERS) for name in TARGETS]
    community = {(r.solver, r.rtol): r for r in records if r.problem == "community"}
    rows = []
    for rtol in _GRADIENT_RTOLS:
        solve, gradient = community["ours/solve", rtol], community["ours/gradient", rtol]
        row = [report.error(rtol), report.duration(solve.seconds), report.error(solve.error)]
        row += [report.duration(gradient.seconds), report.error(gradient.error)]
        rows.append([*row, report.ratio(gradient.seconds, solve.seconds)])
    header = ["rtol", "plain solve", "error", "adjoint gradient", "error", "cost in plain solves"]
    return "\n\n".join([*tables, report.markdown(header, rows)])


def _peers(problems: Sequence[Problem]) -> Iterator[Entry]:
    main = build.native("diffsol_sensitivities.rs") + codegen.rust_models(problems)
    (rust,) = build.rust(diffsol.DEPENDENCY, {"diffsol_sensitivities": main})
    for problem in problems:
        extra = codegen.cpp_sensitivities(problem)
        cpp = build.cpp("cvodes", problem, cvode.flags("cvodes"), extra=extra)
        yield from (native_entry(cpp, problem, "cvodes", m) for m in ("simultaneous", "staggered"))
        yield from (native_entry(rust, problem, "diffsol", m) for m in ("bdf", "esdirk34"))


def _program(problem: Problem) -> str:
    columns = "".join(
        f"all.extend(values(s.by_param.{name}).map(|x| x * p[{k}]));\n"
        for k, name in enumerate(problem.source["params"])
    )
    size = len(problem.reference)
    calls = {
        name: f"""job.measure_one(|p, y| {{
            let s = {ours.IVP}.rtol(job.rtol).atol(job.atol).max_steps(job.steps)
                .sensitivities().parameters_only().solve_end({name}).ok()?;
            let mut all = Vec::with_capacity({size});
            all.extend(values(s.y));
            {columns}
            Some((all, 0))
        }})"""
        for name in METHODS
    }
    return ours.program(problem, calls)


def _with_sensitivities(problem: Problem) -> Problem:
    """Extends the reference by solving the variational equations, written out, with GSL."""
    n, rhs = len(problem.initial), list(problem.rhs)
    entries = codegen.jacobian(problem)
    for k, param in enumerate(problem.param_symbols, start=1):
        rows = [param * expr.diff(param) for expr in problem.rhs]
        for (i, j), expr in entries.items():
            rows[i] += expr * sympy.Symbol(f"y[{k * n + j}]")
        rhs += rows
    initial = problem.initial + (0.0,) * (len(rhs) - n)
    extended = replace(problem, name=f"{problem.name}-variational", initial=initial, rhs=tuple(rhs))
    (end,) = gsl.reference(extended, [Member(problem.params, initial)], 1e-12)
    if error(end[:n], problem.reference, problem.atol_over_rtol) > min(TARGETS[problem.name]) / 10:
        raise RuntimeError(f"GSL's solution of {problem.name} misses the published one")
    return replace(problem, reference=(*problem.reference, *end[n:]))


def _community_references() -> tuple[list[float], list[float]]:
    """The end state and the gradient of native/ours_gradient.rs, by complex steps through RK4."""
    i, j = numpy.indices((_SPECIES, _SPECIES))
    nudge, steps_per_unit = 1e-30, 200
    nudges = numpy.eye(_SPECIES**2).reshape(-1, _SPECIES, _SPECIES)
    a = 0.1 + 0.4 * numpy.sin(i - j) + 0.2 * numpy.exp(-((i - j) ** 2)) + 1j * nudge * nudges

    def f(x: NDArray[numpy.complex128]) -> NDArray[numpy.complex128]:
        return x * (1 - numpy.einsum("kij,kj->ki", a, x))

    x = numpy.tile(0.5 + numpy.arange(_SPECIES) / 10 + 0j, (_SPECIES**2, 1))
    h, loss = 1 / steps_per_unit, numpy.zeros(_SPECIES**2, complex)
    for _ in range(10):
        for _ in range(steps_per_unit):
            k1 = f(x)
            k2 = f(x + h / 2 * k1)
            k3 = f(x + h / 2 * k2)
            x = x + h / 6 * (k1 + 2 * k2 + 2 * k3 + f(x + h * k3))
        loss += ((x - 1) ** 2).sum(axis=1)
    return x[0].real.tolist(), (loss.imag / nudge).tolist()
