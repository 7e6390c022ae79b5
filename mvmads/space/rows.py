"""The label that a design holds for a row of a catalog, and the attributes of any label."""

import dataclasses
from collections.abc import Iterator, KeysView, Mapping
from typing import Any, NamedTuple, NoReturn

from mvmads.errors import not_one_of


class Columns(NamedTuple):
    """The headings that the rows of one catalog share."""

    places: Mapping[str, int]
    of_names: str = "name"


class CatalogRow:
    """One row of a catalog: ``row["gbw"]`` and ``row.gbw`` give an attribute, and ``str(row)`` its name.

    It is read-only, and equal to its name. ``dict(row)`` gives all its attributes.
    """

    __slots__ = ("_cells", "_columns", "_name")
    _name: str
    _columns: Columns
    _cells: tuple[Any, ...]

    def __init__(self, name: str, columns: Columns, cells: tuple[Any, ...]) -> None:
        object.__setattr__(self, "_name", name)
        object.__setattr__(self, "_columns", columns)
        object.__setattr__(self, "_cells", cells)

    def __getitem__(self, column: str) -> Any:
        if (place := self._columns.places.get(column)) is not None:
            return self._cells[place]
        if column in ("name", self._columns.of_names):
            return self._name
        raise KeyError(self._lacks(column))

    def __getattr__(self, column: str) -> Any:
        if column.startswith("__") or column in self.__slots__:
            raise AttributeError(column)
        if column in self._columns.places or column in ("name", self._columns.of_names):
            return self[column]
        raise AttributeError(self._lacks(column))

    def _lacks(self, column: object) -> str:
        return f"the row {self._name!r} has no {column!r}, which is {not_one_of(column, self._columns.places)}"

    def keys(self) -> KeysView[str]:
        return self._columns.places.keys()

    def items(self) -> Iterator[tuple[str, Any]]:
        return zip(self._columns.places, self._cells, strict=True)

    def get(self, column: str, default: Any = None) -> Any:
        place = self._columns.places.get(column)
        return default if place is None else self._cells[place]

    def __contains__(self, column: object) -> bool:
        return column in self._columns.places

    __iter__ = None  # or Python would iterate by asking for row[0], and libraries would take a row for a list

    def __setattr__(self, column: str, value: object) -> NoReturn:
        raise AttributeError(f"the row {self._name!r} is read-only; dict(row) gives a copy to change")

    def __delattr__(self, column: str) -> NoReturn:
        self.__setattr__(column, None)

    def __dir__(self) -> list[str]:
        return ["get", "items", "keys", "name", *self._columns.places]

    def __reduce__(self) -> tuple[Any, ...]:
        return CatalogRow, (self._name, self._columns, self._cells)

    def __eq__(self, other: object) -> bool:
        return self._name == str(other) if isinstance(other, CatalogRow | str) else NotImplemented

    def __hash__(self) -> int:
        return hash(self._name)

    def __str__(self) -> str:
        return self._name

    def __format__(self, specification: str) -> str:
        return format(self._name, specification)

    def __repr__(self) -> str:
        return repr(self._name)


def attributes_of(label: Any) -> Mapping[Any, Any]:
    """The fields of a row, a mapping, a named tuple, a dataclass or a pandas Series. Other labels have none."""
    if type(label) is dict or isinstance(label, Mapping):
        return label
    if isinstance(label, CatalogRow) or hasattr(label, "iloc"):
        return dict(label.items())
    if isinstance(label, tuple) and hasattr(label, "_asdict"):
        return dict(label._asdict())
    if dataclasses.is_dataclass(label) and not isinstance(label, type):
        return {each.name: getattr(label, each.name) for each in dataclasses.fields(label)}
    return {}


def is_empty(cell: object) -> bool:
    return cell is None or (isinstance(cell, float) and cell != cell)
