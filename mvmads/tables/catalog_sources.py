"""Reading a catalog from a mapping, a DataFrame or a file."""

import math
import os
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from mvmads.checks import is_number
from mvmads.errors import SpaceError, SpaceTypeError, show
from mvmads.space.rows import CatalogRow, attributes_of
from mvmads.tables.catalog_contents import CODE, Contents, check_size, checked_headings, checked_names, is_of_numbers
from mvmads.tables.catalog_file import CatalogFile
from mvmads.tables.frame import is_frame
from mvmads.tables.reading import is_numeral


def read_catalog(table: Any) -> Contents:
    if isinstance(table, str | os.PathLike):
        return CatalogFile(table).contents()
    if is_frame(table):
        return _from_frame(table)
    if isinstance(table, Mapping):
        return _from_mapping(table)
    wanted = "{name: {attribute: value}}, a DataFrame or the path of a CSV file"
    raise SpaceTypeError(f"Catalog: table must be {wanted}, not {show(table)}")


def _from_mapping(table: Mapping[Any, Any]) -> Contents:
    check_size("Catalog", len(table), 0)
    rows = [_attributes(name, row) for name, row in table.items()]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    check_size("Catalog", len(rows), len(keys))
    names = checked_names("Catalog", list(table), range(1, len(rows) + 1), "name")
    columns = [[row.get(key) for row in rows] for key in keys]
    return Contents(names, "name", _checked("Catalog", names, keys, columns, is_numeric=is_number))


def _attributes(name: object, row: Any) -> Mapping[Any, Any]:
    if (attributes := attributes_of(row)) or isinstance(row, Mapping | CatalogRow):
        return attributes
    raise SpaceTypeError(
        f"Catalog: the row {show(name)} is {show(row)}, not a mapping of attributes. Give {{name: {{attribute: "
        "value}}, or for plain numbers Categorical(numbers, ordered=True)"
    )


def _from_frame(frame: Any) -> Contents:
    """The index has the names. If it only numbers the rows, a first column of text has them."""
    where = "Catalog: the DataFrame"
    check_size(where, *frame.shape)
    keys = list(frame.columns)
    series = [frame.iloc[:, place] for place in range(len(keys))]
    columns = [_frame_cells(each) for each in series]
    index = ["-".join(map(str, each)) if isinstance(each, tuple) else each for each in frame.index]
    heading = str(frame.index.name or "name")
    only_numbers = frame.index.name is None and frame.index.dtype.kind in "iu"
    if only_numbers and columns and any(isinstance(cell, str) for cell in columns[0]):
        advice = ". To name the rows by the index, give it a name: frame.rename_axis('id')"
        heading, series = str(keys.pop(0)), series[1:]
        names = checked_names(where, columns.pop(0), index, heading, advice)
    else:
        names = checked_names(where, index, range(1, len(index) + 1), heading)
    labels = {key for key, each in zip(keys, series, strict=True) if each.dtype.name == "category"}
    return Contents(names, heading, _checked(where, names, keys, columns, is_numeric=_looks_numeric, labels=labels))


def _frame_cells(series: Any) -> list[Any]:
    if series.dtype == np.float32:  # 0.1, and not 0.10000000149
        return [float(str(cell)) for cell in series.to_numpy()]
    return [None if is_empty else cell for cell, is_empty in zip(series.tolist(), series.isna().tolist(), strict=True)]


def _looks_numeric(cell: object) -> bool:
    """One typing error makes pandas read a whole column of numbers as text."""
    return is_numeral(cell) and not CODE.match(cell) if isinstance(cell, str) else is_number(cell)


def _checked(
    where: str,
    names: list[str],
    keys: list[Any],
    columns: list[list[Any]],
    *,
    is_numeric: Callable[[object], bool],
    labels: set[Any] | frozenset[Any] = frozenset(),
) -> dict[str, Sequence[Any]]:
    """The columns by heading, with NaN for an empty cell among numbers."""
    found: dict[str, Sequence[Any]] = {}
    for key, heading, cells in zip(keys, checked_headings(where, keys), columns, strict=True):
        kinds = {type(cell): cell for cell in cells if cell is not None}.values()
        if key in labels or not kinds:
            found[heading] = cells
        elif all(map(is_number, kinds)):
            found[heading] = [math.nan if cell is None else cell for cell in cells]
        else:
            found[heading] = _numbers_among(where, names, heading, cells, is_numeric) or cells
    return found


def _numbers_among(
    where: str, names: list[str], heading: str, cells: list[Any], is_numeric: Callable[[object], bool]
) -> list[float] | None:
    """The column as numbers, if they are mixed with text, or None if it is a column of labels."""
    texts = [cell if isinstance(cell, str) and not is_numeric(cell) else None for cell in cells]
    count = sum(map(is_numeric, cells))
    if not any(text is not None for text in texts) or not is_of_numbers(
        texts, count, lambda row, problem: SpaceError(f"{where}, row {names[row]!r}, column {heading!r}: {problem}")
    ):
        return None
    try:
        return [float(cell) if is_numeric(cell) else math.nan for cell in cells]
    except ValueError as error:
        raise SpaceError(f"{where}, column {heading!r}: {error}") from None
