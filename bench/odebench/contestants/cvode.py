"""SUNDIALS CVODE.

Debian's libsundials-dev 6.4 is compiled without optimisation, so CVODE is built here from the
SUNDIALS 7.1.1 source that the sundials-sys crate carries.
"""

import json
import sys
from collections.abc import Iterator, Sequence
from pathlib import Path

from .. import build
from ..contest import Entry, native_entry
from ..problem import Problem

_SWITCHED_OFF = (
    *(f"BUILD_{part}" for part in ("ARKODE", "IDA", "IDAS", "KINSOL", "SHARED_LIBS")),
    "EXAMPLES_ENABLE_C",
    "EXAMPLES_ENABLE_CXX",
    "EXAMPLES_INSTALL",
    "SUNDIALS_ENABLE_ERROR_CHECKS",
)


def entries(problems: Sequence[Problem], crate: Path) -> Iterator[Entry]:
    for problem in problems:
        executable = build.cpp("cvode", problem, flags("cvode"))
        yield native_entry(executable, problem, "cvode", "bdf" if problem.stiff else "adams")


def flags(library: str) -> list[str]:
    """What a compiler needs to use `library`, which is cvode or cvodes."""
    prefix = _install_sundials()
    return [f"-I{prefix}/include", f"-L{prefix}/lib", f"-lsundials_{library}", "-lsundials_core"]


def klu_flags() -> list[str]:
    """The same for cvode with KLU, whose few lines of glue are compiled with the program."""
    source = _source()
    folders = (source / "include", source / "src" / "sundials", "/usr/include/suitesparse")
    glue = source / "src" / "sunlinsol" / "klu" / "sunlinsol_klu.c"
    own, *libraries = flags("cvode")
    return [own, *(f"-I{folder}" for folder in folders), "-xc", str(glue), *libraries, "-lklu"]


def _source() -> Path:
    manifest = build.manifest("sundials-source", 'sundials-sys = "=0.6.2"')
    root = build.write(build.CACHE / "sundials-7.1.1", {"Cargo.toml": manifest, "src/lib.rs": ""})
    metadata = json.loads(build.command("cargo", "metadata", "--format-version=1", cwd=root))
    package = next(p for p in metadata["packages"] if p["name"] == "sundials-sys")
    return Path(package["manifest_path"]).parent / "vendor"


def _install_sundials() -> Path:
    root = build.CACHE / "sundials-7.1.1"
    prefix = root / "install"
    if (prefix / "lib" / "libsundials_cvodes.a").exists():
        return prefix
    print("building SUNDIALS", file=sys.stderr)
    build.command(
        "cmake",
        f"-S{_source()}",
        "-Bobjects",
        "-DCMAKE_BUILD_TYPE=Release",
        f"-DCMAKE_C_FLAGS_RELEASE={' '.join(build.C_FLAGS)} -flto",
        f"-DCMAKE_INSTALL_PREFIX={prefix}",
        "-DCMAKE_INSTALL_LIBDIR=lib",
        "-DSUNDIALS_LOGGING_LEVEL=0",
        *(f"-D{option}=OFF" for option in _SWITCHED_OFF),
        cwd=root,
    )
    build.command("cmake", "--build", "objects", "--target", "install", cwd=root)
    return prefix
