"""One beat of the heart cell that Myokit's package carries: Beeler and Reuter 1977."""

from typing import Any

import myokit

_STIMULUS = 2.0  # ms, from the start
_FORMS = {
    myokit.Plus: "({} + {})",
    myokit.Minus: "({} - {})",
    myokit.Multiply: "({}*{})",
    myokit.Divide: "({}/{})",
    myokit.Power: "({}^{})",
    myokit.PrefixPlus: "{}",
    myokit.PrefixMinus: "(-{})",
    myokit.Exp: "exp({})",
    myokit.Log: "ln({})",
}


def beat() -> dict[str, Any]:
    """A problem file, but for its reference. It ends while the cell repolarises."""
    model = myokit.load_model("example")
    params: dict[str, float] = {}
    lets = {_name(model.binding("pace")): f"(if t < {_STIMULUS} {{ 0.5 }} else {{ 0 }})"}
    equations: dict[str, str] = {}
    for group in model.solvable_order().values():
        for equation in group:
            variable = equation.lhs.var()
            if variable.is_state():
                equations[_name(variable)] = _text(equation.rhs)
            elif equation.rhs.is_literal() and variable.binding() not in ("pace", "time"):
                params[_name(variable)] = equation.rhs.eval()
            elif not variable.is_bound():
                lets[_name(variable)] = _text(equation.rhs)
    return {
        "name": "beeler_reuter",
        "t1": 270.0,
        "stops": [_STIMULUS],
        "params": params,
        "states": {_name(state): state.initial_value(True) for state in model.states()},
        "lets": lets,
        "equations": equations,
        "atol_over_rtol": 1e-6,
    }


def _name(variable: myokit.Variable) -> str:
    return str(variable.qname()).replace(".", "_")


def _text(expression: myokit.Expression) -> str:
    if isinstance(expression, myokit.Number):
        return f"({expression.eval()})"
    if isinstance(expression, myokit.Name):
        return _name(expression.var())
    return _FORMS[type(expression)].format(*map(_text, expression))
