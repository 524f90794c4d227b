"""Each module here is a contestant, found by its file name.

A module defines `entries(problems, crate) -> Iterator[Entry]`, where `crate` is the absolute
path of ode-core.
"""

import importlib
import pkgutil
from collections.abc import Sequence
from pathlib import Path

from ..contest import Entry
from ..problem import Problem

NAMES = [module.name for module in pkgutil.iter_modules(__path__)]


def enter(names: Sequence[str], problems: Sequence[Problem], crate: Path) -> list[Entry]:
    modules = [importlib.import_module(f"{__name__}.{name}") for name in names]
    return [entry for module in modules for entry in module.entries(problems, crate)]
