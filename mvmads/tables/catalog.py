"""A variable whose labels are the rows of a table."""

import os
from collections.abc import Iterable, Mapping
from functools import cached_property
from typing import Any

from mvmads.arrays import Floats
from mvmads.errors import SpaceError, SpaceTypeError, not_one_of, show
from mvmads.space import Categorical
from mvmads.space.conditions import When
from mvmads.space.features import features as features_of
from mvmads.space.rows import CatalogRow, Columns
from mvmads.tables.catalog_sources import read_catalog


class Catalog(Categorical):
    """One row of a table. Rows with similar attributes are expected to behave alike.

    A design holds the row: ``row["area"]`` and ``row.area`` give an attribute, and ``str(row)`` its name. Starts,
    conditions and files use the name.

    Parameters
    ----------
    table
        ``{name: {attribute: value}}``, a DataFrame, or a CSV file whose first column has the names.
    features
        The columns that make rows alike. By default all of them, with text columns as labels.
    when
        As for `Real`.

    Attributes
    ----------
    choices : tuple
        The rows.
    names : tuple of str
        Their names.

    Examples
    --------
    >>> amps = Catalog({"TL071": {"gbw": 3e6}, "LMV321": {"gbw": 1e6}, "NE5532": {"gbw": 1e7}})
    >>> amps["TL071"].gbw
    3000000.0
    >>> amps.nearest("LMV321", 1)
    ['TL071']
    """

    features: tuple[str, ...]
    names: tuple[str, ...]

    def __init__(
        self,
        table: Mapping[Any, Any] | str | os.PathLike[str] | Any,
        *,
        features: Iterable[str] | None = None,
        when: When = None,
    ) -> None:
        if isinstance(table, Catalog):
            rows, features = table.choices, table.features if features is None else features
        else:
            names, heading, cells = read_catalog(table)
            columns = Columns({column: place for place, column in enumerate(cells)}, heading)
            rows = tuple(CatalogRow(row[0], columns, row[1:]) for row in zip(names, *cells.values(), strict=True))
        super().__init__(rows, when=when)
        self._set(names=tuple(map(str, rows)), features=_checked(features, list(rows[0].keys())))

    def __getitem__(self, name: Any) -> CatalogRow:
        row: CatalogRow = self._choice(name)
        return row

    __iter__ = None  # or Python would iterate by asking for catalog[0]

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Catalog):
            return NotImplemented
        same_rows = self.choices is other.choices or self._contents() == other._contents()
        return same_rows and (self.features, self.when) == (other.features, other.when)

    def __hash__(self) -> int:
        return hash((len(self.names), self.names[0]))

    def _contents(self) -> list[tuple[str, str]]:
        return [(str(row), repr(dict(row))) for row in self.choices]

    def _spelled(self, argument: Any) -> str:
        return f"<{len(self.names):,} rows: {', '.join(map(show, self.names[:4]))}{', ...' * (len(self.names) > 4)}>"

    @cached_property
    def _features(self) -> Floats:
        places = self.choices[0]._columns.places
        columns = ([row._cells[place] for row in self.choices] for place in map(places.get, self.features))
        return features_of(columns, len(self.choices))

    def _find(self, label: Any) -> int | None:
        is_key = isinstance(label, str | CatalogRow)
        return super()._find(label if is_key else str(label).strip())  # the table may have had numbers for names


def _checked(features: Iterable[str] | None, columns: list[str]) -> tuple[str, ...]:
    if features is None:
        return tuple(columns)
    if not isinstance(features, Iterable):
        raise SpaceTypeError(f"Catalog: features must be a list of columns, not {show(features)}")
    named = {str(name) for name in ([features] if isinstance(features, str) else features)}
    if unknown := sorted(named.difference(columns)):
        raise SpaceError(f"Catalog: features names {unknown[0]!r}, which is {not_one_of(unknown[0], columns)}")
    return tuple(column for column in columns if column in named)
