"""Times ode-core against other ODE solvers, at equal error."""

import argparse
from pathlib import Path

from . import analysis, build, contestants, plot, problem, records, report, sbml, sweep
from .figures import build_cost, ensemble, grids, large, lorenz, real, sensitivities, watching

_BENCH = Path(__file__).resolve().parent.parent
_FIGURES = {
    "lorenz": lorenz,
    "real": real,
    "large": large,
    "grids": grids,
    "ensemble": ensemble,
    "sensitivities": sensitivities,
    "watching": watching,
    "build-cost": build_cost,
}


def _sweep(args: argparse.Namespace) -> None:
    entries = contestants.enter(args.only, problem.load(args.problems), args.crate)
    target = 10.0 ** -max(report.TARGET_DIGITS)
    results = sweep.sweep(entries, sweep.tolerances(1, 15, 2), target, args.passes)
    records.write(args.out / "sweep.jsonl", results)
    _table(args)


def _table(args: argparse.Namespace) -> None:
    problems, results = problem.load(args.problems), records.read([args.out / "sweep.jsonl"])
    _publish(
        args, "sweep", f"{report.table(problems, results)}\n\n{report.summary(problems, results)}"
    )


def _plot(args: argparse.Namespace) -> None:
    for name, solvers in analysis.curves(records.read([args.out / "sweep.jsonl"])).items():
        (args.out / f"{name}.svg").write_text(plot.svg(name, solvers))


def _figure(args: argparse.Namespace, name: str) -> None:
    results = _FIGURES[name].measure(args.crate, args.passes)
    records.write(args.out / f"{name}.jsonl", results)
    _publish(args, name, _FIGURES[name].table(results))


def _sbml(args: argparse.Namespace) -> None:
    options = "" if args.rtol is None else f".rtol({args.rtol!r}).atol({args.rtol * 1e-6!r})"
    cases = sbml.load(args.cases)
    args.out.mkdir(parents=True, exist_ok=True)
    _publish(args, "sbml", sbml.run(cases, args.crate, build.CACHE / "sbml", options))


def _all(args: argparse.Namespace) -> None:
    _sweep(args)
    _plot(args)
    for name in _FIGURES:
        _figure(args, name)


def _publish(args: argparse.Namespace, name: str, tables: str) -> None:
    (args.out / f"{name}.md").write_text(tables + "\n")
    print(f"## {name}\n\n{tables}\n", flush=True)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="run", description=__doc__)
    commands = parser.add_subparsers(required=True)
    actions = {
        "all": (_all, "Every figure and plot."),
        "sweep": (_sweep, "Every solver on the small problems, over a range of tolerances."),
        "table": (_table, "The tables of a saved sweep."),
        "sbml": (_sbml, "Time-course cases of the SBML Test Suite, from a folder of them."),
        "plot": (_plot, "Work-precision plots of a saved sweep."),
    }
    for name, (action, summary) in actions.items():
        commands.add_parser(name, help=summary).set_defaults(action=action)
    for name, module in _FIGURES.items():
        command = commands.add_parser(name, help=str(module.__doc__).splitlines()[0])
        command.set_defaults(action=lambda args, name=name: _figure(args, name))

    for name, command in commands.choices.items():
        add = command.add_argument
        add("--out", type=Path, default=_BENCH / "results", help="the directory of the results")
        if name in ("all", "sweep", "table"):
            add("problems", type=Path, nargs="*", default=problem.SWEPT, help="problem files")
        if name in ("all", "sweep"):
            add("--only", nargs="+", choices=contestants.NAMES, default=contestants.NAMES)
        if name not in ("table", "plot"):
            add("--crate", type=_crate, default=str(_BENCH.parent / "ode-core"), help="its path")
        if name == "sbml":
            add("cases", type=Path, help="the folder that holds a folder for each case")
            add(
                "--rtol", type=float, help="in place of the defaults, with an atol of 1e-6 times it"
            )
        elif name not in ("table", "plot"):
            add("--passes", type=int, default=2, help="times to visit each point")
    return parser


def _crate(text: str) -> Path:
    if not (Path(text) / "Cargo.toml").is_file():
        raise argparse.ArgumentTypeError(f"{text} holds no Cargo.toml")
    return Path(text).resolve()


if __name__ == "__main__":
    arguments = _parser().parse_args()
    try:
        arguments.action(arguments)
    except (FileNotFoundError, RuntimeError) as failure:
        raise SystemExit(f"run: {failure}") from None
