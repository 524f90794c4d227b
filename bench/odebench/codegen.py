"""Generates right-hand sides and exact Jacobians with common subexpressions eliminated."""

from collections.abc import Mapping, Sequence

import sympy
from sympy.core.parameters import distribute

from .printing import CPP, RUST, Language
from .problem import TIME, Problem


def jacobian(problem: Problem) -> dict[tuple[int, int], sympy.Expr]:
    """The structurally non-zero entries, by (row, column)."""
    column = {symbol: index for index, symbol in enumerate(problem.state_symbols)}
    with distribute(False):
        return {
            (row, column[symbol]): expr.diff(symbol)
            for row, expr in enumerate(problem.rhs)
            for symbol in sorted(expr.free_symbols & column.keys(), key=column.__getitem__)
        }


def statements(language: Language, outputs: Mapping[str, sympy.Expr]) -> str:
    """Straight-line code; each key of `outputs` is a statement with `{}` for its value."""
    with distribute(False):
        shared, values = sympy.cse(list(outputs.values()), sympy.numbered_symbols("c"))
        lines = [language.binding.format(name, language.print(expr)) for name, expr in shared]
        # Store last, so that possible aliasing of inputs and outputs forces no reloads.
        lines += [language.binding.format(f"r{i}", language.print(v)) for i, v in enumerate(values)]
    lines += [store.format(f"r{i}") for i, store in enumerate(outputs)]
    return "\n        ".join(lines)


def cpp_model(problem: Problem) -> str:
    """`struct Model`. Derivatives are left empty for non-stiff problems."""
    rhs = {f"f[{i}] = {{}};": expr for i, expr in enumerate(problem.rhs)}
    entries, dfdt = {}, {}
    if problem.stiff:
        entries = {f"at({i}, {j}) = {{}};": expr for (i, j), expr in jacobian(problem).items()}
        dfdt = {f"f[{i}] = {{}};": expr.diff(TIME) for i, expr in enumerate(problem.rhs)}
    signature = "double t, const double* y, const double* p"
    return f"""#include <algorithm>
#include <cmath>

struct Model {{
    static constexpr bool stiff = {str(problem.stiff).lower()};
    static constexpr int N = {len(problem.initial)}, P = {len(problem.params)};
    static void rhs({signature}, double* f) {{
        {statements(CPP, rhs)}
    }}
    template <class At> static void jacobian({signature}, At at) {{
        {statements(CPP, entries)}
    }}
    static void dfdt({signature}, double* f) {{
        {statements(CPP, dfdt)}
    }}
}};
"""


def cpp_sensitivities(problem: Problem) -> str:
    """The right-hand sides of all the forward sensitivities, `s[parameter][state]`, at once."""
    entries = jacobian(problem)
    outputs: dict[str, sympy.Expr] = {}
    for k, param in enumerate(problem.param_symbols):
        rows = [expr.diff(param) for expr in problem.rhs]
        for (i, j), expr in entries.items():
            rows[i] += expr * sympy.Symbol(f"s[{k}][{j}]")
        outputs |= {f"f[{k}][{i}] = {{}};": expr for i, expr in enumerate(rows)}
    return f"""
inline void sensitivity_rhs(
    double t, const double* y, const double* p, const double* const* s, double* const* f) {{
        {statements(CPP, outputs)}
}}
"""


def rust_models(problems: Sequence[Problem]) -> str:
    """One `Model` per problem, and a `main` that calls `run_stiff` or `run_nonstiff` on it."""
    arms = "".join(
        f'        "{problem.name}" => run_{"stiff" if problem.stiff else "nonstiff"}'
        f"::<Model{index}, {len(problem.initial)}, {len(problem.params)}>(),\n"
        for index, problem in enumerate(problems)
    )
    models = "".join(_rust_model(f"Model{i}", problem) for i, problem in enumerate(problems))
    return f"""{models}
fn main() {{
    match harness::problem_name().as_str() {{
{arms}        other => panic!("unknown problem {{other}}"),
    }}
}}
"""


def _rust_model(name: str, problem: Problem) -> str:
    n, p = len(problem.initial), len(problem.params)
    entries = jacobian(problem) if problem.stiff else {}
    product = [sympy.S.Zero] * n
    for (row, column), expr in entries.items():
        product[row] += expr * sympy.Symbol(f"v[{column}]")
    by_params = [sympy.S.Zero] * n
    for column, symbol in enumerate(problem.param_symbols if problem.stiff else []):
        for row, expr in enumerate(problem.rhs):
            by_params[row] += expr.diff(symbol) * sympy.Symbol(f"v[{column}]")

    def vector(values: Sequence[sympy.Expr]) -> str:
        return statements(RUST, {f"f[{i}] = {{}};": expr for i, expr in enumerate(values)})

    signature = f"t: f64, y: &[f64; {n}], p: &[f64; {p}]"
    return f"""
struct {name};

#[allow(unused)]
impl model::Model<{n}, {p}> for {name} {{
    #[inline]
    fn rhs({signature}, f: &mut [f64; {n}]) {{
        {vector(problem.rhs)}
    }}
    #[inline]
    fn jacobian({signature}, mut set: impl FnMut(usize, usize, f64)) {{
        {statements(RUST, {f"set({i}, {j}, {{}});": expr for (i, j), expr in entries.items()})}
    }}
    #[inline]
    fn jacobian_times({signature}, v: &[f64; {n}], f: &mut [f64; {n}]) {{
        {vector(product)}
    }}
    #[inline]
    fn by_params_times({signature}, v: &[f64; {p}], f: &mut [f64; {n}]) {{
        {vector(by_params)}
    }}
}}
"""
