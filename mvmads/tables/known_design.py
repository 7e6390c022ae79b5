"""Reading the design in a row of earlier data."""

import math
import unicodedata
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from mvmads.errors import OutOfBoundsError, SpaceError, not_one_of, show
from mvmads.space import Categorical, Numeric, Path, Point, Repeat, Space, Variable
from mvmads.space.labels import Names, heading
from mvmads.space.outside import has_repeats, outside_number
from mvmads.space.tree import Group, Node, declared
from mvmads.tables.columns import escaped
from mvmads.tables.reading import Row, TableError
from mvmads.tables.rounding import onto_the_rules, rounding

_TRUE = ["true", "t", "yes", "y", "on", "wahr", "vrai", "verdadero", "vero", "waar", "ja", "oui", "истина", 1]
_FALSE = ["false", "f", "no", "n", "off", "falsch", "faux", "falso", "onwaar", "nein", "non", "ложь", 0]
_TRUTH = dict.fromkeys(_TRUE, True) | dict.fromkeys(_FALSE, False)
# The texts that `pandas.read_csv` turns into NaN by default, less those that no one would take for a label.
_MISSING_TO_PANDAS = {"None", "NA", "N/A", "n/a", "#N/A", "#NA", "<NA>", "NULL", "null", "NaN", "nan"}


class UnfitError(TableError):
    """A row is well formed, but its design is not in the space."""


def truth(text: str) -> bool | None:
    """A cell as people and spreadsheets write a truth value, or None if it is none."""
    return _TRUTH.get(_loosely(text))


class DesignReader:
    """Reads the designs of one space.

    Attributes
    ----------
    columns, required
        The headings that its designs can have, and those that all of them have.
    words
        The texts of its labels.
    """

    def __init__(self, space: Space) -> None:
        self._space, names = space, Names(space)
        self._labels = {id(each): _Labels(each, names) for _, each in declared(space) if isinstance(each, Categorical)}
        self.columns = [heading(each) for each in _paths(space._root, ())]
        self.required = [name for name, each in space.items() if not each.when and not isinstance(each, Repeat)]
        self.words = [text for each in self._labels.values() for text in each.texts]

    def read(self, row: Row) -> Point:
        point = self._space._read({}, fill=partial(self._cell, row))
        point = onto_the_rules(self._space, point, lambda path: row.text(heading(path)))
        try:
            return self._space._checked(point, "the design")
        except SpaceError as error:
            raise UnfitError(f"{row._table.path}, row {row._number}: {error}") from None

    def outside(self, row: Row) -> Point | None:
        """The design with its numbers as they are, whatever the bounds and the rules."""

        def cell(path: Path, variable: Variable) -> Any:
            with suppress(UnfitError):
                return self._cell(row, path, variable)
            if isinstance(variable, Categorical | Repeat):
                raise SpaceError
            return outside_number(variable, row.number(heading(path)))

        with suppress(SpaceError, TableError):
            point = self._space._read({}, fill=cell)
            return None if has_repeats(point) else point
        return None

    def _cell(self, row: Row, path: Path, variable: Variable) -> Any:
        if isinstance(variable, Categorical):
            return self._labels[id(variable)].read(row, heading(path))
        if isinstance(variable, Repeat):
            return self._length(row, path, variable)
        return _number(row, heading(path), variable)

    def _length(self, row: Row, path: Path, variable: Repeat) -> int:
        """The list's own cell if it has one, and otherwise as far as its items' cells are filled."""
        node: Any = self._space._root
        for part in path:
            node = node[part] if isinstance(part, str) else node.item
        items = range(variable.max_count + 1)
        filled = [k for k in items if any(row.text(heading(each)) for each in _paths(node.item, (*path, k), 0))]
        column, least = heading(path), max(filled, default=-1) + 1
        length = row.number(column) if row.text(column) else least
        if length not in range(variable.min_count, variable.max_count + 1):
            allowed = f"{variable.min_count} to {variable.max_count}"
            raise _unfit(
                row, column, f"the list has {length:g} items, not {allowed}. They are headed {column}[0] and so on"
            )
        if length < least:
            raise row.error(column, f"the list has {length:g} items, but {column}[{least - 1}] is filled in")
        return int(length)


class _Labels:
    """Finds a label from its cell, also after a spreadsheet has turned True into TRUE or 0.5 into 0,5."""

    def __init__(self, variable: Categorical, names: Names) -> None:
        self._variable, self.texts = variable, names.texts(variable)
        self._names = {name: position for position, name in enumerate(names.of(variable))}
        self._exact = {text: position for position, text in enumerate(self.texts)}
        self._exact |= {escaped(text): position for position, text in enumerate(self.texts)}
        shared = Counter(map(_loosely, self.texts))
        self._loose = {_loosely(text): place for place, text in enumerate(self.texts) if shared[_loosely(text)] == 1}
        self._truths = {name: position for name, position in self._names.items() if isinstance(name, bool)}
        self._blank = [position for name, position in self._names.items() if name is None or not str(name).strip()]
        self._missing = [position for name, position in self._names.items() if name in _MISSING_TO_PANDAS]
        self._reals = {name: position for name, position in self._names.items() if isinstance(name, float)}

    def read(self, row: Row, column: str) -> int:
        if (position := next((each for each in self._matches(row, column) if each is not None), None)) is not None:
            return position
        if not (text := row.text(column)):
            raise row.error(column, "the cell is empty")
        raise _unfit(row, column, f"{show(text)} is {not_one_of(text, self.texts)}")

    def _matches(self, row: Row, column: str) -> Iterator[int | None]:
        """The label by each way of writing it, the strictest first."""
        text = row.text(column)
        if row._objects is not None:
            with suppress(TypeError):  # the cell holds a list or a dict
                yield self._names.get(row._object(column))  # type: ignore[call-overload]
            yield self._variable._find(row._object(column))
        if not text:  # which is how pandas saves None
            lost = self._blank or (self._missing if row._objects is not None else [])
            yield lost[0] if len(lost) == 1 else self._names.get(None)
        yield self._exact.get(text)
        yield self._loose.get(_loosely(text))
        with suppress(TableError):
            yield self._loose.get(number := row.number(column))
            slack = rounding(text)
            near = [position for name, position in self._reals.items() if abs(name - number) <= slack]
            yield near[0] if len(near) == 1 else None
        if (meaning := truth(text)) is not None:
            yield self._truths.get(meaning)


def _number(row: Row, column: str, variable: Numeric) -> float:
    text = row.text(column)
    is_switch = (variable.low, variable.high, variable.step) == (0, 1, 1) and truth(text) is not None
    value = float(bool(truth(text))) if is_switch else row.number(column)
    try:
        return variable._read(value)
    except OutOfBoundsError as error:
        if math.isfinite(value) and abs((nearest := variable._nearest(value)) - value) <= rounding(text):
            return nearest
        raise _unfit(row, column, f"{text} is {error}") from None
    except SpaceError as error:
        raise row.error(column, f"{text} is {error}") from None


def _unfit(row: Row, column: str, problem: str) -> UnfitError:
    return UnfitError(str(row.error(column, problem)))


def _loosely(text: str) -> str | float:
    with suppress(ValueError):
        if (number := float(text)) == number:
            return number
    return " ".join(unicodedata.normalize("NFKC", text).casefold().split())


def _paths(node: Node | Group | None, path: Path, spare: int = 1) -> Iterator[Path]:
    """Every path that a design can have, and those of one item too many, so that such an item is noticed."""
    if isinstance(node, dict):
        for name, child in node.items():
            yield from _paths(child, (*path, name), spare)
    elif node is not None:
        yield path
        most = node.variable.max_count if isinstance(node.variable, Repeat) else -1
        for position in range(most + spare):
            yield from _paths(node.item, (*path, position), spare if position < most else 0)
