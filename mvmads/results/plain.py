"""Values as strict JSON, which has no infinities and no NaN."""

import dataclasses
import math
from collections.abc import Iterator, Mapping
from numbers import Real
from typing import Any

from mvmads.errors import show
from mvmads.results.goal import Value
from mvmads.results.outcome import Constraints

_MAX_DEPTH = 32
_NOT_FINITE = ("inf", "-inf", "nan")


def plain_number(value: float) -> float | str:
    return value if math.isfinite(value) else repr(value)


def plain_value(fun: Value) -> object:
    return list(map(plain_number, fun)) if isinstance(fun, tuple) else plain_number(fun)


def read_number(value: object) -> float:
    if type(value) in (float, int) or value in _NOT_FINITE:
        return float(value)  # type: ignore[arg-type]
    raise ValueError(f"{show(value)} is not a number")


def plain_constraints(constraints: Constraints) -> object:
    if isinstance(constraints, dict):
        return {name: plain_number(value) for name, value in constraints.items()}
    return list(map(plain_number, constraints))


def read_constraints(given: Any) -> Constraints:
    if isinstance(given, dict):
        return {name: read_number(value) for name, value in given.items()}
    return tuple(map(read_number, given))


def plain(value: Any, outer: tuple[int, ...] = ()) -> Any:
    """Anything as JSON. This never fails: what has no such form becomes its `repr`."""
    try:
        if value is None or isinstance(value, str | bool):
            return value
        if isinstance(value, int):
            return int(value) if value.bit_length() < 2000 else hex(value)  # Python refuses to print longer ones
        if isinstance(value, float):
            return float(value) if math.isfinite(value) else {"$float": repr(float(value))}
        if id(value) in outer or len(outer) >= _MAX_DEPTH:
            return "..."
        return _plain_object(value, (*outer, id(value)))
    except Exception:
        return f"<{type(value).__name__}>"


def numbers_in(info: Any) -> Iterator[tuple[str, float]]:
    """The plain numbers in a mapping or a dataclass, and in those that it holds, as ``outer.inner``."""
    if isinstance(info, Mapping) or (dataclasses.is_dataclass(info) and not isinstance(info, type)):
        yield from _numbers_in(info, "", 4)


def _numbers_in(value: Any, prefix: str, depth: int) -> Iterator[tuple[str, float]]:
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        value = {field.name: getattr(value, field.name, None) for field in dataclasses.fields(value)}
    for key, item in value.items() if isinstance(value, Mapping) and depth else ():
        if not isinstance(item, Real):
            yield from _numbers_in(item, f"{prefix}{key}.", depth - 1)
        elif not isinstance(item, bool) and not (isinstance(item, int) and item.bit_length() > 1000):
            yield f"{prefix}{key}", item if isinstance(item, int) else float(item)


def read_plain(value: Any) -> Any:
    if isinstance(value, dict):
        if len(value) == 1 and value.get("$float") in _NOT_FINITE:
            return float(value["$float"])
        return {key: read_plain(item) for key, item in value.items()}
    return list(map(read_plain, value)) if isinstance(value, list) else value


def _plain_object(value: Any, outer: tuple[int, ...]) -> Any:
    if isinstance(value, Mapping):
        return {str(key): plain(item, outer) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, outer) for item in value]
    if isinstance(value, set | frozenset):
        return sorted((plain(item, outer) for item in value), key=repr)
    if hasattr(value, "tolist"):
        return plain(value.tolist(), outer)
    if dataclasses.is_dataclass(value) and not isinstance(value, type):
        return {field.name: plain(getattr(value, field.name), outer) for field in dataclasses.fields(value)}
    return repr(value)
