"""Compiles contestants in the cache directory."""

import hashlib
import json
import os
import subprocess
import sys
from collections.abc import Mapping, Sequence
from pathlib import Path

from . import codegen
from .problem import SWEPT, Problem, load

CACHE = Path(os.environ.get("BENCH_CACHE", Path.home() / ".cache" / "ode-bench"))
C_FLAGS = ["-O3", "-march=native", "-fno-math-errno", "-DNDEBUG"]
_COMPILERS = {"gcc": ["g++", "-flto"], "clang": ["clang++", "-ffp-contract=fast"]}
_CLOCK = 'rustix = { version = "1", default-features = false, features = ["time"] }'
_RUST_PROFILE = '[profile.release]\nlto = "fat"\ncodegen-units = 1\npanic = "abort"\n'


def native(name: str) -> str:
    return (Path(__file__).parent / "native" / name).read_text()


def command(*arguments: str | Path, cwd: Path, env: Mapping[str, str] | None = None) -> str:
    """Runs a build tool and returns what it printed."""
    done = subprocess.run(
        arguments,
        cwd=cwd,
        env={**os.environ, **(env or {})},
        capture_output=True,
        text=True,
        check=False,
    )
    if done.returncode != 0:
        raise RuntimeError(f"{arguments[0]} failed in {cwd}:\n{done.stdout}{done.stderr}")
    return done.stdout


def write(directory: Path, files: Mapping[str, str]) -> Path:
    """Leaves unchanged files alone, so that cargo does not rebuild them."""
    for name, text in files.items():
        path = directory / name
        if not path.exists() or path.read_text() != text:
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_text(text)
    return directory


def manifest(package: str, dependencies: str) -> str:
    return (
        f'[package]\nname = "{package}"\nversion = "0.0.0"\nedition = "2021"\n\n'
        f"[workspace]\n\n[dependencies]\n{dependencies}\n\n"
    )


def cpp(
    driver: str,
    problem: Problem,
    flags: Sequence[str] = (),
    compiler: str = "gcc",
    extra: str = "",
    model: str = "",
) -> Path:
    """Builds native/`driver`.cpp for one problem. `extra` is code to go after the `model`."""
    files = {
        "main.cpp": native(f"{driver}.cpp"),
        "harness.hpp": native("harness.hpp"),
        "model.hpp": (model or codegen.cpp_model(problem)) + extra,
    }
    arguments = [*_COMPILERS[compiler], "-std=c++17", *C_FLAGS, "main.cpp", *flags, "-o", "main"]
    directory = CACHE / "cpp" / f"{driver}-{problem.name}-{_digest([files, arguments])}"
    if not (directory / "main").exists():
        print(f"building {driver} for {problem.name} with {compiler}", file=sys.stderr)
        command(*arguments, cwd=write(directory, files))
    return directory / "main"


def rust(dependencies: str, programs: Mapping[str, str], tuned: bool = True) -> list[Path]:
    """Builds named programs side by side. `dependencies` are lines of a Cargo.toml.

    A program can use `mod harness;`. Unless `tuned`, this is a plain `cargo build --release`:
    no LTO, and the baseline CPU.
    """
    package = f"bench-{_digest([dependencies, tuned])}"
    profile = _RUST_PROFILE if tuned else ""
    files = {"Cargo.toml": manifest(package, f"{dependencies}\n{_CLOCK}") + profile}
    binaries = [f"{name}-{_digest([package, main])}" for name, main in programs.items()]
    for binary, main in zip(binaries, programs.values()):
        files[f"src/bin/{binary}/main.rs"] = main
        files |= {f"src/bin/{binary}/{name}": native(name) for name in ("harness.rs", "model.rs")}
    target = CACHE / ("cargo-target" if tuned else "cargo-target-plain")
    env = {"CARGO_TARGET_DIR": str(target), "RUSTFLAGS": "-C target-cpu=native" if tuned else ""}
    print(f"building {', '.join(programs)}", file=sys.stderr)
    chosen = [f"--bin={binary}" for binary in binaries]
    directory = write(CACHE / "rust" / package, files)
    command("cargo", "build", "--release", *chosen, cwd=directory, env=env)
    return [target / "release" / binary for binary in binaries]


def rust_peer(
    driver: str, dependencies: str, problems: Sequence[Problem], stiff: bool = True
) -> Path:
    """Builds native/`driver`.rs with models of the problems, the stiff ones only if `stiff`."""
    bundled = load(SWEPT)
    if all(problem in bundled for problem in problems):
        problems = bundled  # one cached program serves every subset
    problems = [problem for problem in problems if stiff or not problem.stiff]
    return rust(dependencies, {driver: native(f"{driver}.rs") + codegen.rust_models(problems)})[0]


def product(crate: Path, *features: str) -> str:
    """The line of a Cargo.toml that depends on ode-core."""
    return f"ode-core = {{ path = {json.dumps(str(crate))}, features = {json.dumps(features)} }}"


def _digest(content: object) -> str:
    return hashlib.sha256(json.dumps(content).encode()).hexdigest()[:12]
