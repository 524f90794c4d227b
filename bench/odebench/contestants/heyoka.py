"""heyoka, a Taylor integrator compiled at run time. Smooth non-stiff problems only.

Compilation is not timed. The cost of calling it from Python is measured on a trivial system
over an empty interval, and subtracted. It is kept in the results.
"""

import functools
import math
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import heyoka
import numpy
import sympy

from .. import build
from ..contest import Entry, Job, Outcome
from ..expressions import NON_SMOOTH
from ..problem import TIME, Problem

System = list[tuple[Any, Any]]

_SHORTEST_SAMPLE = 2e-4
_LARGEST_UNROLLED_SYSTEM = 2000  # operations; beyond this, compilation takes minutes


def entries(problems: Sequence[Problem], crate: Path) -> Iterator[Entry]:
    heyoka.llvm_state.set_diskcache_path(build.CACHE / "heyoka")
    heyoka.llvm_state.set_diskcache_enabled(True)
    width = heyoka.recommended_simd_size()
    for problem in problems:
        if problem.stiff or any(expr.has(*NON_SMOOTH) for expr in problem.rhs):
            continue
        yield Entry(problem, "heyoka/taylor", _Solver(problem, 1).run)
        for lanes in (width, 2 * width, 4 * width):
            yield Entry(problem, f"heyoka/batch{lanes}", _Solver(problem, lanes).run, "batch")


class _Solver:
    def __init__(self, problem: Problem, lanes: int) -> None:
        self.problem = problem
        self.lanes = lanes
        self.compiled: dict[int, Any] = {}

    def run(self, job: Job) -> Outcome | None:
        integrator = self._integrator(job.rtol)
        ends: Any = numpy.empty((len(job.members) // self.lanes, *integrator.state.shape))
        solve = self._loop(integrator, job, ends)
        solve()
        if not numpy.all(numpy.asarray(integrator.time) == job.t1):
            return None
        states = numpy.moveaxis(ends, 1, -1).reshape(len(job.members), -1).tolist()
        seconds = _fastest(solve, job.budget) / len(job.members)
        idle = self._loop(self._idle, replace(job, t1=job.t0), ends)
        overhead = _fastest(idle, job.budget / 2) / len(job.members)
        notes = {"python_seconds": overhead}
        return Outcome(seconds - overhead, states, notes)

    def _integrator(self, tolerance: float) -> Any:
        order = math.ceil(1 - math.log(tolerance) / 2)  # the tolerance acts only through this
        if order not in self.compiled:
            integrator = self._compile(_system(self.problem), tolerance)
            assert integrator.order == order
            self.compiled[order] = integrator
        return self.compiled[order]

    @functools.cached_property
    def _idle(self) -> Any:
        """An integrator of the same shape with nothing to do."""
        zero = heyoka.expression(0.0)
        system = [(variable, zero) for variable, _ in _system(self.problem)]
        if self.problem.params:
            system[0] = system[0][0], heyoka.par[len(self.problem.params) - 1]
        return self._compile(system, 0.5)

    def _compile(self, system: System, tolerance: float) -> Any:
        compact = sympy.count_ops(self.problem.rhs) > _LARGEST_UNROLLED_SYSTEM
        options = {"tol": tolerance, "fast_math": True, "compact_mode": compact}
        if self.lanes == 1:
            return heyoka.taylor_adaptive(system, numpy.zeros(len(system)), **options)
        return heyoka.taylor_adaptive_batch(
            system, numpy.zeros((len(system), self.lanes)), **options
        )

    def _loop(self, integrator: Any, job: Job, ends: Any) -> Callable[[], None]:
        """The timed code. The number of members must be a multiple of the number of lanes."""

        def grouped(rows: list[Sequence[float]], like: Any) -> Any:
            """One array shaped `like` per group. heyoka drops trailing unused parameters."""
            table = numpy.array(rows)[:, : len(like)].reshape(len(ends), self.lanes, len(like))
            return table.transpose(0, 2, 1).reshape(len(ends), *like.shape).copy()

        state, params = integrator.state, integrator.pars
        all_params = grouped([member.params for member in job.members], params)
        all_initial = grouped([member.initial for member in job.members], state)
        groups = list(zip(all_params, all_initial, ends))
        scalar = self.lanes == 1
        set_time = functools.partial(setattr, integrator, "time") if scalar else integrator.set_time
        propagate, t0, t1, steps = integrator.propagate_until, job.t0, job.t1, job.steps

        def solve() -> None:
            for group_params, initial, end in groups:
                params[:] = group_params
                state[:] = initial
                set_time(t0)
                propagate(t1, steps)
                end[:] = state

        return solve


def _fastest(work: Callable[[], None], budget: float) -> float:
    best, spent, repeats = math.inf, 0.0, 1
    while spent < budget:
        start = time.thread_time()
        for _ in range(repeats):
            work()
        elapsed = time.thread_time() - start
        best, spent = min(best, elapsed / repeats), spent + elapsed
        if elapsed < _SHORTEST_SAMPLE:
            repeats *= 2
    return best


def _system(problem: Problem) -> System:
    variables = [heyoka.expression(f"y{index}") for index in range(len(problem.initial))]
    known: dict[sympy.Expr, Any] = {TIME: heyoka.time}
    known.update(zip(problem.state_symbols, variables))
    known.update((symbol, heyoka.par[index]) for index, symbol in enumerate(problem.param_symbols))
    varying = {TIME, *problem.state_symbols}

    @functools.cache
    def convert(expr: sympy.Expr) -> Any:
        if expr in known:
            return known[expr]
        if expr.is_number:
            return heyoka.expression(float(expr))
        if expr.is_Add:
            return heyoka.sum([convert(term) for term in expr.args])
        if expr.is_Mul:
            return product(expr.args)
        if expr.is_Pow:
            return convert(expr.base) ** convert(expr.exp)
        return getattr(heyoka, type(expr).__name__)(*map(convert, expr.args))

    def product(factors: Sequence[sympy.Expr]) -> Any:
        """Constants and signs go outside: m*(a - b)*r and n*(b - a)*r share one convolution."""
        constant, series = sympy.S.One, []
        for factor in factors:
            if not factor.free_symbols & varying:
                constant *= factor
            elif factor.is_Add and len(factors) > 2 and factor.could_extract_minus_sign():
                constant = -constant
                series.append(-factor)
            else:
                series.append(factor)
        outside = [convert(factor) for factor in sympy.Mul.make_args(constant) if factor != 1]
        inside = [convert(factor) for factor in sympy.ordered(series)]
        return heyoka.prod(outside) * heyoka.prod(inside)

    return [(variable, convert(expr)) for variable, expr in zip(variables, problem.rhs)]
