"""The attributes of the rows of catalogs that a run has used, and how they have changed since."""

import math
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from itertools import islice
from typing import Any, TypeAlias

import numpy as np

from mvmads.checks import is_number
from mvmads.errors import SpaceError, show
from mvmads.results.plain import plain_number
from mvmads.space import Categorical, Path, Point, Space
from mvmads.space.labels import heading
from mvmads.space.paths import family
from mvmads.space.rows import CatalogRow, is_empty
from mvmads.space.tree import declared

Cells: TypeAlias = dict[str, Any]
Rows: TypeAlias = dict[tuple[Path, str], Cells]
"""By the path of a variable, without list positions, and the name of the row."""

_ROUNDING = 1e-12  # a spreadsheet saves 15 digits
_MOST_SHOWN = 8


def rows_entries(rows: Rows) -> list[dict[str, Any]]:
    listed = [{"variable": list(path), "name": name, "attributes": cells} for (path, name), cells in rows.items()]
    return [{"type": "rows", "rows": listed}] if listed else []


def read_rows(entry: Mapping[str, Any]) -> Rows:
    return {(tuple(each["variable"]), each["name"]): dict(each["attributes"]) for each in entry["rows"]}


def attach(rows: Rows, space: Space) -> None:
    """Give a space that was rebuilt from a journal the attributes of these rows."""
    variables = _categoricals(space)
    for (path, name), cells in rows.items():
        if variable := variables.get(path):
            vars(variable).setdefault("_recorded", {})[name] = cells


def unrecorded(points: Iterable[Point], recorded: Rows) -> Rows:
    """The rows in `points` that are not among the `recorded`."""
    found = {
        (family(path), str(row)): row
        for point in points
        for path, variable, label in zip(point.shape.label_paths, point.shape.categoricals, point.labels, strict=True)
        if type(row := variable.choices[label]) is CatalogRow
    }
    return {key: _cells(dict(row.items())) for key, row in found.items() if key not in recorded}


def outdated(recorded: Rows, space: Space) -> Rows:
    """The `recorded` rows that differ in `space`, as they are there."""
    variables = _categoricals(space)
    now = {(path, name): _cells_of(variables.get(path), name) for path, name in recorded}
    return {key: cells for key, cells in now.items() if cells and cells != recorded[key]}


class Changes:
    """Finds the designs whose labels had other attributes, or under the same name another number, than in `space`."""

    def __init__(self, space: Space) -> None:
        self._space = space
        self._found: dict[tuple[int, int, Path], str | None] = {}

    def __str__(self) -> str:
        lines = dict.fromkeys(filter(None, self._found.values()))
        more = [f"and {len(lines) - _MOST_SHOWN:,} more"] * (len(lines) > _MOST_SHOWN)
        return "".join(f"\n  {line}" for line in [*islice(lines, _MOST_SHOWN), *more])

    def affect(self, point: Point) -> bool:
        shape, changes = point.shape, []
        for path, variable, label in zip(shape.label_paths, shape.categoricals, point.labels, strict=True):
            if (key := (id(variable), label, path)) not in self._found:
                self._found[key] = next(self._changes(family(path), variable, label), None)
            changes.append(self._found[key])
        return any(changes)

    @cached_property
    def _variables(self) -> dict[Path, Categorical]:
        return _categoricals(self._space)

    def _changes(self, path: Path, old: Categorical, label: int) -> Iterator[str]:
        """A column that only one of the two has is no change."""
        name = old.names[label] if old.names else old.choices[label]
        if (new := self._variables.get(path)) is not old and (before := _cells_of(old, name)):
            for column, now in _cells_of(new, name).items():
                if not _is_same(was := before.get(column, now), now):
                    yield f"{heading(path)} {str(name)!r}: {column} was {_shown(was)}, is now {_shown(now)}"


def _categoricals(space: Space) -> dict[Path, Categorical]:
    return {path: each for path, each in declared(space) if isinstance(each, Categorical)}


def _cells_of(variable: Categorical | None, name: Any) -> Cells:
    if variable is None:
        return {}
    try:
        position = variable._find(name) if variable.names is None or type(name) is not str else variable._read(name)
    except SpaceError:
        return {}
    if position is None:
        return {}
    if variable._numbers is not None:
        return {"its number": float(variable._numbers[position])}
    is_row = variable._holds_names or type(variable.choices[position]) is CatalogRow
    return _cells(variable._attributes(position)) if is_row else {}


def _cells(attributes: Mapping[str, Any]) -> Cells:
    """As JSON. A cell that holds any other object has no text that is the same in every process, and is left out."""
    plain = {column: cell.item() if isinstance(cell, np.generic) else cell for column, cell in attributes.items()}
    return {
        column: None if is_empty(cell) else cell if isinstance(cell, str | int) else plain_number(float(cell))
        for column, cell in plain.items()
        if cell is None or isinstance(cell, str | bool) or is_number(cell)
    }


def _is_same(first: Any, second: Any) -> bool:
    return bool(first == second) or (
        type(first) is float and is_number(second) and math.isclose(first, second, rel_tol=_ROUNDING)
    )


def _shown(cell: Any) -> str:
    return "empty" if cell is None else show(cell)
