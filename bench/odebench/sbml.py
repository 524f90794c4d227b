"""Runs time-course cases of the SBML Test Suite with `Auto`, and counts those that pass.

Each case is a folder with `model.xml`, `settings.txt` and `results.csv`. The suite's own names, such
as `00001-sbml-l3v2.xml`, are found too.
"""

import csv
import json
import math
import re
import subprocess
import xml.etree.ElementTree as ET
from dataclasses import dataclass
from pathlib import Path

_CASES_PER_PROGRAM = 50
_PROGRAM = """\
use ode_core::prelude::*;

fn run<S: SymbolicSystem<State: State<Real = f64>> + Default>(case: &str, end: f64, steps: u32) {
    let model = S::default();
    let times = (0..=steps).map(|k| (end * f64::from(k) / f64::from(steps)).min(end));
    let samples = match model.ivp(0.0, end)%s.solve_at(Auto, times) {
        Ok(samples) => samples,
        Err(error) => return println!("{case}\\t!\\t{error}"),
    };
    let columns = samples.with_outputs(&model);
    for name in columns.names() {
        println!("{case}\\t{name}\\t{:?}", columns.column(&name).unwrap());
    }
    for (name, value) in model.parameter_names().iter().zip(model.parameters()) {
        println!("{case}\\t{name}\\t{:?}", vec![value; steps as usize + 1]);
    }
}
"""


@dataclass(frozen=True)
class Case:
    name: str
    model: Path
    settings: dict[str, str]
    results: Path

    def listed(self, key: str) -> list[str]:
        return self.settings.get(key, "").replace(",", " ").split()


def load(folder: Path) -> list[Case]:
    cases = []
    for settings in sorted(folder.resolve().glob("*/*settings.txt")):
        own = settings.parent
        models = sorted(own.glob("model.xml")) or sorted(own.glob("*-sbml-l?v?.xml"))
        pairs = (line.partition(":") for line in settings.read_text().splitlines())
        values = {key.strip(): value.strip() for key, _, value in pairs}
        if models and values.get("duration"):
            cases.append(Case(own.name, models[-1], values, next(own.glob("*results.csv"))))
    if not cases:
        raise FileNotFoundError(f"{folder} holds no case")
    return cases


def _source(cases: list[Case], options: str) -> str:
    systems = "".join(
        f"system! {{ struct Case{k} from {json.dumps(str(case.model))}; }}\n"
        for k, case in enumerate(cases)
    )
    calls = "".join(
        f"    run::<Case{k}>({json.dumps(case.name)}, {float(case.settings['duration'])!r}, "
        f"{int(case.settings['steps'])});\n"
        for k, case in enumerate(cases)
    )
    return f"{systems}{_PROGRAM % options}\nfn main() {{\n{calls}}}\n"


def _build(work: Path, groups: list[list[Case]], options: str) -> dict[str, str]:
    """Builds a program for each group, without the cases that do not compile. Gives their errors."""
    refused: dict[str, str] = {}
    for _ in range(3):
        for k, group in enumerate(groups):
            group[:] = [case for case in group if case.name not in refused]
            path, text = work / f"src/bin/group{k}.rs", _source(group, options)
            if not path.exists() or path.read_text() != text:
                path.write_text(text)
        command = ["cargo", "build", "--keep-going", "--message-format", "short"]
        done = subprocess.run(command, cwd=work, capture_output=True, text=True, check=False)
        if done.returncode == 0:
            return refused
        for k, line, message in re.findall(r"group(\d+)\.rs:(\d+):\d+: (error.*)", done.stderr):
            if int(line) <= len(groups[int(k)]):
                refused.setdefault(groups[int(k)][int(line) - 1].name, message)
    raise RuntimeError(done.stderr)


def _species(model: Path) -> dict[str, tuple[str, bool]]:
    """The compartment of each species, and whether its id stands for a concentration."""
    root = ET.parse(model).getroot()
    compartments = root.findall(".//{*}listOfCompartments/*")
    points = {each.get("id") for each in compartments if each.get("spatialDimensions") == "0"}
    return {
        each.attrib["id"]: (
            each.attrib["compartment"],
            each.get("hasOnlySubstanceUnits") != "true" and each.get("compartment") not in points,
        )
        for each in root.findall(".//{*}listOfSpecies/*")
    }


def _flaw(case: Case, printed: dict[str, str]) -> str | None:
    if "!" in printed or not printed:
        return printed.get("!", "the program ended before this case")
    columns = {name: [float(x) for x in text[1:-1].split(",")] for name, text in printed.items()}
    rows = list(csv.reader(case.results.read_text().splitlines()))[1:]
    absolute, relative = float(case.settings["absolute"]), float(case.settings["relative"])
    species = _species(case.model)
    for place, name in enumerate(case.listed("variables"), start=1):
        if name not in columns:
            return f"there is no {name}"
        for k, (row, found) in enumerate(zip(filter(None, rows), columns[name], strict=True)):
            if name in species:
                compartment, is_concentration = species[name]
                power = int(is_concentration) - int(name in case.listed("concentration"))
                found *= columns[compartment][k] ** power
            expected = float(row[place])
            is_same = found == expected or (math.isnan(found) and math.isnan(expected))
            if not (is_same or abs(found - expected) <= absolute + relative * abs(expected)):
                return f"{name} is {found} at t = {row[0]}, and should be {expected}"
    return None


def run(cases: list[Case], crate: Path, work: Path, options: str) -> str:
    """`options` is Rust that follows the problem, such as `.rtol(1e-8)`."""
    size = _CASES_PER_PROGRAM
    groups = [cases[first : first + size] for first in range(0, len(cases), size)]
    (work / "src/bin").mkdir(parents=True, exist_ok=True)
    for old in (work / "src/bin").iterdir():
        if int(old.stem.removeprefix("group")) >= len(groups):
            old.unlink()
    (work / "Cargo.toml").write_text(
        '[package]\nname = "cases"\nedition = "2024"\n[workspace]\n[dependencies]\n'
        f'ode-core = {{ path = {json.dumps(str(crate))}, features = ["sbml"] }}\n'
        "[profile.dev]\ndebug = false\nincremental = false\n"
    )
    flaws = _build(work, groups, options)
    for k, group in enumerate(groups):
        printed: dict[str, dict[str, str]] = {case.name: {} for case in group}
        program = work / f"target/debug/group{k}"
        output = subprocess.run([program], capture_output=True, text=True, check=False).stdout
        for line in output.splitlines():
            name, column, values = line.split("\t")
            printed[name][column] = values
        for case in group:
            if flaw := _flaw(case, printed[case.name]):
                flaws[case.name] = flaw
    lines = [f"- {name}: {flaw}" for name, flaw in sorted(flaws.items())]
    return "\n".join([f"{len(cases) - len(flaws)} of {len(cases)} cases pass.", "", *lines])
