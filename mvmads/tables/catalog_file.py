"""Reading a catalog from a CSV file, as a spreadsheet saves it."""

import math
import os
import re
import warnings
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import islice
from typing import Any

import numpy as np

from mvmads.errors import MvmadsWarning, show
from mvmads.tables.catalog_contents import (
    CODE,
    EMPTY,
    Contents,
    check_size,
    checked_headings,
    checked_names,
    is_of_numbers,
)
from mvmads.tables.reading import FileTable, Row, TableError, is_numeral

_BARE = re.compile(r"[-+\d.eE\n]*", re.ASCII)
_WHOLE = re.compile(r"[-+\d\n]*", re.ASCII)
_WITH_UNIT = re.compile(r"[$€£¥] ?[-\d.,]+|[-+]?\d[\d.,]*( [^\d\s]{1,4}|[%€°])")
_MILLIONS = re.compile(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(?:\1\d{3})+")
_TOTAL = re.compile(r"((grand |sub-?)?totals?|sum(me)?|gesamt|average|mean):?", re.IGNORECASE)
_UNITS = re.compile(r"|-+|units?:?|\[.*\]|\(.*\)", re.IGNORECASE)  # in the column of names
_SAMPLE = 200  # rows that show where a file's header is, and how it writes numbers


class CatalogFile(FileTable):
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
        check_size(self.path, 1, len(header) - 1)
        return separator, number, header

    def _rows(self, text: str, start: int) -> Iterator[Row]:
        rows = (row for row in super()._rows(text, start) if not row._cells[0].startswith("```"))
        for count, row in enumerate(rows):  # a row of units or of totals does not count toward the limit
            check_size(self.path, max(count - 1, 1), len(self.header) - 1)
            row._cells.extend([""] * (len(self.header) - len(row._cells)))
            yield row

    @cached_property
    def decimal_marks(self) -> set[str]:
        rows = self.rows[:: 1 + len(self.rows) // _SAMPLE]
        return self._decimal_marks_in(cell for row in rows for cell in row._cells[1:])

    def contents(self) -> Contents:
        first = self._column_of_names()
        self.rows = list(self._of_parts(first))
        check_size(self.path, len(self.rows), len(self.header) - first - 1)
        columns = list(zip(*(row._cells for row in self.rows), strict=True))
        names, heading = columns[first], self.header[first].lstrip("# ") or "name"
        self.warn_if_garbled((*self.header, *names))
        kept = [place for place in range(first + 1, len(columns)) if self.header[place] or any(columns[place])]
        headings = checked_headings(self.path, [self.header[place] or f"column {place + 1}" for place in kept])
        self.places = dict(zip(headings, kept, strict=True))
        typed = {column: self._typed(column, columns[place]) for column, place in self.places.items()}
        return Contents(checked_names(self.path, names, [row._number for row in self.rows], heading), heading, typed)

    def _column_of_names(self) -> int:
        """The first, after any without a heading that are empty, or that are pandas' index beside names."""
        for place, heading in enumerate(self.header[:-2]):
            cells, beside = ([row._cells[at] for row in self.rows] for at in (place, place + 1))
            is_index = all(map(str.isdigit, cells)) and len(set(beside)) == len(beside) > sum(map(is_numeral, beside))
            if heading or (any(cells) and not is_index):
                return place
        return max(len(self.header) - 2, 0)

    def _of_parts(self, first: int) -> Iterator[Row]:
        """The rows less one of units under the header, and those of totals."""
        bare = []
        for row in self.rows:
            name, cells = row._cells[first], row._cells[first + 1 :]
            if _TOTAL.fullmatch(name) and all(cell in EMPTY or is_numeral(cell) for cell in cells):
                self._warn(f"row {row._number}: {name!r} is taken for a row of totals, and left out")
            elif not (row is self.rows[0] and _UNITS.fullmatch(name) and not any(map(is_numeral, cells))):
                bare += [] if any(cells) else [row]
                yield row
        if bare:
            others = f" and {len(bare) - 1:,} more" * (len(bare) > 1)
            self._warn(
                f"row {bare[0]._number}{others}: {show(bare[0]._cells[first])} has no attributes, but counts as a "
                "choice. If it is a note or a heading, delete it, or start it with #"
            )

    def _warn(self, message: str) -> None:
        warnings.warn(f"{self.path}, {message}", MvmadsWarning, stacklevel=6)

    def _typed(self, column: str, cells: Sequence[str]) -> Sequence[Any]:
        """Whole numbers, numbers with NaN for an empty cell, truth values, or text with None for an empty cell."""
        joined = "\n".join(cells)
        if not CODE.search(joined):
            if (numbers := self._bare_numbers(joined, len(cells))) is not None:
                return numbers
            texts = [None if cell not in EMPTY and is_numeral(cell) else cell for cell in cells]
            if is_of_numbers(texts, texts.count(None), lambda row, problem: self.rows[row].error(column, problem)):
                mark = next((found[1] for cell in cells if (found := _MILLIONS.fullmatch(cell))), None)
                return [
                    _number(row, column, mark) if text is None else math.nan
                    for row, text in zip(self.rows, texts, strict=True)
                ]
        if joined.strip() and set(joined.lower().split("\n")) <= {"true", "false", ""}:
            return [cell.lower() == "true" if cell else None for cell in cells]
        filled = [cell for cell in cells if cell not in EMPTY]
        if filled and all(map(_WITH_UNIT.fullmatch, filled)):
            self._warn(
                f"column {column!r}: cells such as {show(filled[0])} are read as text. To have numbers, move the unit "
                "to the heading"
            )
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


def _number(row: Row, column: str, thousands: str | None) -> float:
    """`thousands` is the mark that a number in the millions shows the column to have."""
    if thousands and re.fullmatch(rf"[+-]?[1-9]\d{{0,2}}([{thousands}]\d{{3}})+", row.text(column)):
        return int(row.text(column).replace(thousands, ""))
    value = row.number(column)
    return int(value) if row.text(column).lstrip("+-").isdigit() and abs(value) < 2**53 else value
