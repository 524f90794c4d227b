"""ode-core, built like the peers, with parameters arriving at run time."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from .. import build, dsl
from ..contest import Entry, native_entry
from ..problem import Problem

NONSTIFF = ("Tsit5", "Vern7", "Vern9", "Taylor")
STIFF = ("Rodas4", "Rodas5P", "Radau5", "Radau9", "Radau13", "Tsit5")

IVP = "Ivp::new(&model(p), state(y), job.t0, job.t1)"
_OPTIONS = ".rtol(job.rtol).atol(job.atol)"


def entries(problems: Sequence[Problem], crate: Path) -> Iterator[Entry]:
    return product(problems, crate, tuned=True)


def product(problems: Sequence[Problem], crate: Path, tuned: bool) -> Iterator[Entry]:
    def methods(problem: Problem) -> list[str]:
        return [*(STIFF if problem.stiff else NONSTIFF), *(["Auto"] if tuned else [])]

    programs = {
        f"ours-{problem.name}": program(problem, {name: single(name) for name in methods(problem)})
        for problem in problems
    }
    for problem, executable in zip(problems, build.rust(build.product(crate), programs, tuned)):
        for name in methods(problem):
            family = "auto" if name == "Auto" else "ours" if tuned else "plain"
            yield native_entry(executable, problem, family, name)


def single(method: str) -> str:
    """Code that times a loop of single solves."""
    solve = f"{IVP}{_OPTIONS}.max_steps(job.steps).solve_end({method})"
    return f"job.measure(|p, y| Some(values({solve}.ok()?.y)))"


def ensemble(method: str, threads: int) -> str:
    """Code that times all the members as one `Ensemble`."""
    return f"""job.measure_batch(|members, ends| {{
            let member = |i: usize| (model(&members[i].0), state(&members[i].1));
            let ensemble = Ensemble::new(members.len(), job.t0, job.t1, member){_OPTIONS};
            let results = ensemble.threads({threads}).solve_end({method});
            for (end, result) in ends.iter_mut().zip(results) {{
                *end = values(result.ok()?.y);
            }}
            Some(())
        }})"""


def program(problem: Problem, calls: dict[str, str], prologue: str = "") -> str:
    """A program that runs `prologue`, then the one of `calls` that its command line names."""
    params, states = problem.source.get("params", {}), problem.source["states"]
    n, p = len(states), len(params)
    arms = "".join(f'        "{label}" => {call},\n' for label, call in calls.items())
    return f"""#![allow(unused)]
mod harness;
use ode_core::prelude::*;

{dsl.system("Subject", problem.source)}
fn model(p: &[f64; {p}]) -> Subject {{
    Subject {{ {", ".join(f"{name}: p[{i}]" for i, name in enumerate(params))} }}
}}

fn state(y: &[f64; {n}]) -> SubjectState {{
    SubjectState {{ {", ".join(f"{name}: y[{i}]" for i, name in enumerate(states))} }}
}}

fn values(y: SubjectState) -> [f64; {n}] {{
    [{", ".join(f"y.{name}" for name in states)}]
}}

fn main() {{
    let mut job = harness::Job::<{n}, {p}>::read();
    {prologue}
    match job.method.as_str() {{
{arms}        other => panic!("unknown method {{other}}"),
    }}
}}
"""
