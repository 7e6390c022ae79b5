"""The conditions in which a nominal design is simulated: a scenario, and its numbers as one unit is built."""

import dataclasses
from collections.abc import Mapping
from typing import Any, NamedTuple, TypeAlias

from mvmads.space import Design, Path
from mvmads.space.rows import CatalogRow, attributes_of

Built: TypeAlias = tuple[tuple[Path, float], ...]
"""The numbers that differ from the nominal design's. A path may end in an attribute of a label."""


class Case(NamedTuple):
    """`unit` is the seed from which `built` was drawn, and is None for the nominal design."""

    scenario: str | None = None
    unit: int | None = None
    built: Built = ()


NOMINAL = Case()


def as_built(x: Design, built: Built) -> Design:
    """`x` with the numbers of `built`. Its lists and dicts are copied on the way, and labels stay as they are."""
    for path, value in built:
        x = _replaced(x, path, value)
    return x


def number_at(x: Any, path: Path) -> Any:
    """Like `value_at`, but a path may go on into a label."""
    for part in path:
        x = x[part] if type(x) in (dict, list) else attributes_of(x)[part]
    return x


def _replaced(holder: Any, path: Path, value: float) -> Any:
    if not path:
        return value
    part = path[0]
    new = _replaced(number_at(holder, path[:1]), path[1:], value)
    if isinstance(part, int):
        return [*holder[:part], new, *holder[part + 1 :]]
    if isinstance(holder, CatalogRow):
        return CatalogRow(str(holder), holder._columns, tuple((dict(holder.items()) | {part: new}).values()))
    if isinstance(holder, tuple):
        return holder._replace(**{part: new})  # type: ignore[attr-defined]
    if dataclasses.is_dataclass(holder) and not isinstance(holder, type | Mapping):
        return dataclasses.replace(holder, **{part: new})
    return {**attributes_of(holder), part: new}
