"""Work-precision plots as small SVG files."""

import math
from collections.abc import Mapping
from html import escape

from . import report
from .analysis import Curve

_LEFT, _RIGHT, _TOP, _BOTTOM = 60, 430, 30, 300
_ERROR_DIGITS = range(3, 11)
_COLOURS = {
    "ours": "#d55e00",
    "auto": "#e69f00",
    "odeint": "#0072b2",
    "cvode": "#009e73",
    "gsl": "#56b4e9",
    "diffsol": "#cc79a7",
    "differential-equations": "#785ef0",
    "ode_solvers": "#999",
    "heyoka": "#000",
}
_FONT = 'font-family="sans-serif" font-size="12"'
_LABELS = {"ours": "ode-core, best method", "auto": "ode-core, Auto"}


def svg(title: str, solvers: Mapping[str, Curve]) -> str:
    """One line for each family: the time of its fastest method at each error."""
    digits = [half / 2 for half in range(2 * _ERROR_DIGITS[0], 2 * _ERROR_DIGITS[-1] + 1)]
    lines = {
        family: points
        for family in _COLOURS
        if (
            points := [
                (d, math.log10(cell.seconds))
                for d in digits
                if (cell := report.fastest(solvers, {family}, 10**-d))
            ]
        )
    }
    logs = [log for points in lines.values() for _, log in points]
    if not logs:
        raise ValueError(f"no solver reached an error of 1e-{_ERROR_DIGITS[0]} on {title}")
    low, high = math.floor(min(logs)), math.floor(max(logs)) + 1

    def x(d: float) -> int:
        return round(_LEFT + (_RIGHT - _LEFT) * (d - digits[0]) / (digits[-1] - digits[0]))

    def y(log: float) -> int:
        return round(_BOTTOM - (_BOTTOM - _TOP) * (log - low) / (high - low))

    decades, middle = range(low, high + 1), (_LEFT + _RIGHT) // 2
    grid = "".join(f"M{x(d)} {_TOP}V{_BOTTOM}" for d in _ERROR_DIGITS)
    grid += "".join(f"M{_LEFT} {y(log)}H{_RIGHT}" for log in decades)
    parts = [
        f'<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 620 340" {_FONT}>',
        f'<path d="M0 0H620V340H0" fill="#fff"/><path d="{grid}" stroke="#ddd"/>',
        '<g text-anchor="middle">',
        _text(middle, 18, f"{title}: CPU time to reach an error"),
        _text(middle, 334, "error"),
        *(_text(x(d), _BOTTOM + 16, f"1e-{d}") for d in _ERROR_DIGITS),
        '</g><g text-anchor="end">',
        *(_text(_LEFT - 6, y(log) + 4, report.duration(10.0**log)) for log in decades),
        "</g>",
    ]
    for row, (family, points) in enumerate(lines.items()):
        path = " ".join(f"{x(d)} {y(log)}" for d, log in points)
        key, width = _TOP + 8 + 18 * row, 3 if family in _LABELS else 1.5
        style = f'fill="none" stroke="{_COLOURS[family]}" stroke-width="{width}"'
        parts.append(f'<path d="M{path}M{_RIGHT + 12} {key}h20" {style}/>')
        parts.append(_text(_RIGHT + 38, key + 4, _LABELS.get(family, family)))
    return "".join(parts) + "</svg>\n"


def _text(x: int, y: int, words: str) -> str:
    return f'<text x="{x}" y="{y}">{escape(words)}</text>'
