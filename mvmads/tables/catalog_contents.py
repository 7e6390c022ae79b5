"""The names and the columns of a catalog, and the checks on them that do not depend on their source."""

import re
import warnings
from collections import Counter
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from mvmads.errors import MvmadsWarning, SpaceError, show
from mvmads.limits import MAX_CELLS, MAX_CHOICES, MAX_COLUMNS

EMPTY = frozenset(["", "-", "--", "\u2013", "\u2014", "NA", "nan", "NaN", "#N/A", "<NA>", "NULL"])
CODE = re.compile(r"^0\d+$", re.ASCII | re.MULTILINE)  # such as the package 0603
_PROBABLY_EMPTY = frozenset(["n/a", "n.a.", "na", "none", "null"])


class Contents(NamedTuple):
    """The names of the rows, and their attributes by column."""

    names: list[str]
    heading: str  # of the names
    columns: dict[str, Sequence[Any]]


def is_of_numbers(texts: Sequence[str | None], numbers: int, error: Callable[[int, str], Exception]) -> bool:
    """Whether a column with so many numbers beside `texts` is one of numbers. Then its texts must mean "empty"."""
    words = [(row, text) for row, text in enumerate(texts) if text is not None and text.strip() not in EMPTY]
    strays = [(row, text) for row, text in words if text.strip().lower() not in _PROBABLY_EMPTY]
    if numbers < max(len(strays), 1):
        return False
    if strays:
        advice = "Give a number or leave the cell empty. If the column holds labels, start them with a letter"
        raise error(strays[0][0], f"{show(strays[0][1])} is text in a column of numbers. {advice}")
    if words:
        warnings.warn(str(error(words[0][0], f"{words[0][1]!r} is read as an empty cell")), MvmadsWarning, stacklevel=6)
    return True


def check_size(where: object, rows: int, columns: int) -> None:
    if not rows:
        raise SpaceError(f"{where} has no rows")
    sizes = ("rows", rows, MAX_CHOICES), ("columns", columns, MAX_COLUMNS), ("cells", rows * columns, MAX_CELLS)
    for kind, count, limit in sizes:
        if count > limit:
            raise SpaceError(f"{where} has more {kind} than the limit of {limit:,}")


def checked_names(
    where: object, cells: Sequence[Any], rows: Sequence[Any], heading: str, advice: str = ""
) -> list[str]:
    first: dict[str, object] = {}
    for cell, row in zip(cells, rows, strict=True):
        name = "" if cell is None or cell != cell else str(cell).strip()
        if not name or name in first:
            problem = f"the name {show(name)} is in row {first[name]} too" if name else "the row has no name"
            raise SpaceError(f"{where}, row {row}, column {heading!r}: {problem}{advice}")
        first[name] = row
    return list(first)


def checked_headings(where: object, keys: Sequence[Any]) -> list[str]:
    headings = [str(key).strip() for key in keys]
    if repeated := [heading for heading, count in Counter(headings).items() if count > 1]:
        raise SpaceError(f"{where} has two columns called {repeated[0]!r}")
    return headings
