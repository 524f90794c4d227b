"""Made-up models that are written out one equation at a time, as generated code would be."""

import random
from typing import Any


def kinetics(species: int, reactions: int, seed: int) -> dict[str, Any]:
    """Mass action with rates over six decades. Every reaction keeps the number of molecules."""
    generator = random.Random(seed)
    terms: list[list[str]] = [[] for _ in range(species)]
    params, lets = {}, {}
    for k in range(reactions):
        first, order = k % species, generator.choice((1, 2, 2))
        # Partners are near in the list, or among a few radicals that react with everything.
        pool = {(first + offset) % species for offset in range(-6, 7)} | set(range(5))
        chosen = [first, *generator.sample(sorted(pool - {first}), 2 * order - 1)]
        params[f"k{k}"] = f"{10 ** generator.uniform(-2, 4):.3e}"
        lets[f"r{k}"] = "*".join([f"k{k}", *(f"y{i}" for i in chosen[:order])])
        for position, i in enumerate(chosen):
            terms[i].append(f"{'-' if position < order else '+'} r{k}")
    return {
        "params": params,
        "states": {f"y{i}": "1" for i in range(species)},
        "lets": lets,
        "equations": {f"y{i}": " ".join(row).removeprefix("+ ") for i, row in enumerate(terms)},
    }


def chain(states: int) -> dict[str, Any]:
    """Each state decays into the next, so y_k(t) is the Poisson probability t^k e^-t / k!."""
    return {
        "states": {f"y{i}": "0" if i else "1" for i in range(states)},
        "equations": {f"y{i}": f"y{i - 1} - y{i}" if i else "-y0" for i in range(states)},
    }
