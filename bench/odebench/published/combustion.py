"""Ignition at constant pressure, with a mechanism from Cantera's package.

The mechanisms are from GRI-Mech 3.0 (Smith, Golden, Frenklach et al. 1999). The rate laws are those of
Kee, Coltrin and Glarborg, Chemically Reacting Flow, and the fall-off is Troe's (Gilbert, Luther and
Troe 1983). The reference is Cantera's own reactor, so it also checks the conversion.
"""

from collections.abc import Iterable, Mapping
from typing import Any

import cantera


def ignition(name: str, mixture: str, temperature: float, t1: float) -> dict[str, Any]:
    """A problem file. Its states are the temperature, which must not fall, and the mass fractions."""
    gas = cantera.Solution(f"{name}.yaml")
    gas.TPX = temperature, cantera.one_atm, mixture
    species, weights = range(gas.n_species), gas.molecular_weights.tolist()
    states = {"T": temperature} | {f"Y{k}": float(gas.Y[k]) for k in species}
    params = {"P": cantera.one_atm}
    lets = {
        "lnT": "ln(T)",
        "total": f"P/({cantera.gas_constant}*T)",
        "standard": f"{gas.reference_pressure / cantera.gas_constant}/T",
        "rho": f"total/({_sum(f'Y{k}/{weights[k]}' for k in species)})",
    }
    for k in species:
        lets |= {f"c{k}": f"rho*Y{k}/{weights[k]}"} | _thermodynamics(gas, k, temperature)

    gains: list[list[str]] = [[] for _ in species]
    for j, reaction in enumerate(gas.reactions()):
        reactants, products = (
            {gas.species_index(each): round(count) for each, count in side.items()}
            for side in (reaction.reactants, reaction.products)
        )
        net = {k: products.get(k, 0) - reactants.get(k, 0) for k in reactants | products}
        net = {k: count for k, count in net.items() if count}
        drive = _product(reactants)
        if reaction.reversible:
            exponent = _sum(f"({count})*g{k}" for k, count in net.items())
            drive += f" - {_product(products)}*exp({exponent})*standard^({-sum(net.values())})"
        lets[f"q{j}"] = f"{_rate_constant(gas, j, params, lets)}*({drive})"
        for k, count in net.items():
            gains[k].append(f"({count})*q{j}")
    lets |= {f"w{k}": _sum(gains[k]) for k in species}
    heat, capacity = _sum(f"h{k}*w{k}" for k in species), _sum(f"cp{k}*c{k}" for k in species)
    equations = {"T": f"-T*({heat})/({capacity})"}
    equations |= {f"Y{k}": f"{weights[k]}*w{k}/rho" for k in species}

    reactor = cantera.IdealGasConstPressureReactor(gas, clone=False)
    network = cantera.ReactorNet([reactor])
    network.rtol, network.atol, network.max_steps = 1e-13, 1e-20, 1_000_000
    network.advance(t1)
    return {
        "name": name,
        "t1": t1,
        "params": params,
        "states": states,
        "lets": lets,
        "equations": equations,
        "atol_over_rtol": 1e-6,
        "reference": [gas.T, *gas.Y.tolist()],
    }


def _sum(terms: Iterable[str]) -> str:
    return " + ".join(terms) or "0"


def _product(side: Mapping[int, int]) -> str:
    return "*".join(f"c{k}^{count}" for k, count in side.items())


def _thermodynamics(gas: cantera.Solution, k: int, coldest: float) -> dict[str, str]:
    """cp/R, h/RT and g/RT, from NASA's polynomials of seven coefficients."""

    def fit(a: list[float]) -> list[str]:
        def series(divisors: Iterable[int]) -> str:
            terms = [a[i] / divisor for i, divisor in enumerate(divisors, 1)]
            return "T*({} + T*({} + T*({} + T*({}))))".format(*terms)

        return [
            f"{a[0]} + {series([1, 1, 1, 1])}",
            f"{a[0]} + {series([2, 3, 4, 5])} + ({a[5]})/T",
            f"{a[0] - a[6]} - ({a[0]})*lnT - {series([2, 6, 12, 20])} + ({a[5]})/T",
        ]

    middle, *coefficients = gas.species(k).thermo.coeffs.tolist()
    fits = fit(coefficients[:7])
    if middle > coldest:
        pairs = zip(fit(coefficients[7:]), fits)
        fits = [f"(if T <= {middle} {{ {cold} }} else {{ {hot} }})" for cold, hot in pairs]
    return dict(zip((f"cp{k}", f"h{k}", f"g{k}"), fits))


def _rate_constant(
    gas: cantera.Solution, j: int, params: dict[str, float], lets: dict[str, str]
) -> str:
    """That of reaction `j`, with its third body. It adds the `params` and `lets` that it needs."""

    def arrhenius(name: str, rate: Any) -> str:
        params[name] = rate.pre_exponential_factor
        activation = rate.activation_energy / cantera.gas_constant
        if not (rate.temperature_exponent or activation):
            return name
        return f"{name}*exp({rate.temperature_exponent}*lnT - ({activation})/T)"

    rate, third = gas.reaction(j).rate, gas.reaction(j).third_body
    if third is None:
        return arrhenius(f"A{j}", rate)
    usual = third.default_efficiency
    extra = (f"({x - usual})*c{gas.species_index(each)}" for each, x in third.efficiencies.items())
    lets[f"M{j}"] = _sum([f"{usual}*total", *extra])
    if not isinstance(rate, cantera.FalloffRate):
        return f"{arrhenius(f'A{j}', rate)}*M{j}"
    lets[f"high{j}"] = arrhenius(f"A{j}", rate.high_rate)
    lets[f"Pr{j}"] = f"{arrhenius(f'A{j}_low', rate.low_rate)}*M{j}/high{j}"
    lindemann = f"high{j}*Pr{j}/(1 + Pr{j})"
    if not isinstance(rate, cantera.TroeRate):
        return lindemann
    a, t3, t1, *t2 = rate.falloff_coeffs.tolist()
    centre = [f"({1 - a})*exp(-T/{t3})", f"({a})*exp(-T/{t1})", *(f"exp(-({x})/T)" for x in t2)]
    lets[f"Fc{j}"] = f"log10({_sum(centre)})"
    lets[f"x{j}"] = f"log10(Pr{j}) - 0.4 - 0.67*Fc{j}"
    return f"{lindemann}*10^(Fc{j}/(1 + (x{j}/(0.75 - 1.27*Fc{j} - 0.14*x{j}))^2))"
