"""Problem files, and the error measure that every contestant is judged by."""

import json
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import sympy
from sympy.core.parameters import distribute

from .expressions import parse

TIME = sympy.Symbol("t")
DIRECTORY = Path(__file__).parent.parent / "problems"
_STIFF = ("vdpol", "rober", "orego", "hires", "pollu")
_NONSTIFF = ("lorenz", "arenstorf", "pleiades", "kepler", "lotka_volterra", "rigid_body")
SWEPT = [DIRECTORY / f"{name}.json" for name in (*_STIFF, *_NONSTIFF)]


@dataclass(frozen=True)
class Problem:
    """y' = rhs(t, y, p). Every tuple is in the order of the problem file."""

    name: str
    stiff: bool
    t0: float
    t1: float
    params: tuple[float, ...]
    initial: tuple[float, ...]
    rhs: tuple[sympy.Expr, ...]
    atol_over_rtol: float
    reference: tuple[float, ...]
    reference_digits: int
    source: Mapping[str, Any]  # the problem file as written

    @property
    def state_symbols(self) -> list[sympy.Symbol]:
        return _indexed("y", len(self.initial))

    @property
    def param_symbols(self) -> list[sympy.Symbol]:
        return _indexed("p", len(self.params))


def error(state: Sequence[float], reference: Sequence[float], atol_over_rtol: float) -> float:
    return max(
        abs(got - wanted) / (atol_over_rtol + abs(wanted))
        for got, wanted in zip(state, reference, strict=True)
    )


def load(paths: Iterable[Path]) -> list[Problem]:
    return [from_source(json.loads(path.read_text())) for path in paths]


def bundled(name: str) -> Problem:
    return load([DIRECTORY / f"{name}.json"])[0]


def handwritten(
    name: str, t1: float, params: Sequence[float], reference: Sequence[float]
) -> Problem:
    """A problem whose equations and initial state are in the programs that solve it."""
    return Problem(name, True, 0.0, t1, tuple(params), (), (), 1.0, tuple(reference), 10, {})


def from_source(source: Mapping[str, Any]) -> Problem:
    params, states = source.get("params", {}), source["states"]
    values: dict[str, sympy.Expr] = {}
    for name, text in params.items():
        values[name] = parse(text, values)

    def number(text: str | float) -> float:
        return float(parse(text, values).evalf(30))

    names: dict[str, sympy.Expr] = {"t": TIME}
    names.update(zip(params, _indexed("p", len(params))))
    names.update(zip(states, _indexed("y", len(states))))
    with distribute(False):  # keep 2*(a + b) as one multiplication
        for name, text in source.get("lets", {}).items():
            names[name] = parse(text, names)
        rhs = tuple(parse(source["equations"][state], names) for state in states)

    return Problem(
        name=source["name"],
        stiff=source["kind"] == "stiff",
        t0=number(source["t0"]),
        t1=number(source["t1"]),
        params=tuple(number(name) for name in params),
        initial=tuple(number(text) for text in states.values()),
        rhs=rhs,
        atol_over_rtol=float(source["atol_over_rtol"]),
        reference=tuple(float(source["reference"][state]) for state in states),
        reference_digits=source["reference_digits"],
        source=source,
    )


def _indexed(array: str, length: int) -> list[sympy.Symbol]:
    return [sympy.Symbol(f"{array}[{index}]") for index in range(length)]
