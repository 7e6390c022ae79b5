"""Checking the arguments of a study."""

import difflib
import math
import numbers
import os
from collections.abc import Iterable, Mapping
from typing import Any

import mvmads as mv
from mvmads_thermal.materials import Material


class _WrongType(mv.UsageError, TypeError):
    """An argument has the wrong type."""


def number(name: str, value: Any, unit: str = "") -> float:
    if isinstance(value, bool) or not isinstance(value, numbers.Real):
        raise _WrongType(f"thermal: {name} must be a number{unit and f' (in {unit})'}, not {value!r}")
    if not math.isfinite(value):
        raise mv.UsageError(f"thermal: {name} must be finite, not {value}")
    return float(value)


def positive(name: str, value: Any, unit: str = "") -> float:
    if number(name, value, unit) <= 0:
        raise mv.UsageError(f"thermal: {name} must be above 0{unit and f' {unit}'}, not {value}")
    return float(value)


def file_name(name: str, value: Any) -> str:
    if not isinstance(value, str | os.PathLike) or value == "":
        raise _WrongType(f"thermal: {name} must be the path of a file, not {value!r}")
    return os.path.expanduser(os.fsdecode(value))  # noqa: PTH111 (pathlib's raises for a name such as ~draft.csv)


def chosen(names: Any, available: Mapping[str, Material]) -> dict[str, Material]:
    """The materials in a list of names, or in one string of them with commas between."""
    if isinstance(names, numbers.Integral):  # on a command line, an alloy such as 304 reads as a number
        names = str(names)
    if isinstance(names, str):
        names = [names] if names in available else [name.strip() for name in names.split(",") if name.strip()]
    if isinstance(names, set | frozenset):
        names = sorted(names, key=str)
    if not isinstance(names, Iterable):
        raise _WrongType(f"thermal: materials must be a list of names, not {names!r}")
    materials = {}
    for name in map(str, names):
        if name not in available:
            raise mv.UsageError(f"thermal: materials has {name!r}, which is {not_one_of(name, available)}")
        materials[name] = available[name]
    if not materials:
        raise mv.UsageError(f"thermal: materials is empty; choose from {', '.join(available)}")
    return materials


def not_one_of(name: str, valid: Iterable[str]) -> str:
    nearest = difflib.get_close_matches(name.lower(), list(valid), n=1)
    return f"not one of {', '.join(map(repr, valid))}" + (f". Did you mean {nearest[0]!r}?" if nearest else "")
