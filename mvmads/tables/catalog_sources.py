"""The names and the columns of a catalog, from a mapping, a DataFrame or a CSV file."""

import math
import os
import re
import warnings
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from mvmads.checks import is_number
from mvmads.errors import MvmadsWarning, SpaceError, SpaceTypeError, show
from mvmads.limits import MAX_CELLS, MAX_CHOICES, MAX_COLUMNS
from mvmads.space.rows import CatalogRow, attributes_of
from mvmads.tables.frame import is_frame
from mvmads.tables.reading import FileTable, Row, TableError, is_numeral

_EMPTY = frozenset(
    ["", "-", "--", "\u2013", "\u2014", "NA", "nan", "NaN", "#N/A", "<NA>", "NULL"]
)  # as programs write it
_PROBABLY_EMPTY = frozenset(["n/a", "n.a.", "na", "none", "null"])
_BARE = re.compile(r"[-+\d.eE\n]*", re.ASCII)
_WHOLE = re.compile(r"[-+\d\n]*", re.ASCII)
_CODE = re.compile(r"^0\d+$", re.ASCII | re.MULTILINE)  # such as the package 0603
_SAMPLE = 200  # rows that show where a file's header is, and how it writes numbers


class Contents(NamedTuple):
    """The names of the rows, and their attributes by column."""

    names: list[str]
    heading: str  # of the names
    columns: dict[str, Sequence[Any]]


def read_catalog(table: Any) -> Contents:
    if isinstance(table, str | os.PathLike):
        return _CatalogFile(table).contents()
    if is_frame(table):
        return _from_frame(table)
    if isinstance(table, Mapping):
        return _from_mapping(table)
    wanted = "{name: {attribute: value}}, a DataFrame or the path of a CSV file"
    raise SpaceTypeError(f"Catalog: table must be {wanted}, not {show(table)}")


def _from_mapping(table: Mapping[Any, Any]) -> Contents:
    _check_size("Catalog", len(table), 0)
    rows = [_attributes(name, row) for name, row in table.items()]
    keys = list(dict.fromkeys(key for row in rows for key in row))
    _check_size("Catalog", len(rows), len(keys))
    names = _names("Catalog", list(table), range(1, len(rows) + 1), "name")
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
    _check_size(where, *frame.shape)
    keys = list(frame.columns)
    series = [frame.iloc[:, place] for place in range(len(keys))]
    columns = [_frame_cells(each) for each in series]
    index = ["-".join(map(str, each)) if isinstance(each, tuple) else each for each in frame.index]
    heading = str(frame.index.name or "name")
    only_numbers = frame.index.name is None and frame.index.dtype.kind in "iu"
    if only_numbers and columns and any(isinstance(cell, str) for cell in columns[0]):
        advice = ". To name the rows by the index, give it a name: frame.rename_axis('id')"
        heading, series = str(keys.pop(0)), series[1:]
        names = _names(where, columns.pop(0), index, heading, advice)
    else:
        names = _names(where, index, range(1, len(index) + 1), heading)
    labels = {key for key, each in zip(keys, series, strict=True) if each.dtype.name == "category"}
    return Contents(names, heading, _checked(where, names, keys, columns, is_numeric=_looks_numeric, labels=labels))


def _frame_cells(series: Any) -> list[Any]:
    if series.dtype == np.float32:  # 0.1, and not 0.10000000149
        return [float(str(cell)) for cell in series.to_numpy()]
    return [None if is_empty else cell for cell, is_empty in zip(series.tolist(), series.isna().tolist(), strict=True)]


def _looks_numeric(cell: object) -> bool:
    """One typing error makes pandas read a whole column of numbers as text."""
    return is_numeral(cell) and not _CODE.match(cell) if isinstance(cell, str) else is_number(cell)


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
    for key, heading, cells in zip(keys, _headings(where, keys), columns, strict=True):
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
    if not any(text is not None for text in texts) or not _is_of_numbers(
        texts, count, lambda row, problem: SpaceError(f"{where}, row {names[row]!r}, column {heading!r}: {problem}")
    ):
        return None
    try:
        return [float(cell) if is_numeric(cell) else math.nan for cell in cells]
    except ValueError as error:
        raise SpaceError(f"{where}, column {heading!r}: {error}") from None


def _is_of_numbers(texts: Sequence[str | None], numbers: int, error: Callable[[int, str], Exception]) -> bool:
    """Whether a column with so many numbers beside `texts` is one of numbers. Then its texts must mean "empty"."""
    words = [(row, text) for row, text in enumerate(texts) if text is not None and text.strip() not in _EMPTY]
    strays = [(row, text) for row, text in words if text.strip().lower() not in _PROBABLY_EMPTY]
    if numbers < max(len(strays), 1):
        return False
    if strays:
        advice = "Give a number or leave the cell empty. If the column holds labels, start them with a letter"
        raise error(strays[0][0], f"{show(strays[0][1])} is text in a column of numbers. {advice}")
    if words:
        warnings.warn(str(error(words[0][0], f"{words[0][1]!r} is read as an empty cell")), MvmadsWarning, stacklevel=6)
    return True


def _check_size(where: object, rows: int, columns: int) -> None:
    if not rows:
        raise SpaceError(f"{where} has no rows")
    sizes = ("rows", rows, MAX_CHOICES), ("columns", columns, MAX_COLUMNS), ("cells", rows * columns, MAX_CELLS)
    for kind, count, limit in sizes:
        if count > limit:
            raise SpaceError(f"{where} has more {kind} than the limit of {limit:,}")


def _names(where: object, cells: Sequence[Any], rows: Sequence[Any], heading: str, advice: str = "") -> list[str]:
    first: dict[str, object] = {}
    for cell, row in zip(cells, rows, strict=True):
        name = "" if cell is None or cell != cell else str(cell).strip()
        if not name or name in first:
            problem = f"the name {show(name)} is in row {first[name]} too" if name else "the row has no name"
            raise SpaceError(f"{where}, row {row}, column {heading!r}: {problem}{advice}")
        first[name] = row
    return list(first)


def _headings(where: object, keys: Sequence[Any]) -> list[str]:
    headings = [str(key).strip() for key in keys]
    if repeated := [heading for heading, count in Counter(headings).items() if count > 1]:
        raise SpaceError(f"{where} has two columns called {repeated[0]!r}")
    return headings


class _CatalogFile(FileTable):
    """A file whose headings are not known beforehand."""

    def __init__(self, path: str | os.PathLike[str]) -> None:
        super().__init__(path, (), (), ())
        self.places = {str(place): place for place in range(len(self.header))}

    def _find_header(self, text: str, columns: Sequence[str]) -> tuple[str, int, list[str]]:
        """The separator that splits most rows alike, and the first row that is as wide as those."""
        found = []
        for separator in "\t;|,":  # a comma comes last, since it may be a decimal mark
            rows = list(islice(self._records(text, separator, strict=False), _SAMPLE))
            rows = [row for row in rows if len(row[1]) > 1 or not row[1][0].startswith(("#", "sep="))]
            if split := [row for row in rows if len(row[1]) > 1]:
                width = int(np.median([len(cells) for _, cells in split]))
                number, header = next(row for row in split if len(row[1]) >= width)
                found.append((len(split) > len(rows) / 2, len(split) > 1, separator, number, header))
        if not found:
            raise TableError(f"{self.path} has no table: it needs a column of names, and columns of attributes")
        *_, separator, number, header = max(found, key=lambda each: each[:2])
        _check_size(self.path, 1, len(header) - 1)
        return separator, number, header

    def _rows(self, text: str, start: int) -> Any:
        for count, row in enumerate(super()._rows(text, start), 1):
            _check_size(self.path, count, len(self.header) - 1)
            row._cells.extend([""] * (len(self.header) - len(row._cells)))
            yield row

    @cached_property
    def decimal_marks(self) -> set[str]:
        rows = self.rows[:: 1 + len(self.rows) // _SAMPLE]
        return self._decimal_marks_in(cell for row in rows for cell in row._cells[1:])

    def contents(self) -> Contents:
        _check_size(self.path, len(self.rows), 0)
        names, *columns = zip(*(row._cells for row in self.rows), strict=True)
        heading = self.header[0].lstrip("# ") or "name"
        self.warn_if_garbled((*self.header, *names))
        kept = [place for place, cells in enumerate(columns, 1) if self.header[place] or any(cells)]
        headings = _headings(self.path, [self.header[place] or f"column {place + 1}" for place in kept])
        self.places = dict(zip(headings, kept, strict=True))
        typed = {column: self._typed(column, columns[place - 1]) for column, place in self.places.items()}
        return Contents(_names(self.path, names, [row._number for row in self.rows], heading), heading, typed)

    def _typed(self, column: str, cells: Sequence[str]) -> Sequence[Any]:
        """Whole numbers, numbers with NaN for an empty cell, truth values, or text with None for an empty cell."""
        joined = "\n".join(cells)
        if not _CODE.search(joined):
            if (numbers := self._bare_numbers(joined, len(cells))) is not None:
                return numbers
            texts = [None if cell not in _EMPTY and is_numeral(cell) else cell for cell in cells]
            if _is_of_numbers(texts, texts.count(None), lambda row, problem: self.rows[row].error(column, problem)):
                return [
                    _number(row, column) if text is None else math.nan
                    for row, text in zip(self.rows, texts, strict=True)
                ]
        if joined.strip() and set(joined.lower().split("\n")) <= {"true", "false", ""}:
            return [cell.lower() == "true" if cell else None for cell in cells]
        return [cell or None for cell in cells]

    def _bare_numbers(self, joined: str, count: int) -> list[float] | None:
        """The quick way for a column that holds nothing but digits and the file's decimal mark."""
        if self.decimal_marks == {","} and "." not in joined:
            joined = joined.replace(",", ".")
        elif "." in joined and "." not in self.decimal_marks:
            return None
        if not joined.strip() or not _BARE.fullmatch(joined) or len(cells := joined.split("\n")) != count:
            return None
        kind = int if _WHOLE.fullmatch(joined) else float
        try:
            return [kind(cell) if cell else math.nan for cell in cells]
        except ValueError:
            return None


def _number(row: Row, column: str) -> float:
    value = row.number(column)
    return int(value) if row.text(column).lstrip("+-").isdigit() and abs(value) < 2**53 else value
