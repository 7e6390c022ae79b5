"""Paths, which name one variable in a design."""

import json
from typing import Any, TypeAlias

Design: TypeAlias = dict[str, Any]
Path: TypeAlias = tuple[str | int, ...]


def spell(path: Path, root: str = "x") -> str:
    """The path as Python would index it: ``x["layers"][1]``."""
    return root + "".join(f"[{json.dumps(part, ensure_ascii=False)}]" for part in path)


def value_at(design: Any, path: Path) -> Any:
    for part in path:
        design = design[part]
    return design


def has_value(design: Any, path: Path) -> bool:
    try:
        value_at(design, path)
    except (KeyError, IndexError, TypeError):
        return False
    return True


def family(path: Path) -> Path:
    """The path without list positions, which siblings have in common."""
    return tuple(part for part in path if isinstance(part, str))
