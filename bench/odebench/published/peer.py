"""CVODE on code from CasADi, which copes with models that are too long for sympy."""

import re
from collections.abc import Mapping
from typing import Any

import casadi

from .. import build
from ..contest import Entry, native_entry
from ..contestants import cvode
from ..problem import Problem

_LONGEST_AT_O3 = 30_000  # lines. gri30 has 240,000, on which -O3 did not end in nine minutes
_FUNCTIONS = {"exp": casadi.exp, "ln": casadi.log, "log10": casadi.log10, "where": casadi.if_else}


def entries(problem: Problem) -> list[Entry]:
    """With KLU, and with a dense LU. It is told where the equations jump, and starts afresh there."""
    header = f"""#include <algorithm>
#include <cmath>
struct Model {{
    static constexpr int N = {len(problem.initial)}, P = {len(problem.params)};
    static constexpr double stops[] = {{{"".join(f"{t}, " for t in problem.source.get("stops", []))}INFINITY}};
    static void rhs(double t, const double* y, const double* p, double* f);
}};
{_code(problem.source)}"""
    executable = build.cpp("cvode_published", problem, cvode.klu_flags(), model=header)
    return [native_entry(executable, problem, "cvode", method) for method in ("klu", "dense")]


def _code(source: Mapping[str, Any]) -> str:
    """`casadi_rhs` and `casadi_jacobian`, whose pattern has the whole diagonal."""
    t, n = casadi.SX.sym("t"), len(source["states"])
    y, p = casadi.SX.sym("y", n), casadi.SX.sym("p", len(source["params"]))
    names = {"__builtins__": {}, "t": t, **_FUNCTIONS}
    names |= dict(zip(source["states"], casadi.vertsplit(y)))
    names |= dict(zip(source["params"], casadi.vertsplit(p)))

    def value(text: str) -> Any:
        text = re.sub(r" \} else \{ | \{ ", ", ", text).replace("(if ", "where(").replace(" }", "")
        return eval(text.replace("^", "**"), names)  # the text is this package's own

    for name, text in source["lets"].items():
        names[name] = value(text)
    f = casadi.cse(casadi.vertcat(*(value(source["equations"][x]) for x in source["states"])))
    jacobian = casadi.cse(casadi.jacobian(f, y))
    jacobian = casadi.project(jacobian, jacobian.sparsity() + casadi.Sparsity.diag(n))
    generator = casadi.CodeGenerator("model", {"cpp": True})
    generator.add(casadi.Function("casadi_rhs", [t, y, p], [casadi.densify(f)]))
    generator.add(casadi.Function("casadi_jacobian", [t, y, p], [jacobian]))
    code = str(generator.dump())
    if code.count("\n") > _LONGEST_AT_O3:
        return (
            f'#pragma GCC push_options\n#pragma GCC optimize("O1")\n{code}#pragma GCC pop_options\n'
        )
    return code
