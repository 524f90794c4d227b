"""A problem file as a `system!` invocation."""

from collections.abc import Mapping
from typing import Any


def system(name: str, source: Mapping[str, Any]) -> str:
    lines = [f"param {key} = {value};" for key, value in source.get("params", {}).items()]
    lines += [f"state {key} = {value};" for key, value in source["states"].items()]
    lines += [f"let {key} = {value};" for key, value in source.get("lets", {}).items()]
    lines += [f"d{key}/dt = {value};" for key, value in source["equations"].items()]
    lines += source.get("events", [])
    body = "\n        ".join(lines)
    return f"system! {{\n    pub struct {name} {{\n        {body}\n    }}\n}}\n"
