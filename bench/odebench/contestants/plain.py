"""The product as most users build it: `cargo build --release` and nothing more."""

from collections.abc import Iterator, Sequence
from pathlib import Path

from ..contest import Entry
from ..problem import Problem
from .ours import product


def entries(problems: Sequence[Problem], crate: Path) -> Iterator[Entry]:
    return product(problems, crate, tuned=False)
