"""The CPU time of builds with cargo's default profiles."""

import math
import resource
import shutil
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from .. import build, dsl, report, synthetic
from ..contestants import differential_equations
from ..records import Record

SPECIES, REACTIONS = 66, 200
CHAINS = (250, 2000)
_ROBERTSON_AT_40 = 0.7158270687  # Hairer and Wanner
_PEER = "cold release: differential-equations"
_README = "cold release: the README's program"
_KINETICS = f"cold release: {SPECIES} species"
_REBUILD = "release rebuild: one equation edited"
_TEN = "release rebuild: ten such systems"
_LEVEL_1 = "[profile.dev]\nopt-level = 1\n"
_PROFILES = {
    "debug": "",
    "debug, opt-level 1": _LEVEL_1,
    "debug, opt-level 1 and SIMD kernels": _LEVEL_1
    + "[profile.dev.package.ode-core]\nopt-level = 3\ndebug-assertions = false\n",
    "release": "",
}
_TIMED_MAIN = """fn main() {
    let seconds = (0..200).map(|_| {
        let start = std::time::Instant::now();
        std::hint::black_box(Robertson::default().ivp(0.0, 1e5).solve(Auto).unwrap());
        start.elapsed().as_secs_f64()
    });
    println!("{}", seconds.fold(f64::MAX, f64::min));
}
"""
_ENV = {"CARGO_TARGET_DIR": "target", "RUSTFLAGS": "", "RUSTC_WRAPPER": ""}


def measure(crate: Path, passes: int) -> list[Record]:
    """The least time of each build."""
    runs = zip(*(_each_build(crate) for _ in range(passes)))
    return [min(same, key=lambda record: record.seconds or math.inf) for same in runs]


def _each_build(crate: Path) -> list[Record]:
    """A cold build of ours is that of ode-core plus that of the program."""
    peer = _project("peer", differential_equations.DEPENDENCY)
    minimal = build.native("minimal/differential_equations.rs")
    records = [_record(_PEER, _compile(peer, minimal, "--release"))]
    build.command("target/release/minimal", cwd=peer)

    project = _project("ours", build.product(crate))
    library = _compile(project, "", "--release", "--package=ode-core")

    def release(name: str, main: str, expected: float, library: float = 0.0) -> None:
        seconds = library + _compile(project, main, "--release")
        found = float(build.command("target/release/minimal", cwd=project).split()[-1])
        if not math.isclose(found, expected, rel_tol=1e-4):
            raise RuntimeError(f"{name} printed {found}, not {expected}")
        records.append(_record(name, seconds))

    readme = build.native("minimal/ours.rs")
    release(_README, readme, _ROBERTSON_AT_40, library)
    release(_REBUILD, _edited(readme), _ROBERTSON_AT_40)
    release(_TEN, _ten_systems(readme), _ROBERTSON_AT_40)
    kinetics = synthetic.kinetics(SPECIES, REACTIONS, seed=1)
    release(_KINETICS, _main(kinetics, "y.as_slice().iter().sum::<f64>()"), SPECIES, library)
    for states in CHAINS:
        poisson = 5**5 * math.exp(-5) / math.factorial(5)
        release(_chain(states), _main(synthetic.chain(states), "y.y5"), poisson)

    records += _each_profile(project, crate, readme.split("fn main")[0] + _TIMED_MAIN)
    for directory in (peer, project):
        shutil.rmtree(directory)
    return records


def _each_profile(project: Path, crate: Path, main: str) -> list[Record]:
    """What a rebuild costs, and how long the README's solve then takes."""
    records = []
    for name, profile in _PROFILES.items():
        manifest = build.manifest("minimal", build.product(crate)) + profile
        build.write(project, {"Cargo.toml": manifest})
        options = ["--release"] if name == "release" else []
        _compile(project, main, *options)
        if not options:
            records.append(_record(f"rebuild: {name}", _compile(project, _edited(main))))
        seconds = build.command(f"target/{name.split(',')[0]}/minimal", cwd=project)
        records.append(_record(f"solve: {name}", float(seconds)))
    return records


def _edited(main: str) -> str:
    edited = main.replace("dc/dt =  k2*b^2;", "dc/dt =  k2*b^2 - 1e-12*c;")
    assert edited != main
    return edited


def _ten_systems(main: str) -> str:
    """Ten copies, each with an equation of its own so that no code is merged."""
    copies = [_edited(main).replace("1e-12", f"{k + 1}e-13") for k in range(10)]
    modules = [
        f"mod m{k} {{ {copy.replace('fn main', 'pub fn main')} }}" for k, copy in enumerate(copies)
    ]
    calls = " ".join(f"m{k}::main().unwrap();" for k in range(10))
    return "\n".join([*modules, f"fn main() {{ {calls} }}"])


def table(records: Sequence[Record]) -> str:
    seconds = {record.problem: record.seconds for record in records}
    baselines = {_README: _PEER, _KINETICS: _PEER, _TEN: _REBUILD}
    baselines[_chain(CHAINS[1])] = _chain(CHAINS[0])
    rows = []
    for name, cost in seconds.items():
        baseline = baselines.get(name)
        ratio = f"{report.ratio(cost, seconds[baseline])} {baseline}" if baseline else "-"
        rows.append([name, report.duration(cost), ratio])
    return report.markdown(["build", "CPU time", "ratio"], rows)


def _chain(states: int) -> str:
    return f"release, program alone: chain of {states:,}"


def _record(name: str, seconds: float) -> Record:
    print(f"{name}: {report.duration(seconds)}", file=sys.stderr)
    return Record(name, "cargo", 0.0, None, seconds)


def _main(source: Mapping[str, Any], result: str) -> str:
    return f"""use ode_core::prelude::*;

{dsl.system("Subject", source)}
fn main() -> Result<(), Box<dyn std::error::Error>> {{
    let y = Subject::default().ivp(0.0, 5.0).solve_end(Auto)?.y;
    println!("{{}}", {result});
    Ok(())
}}
"""


def _project(name: str, dependency: str) -> Path:
    directory = build.CACHE / "build-cost" / name
    shutil.rmtree(directory, ignore_errors=True)
    files = {"Cargo.toml": build.manifest("minimal", dependency), "src/main.rs": ""}
    build.command("cargo", "fetch", cwd=build.write(directory, files))  # downloads are not timed
    return directory


def _compile(project: Path, main: str, *options: str) -> float:
    build.write(project, {"src/main.rs": main})
    before = _children_cpu_seconds()
    build.command("cargo", "build", "--offline", *options, cwd=project, env=_ENV)
    return _children_cpu_seconds() - before


def _children_cpu_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime
