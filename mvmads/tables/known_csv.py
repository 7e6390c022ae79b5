"""Reading evaluations from a CSV file: one that `Result.to_csv` wrote, or a user's own."""

import json
import os
import re
import unicodedata
import warnings
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from typing import Any

from mvmads.errors import MvmadsWarning, SpaceError, not_one_of, show
from mvmads.results.outcome import Constraints, Outcome
from mvmads.results.plain import read_plain
from mvmads.space import Categorical, Path, Point, Repeat, Space, Variable
from mvmads.space.labels import Names, heading
from mvmads.space.tree import Group, Node, declared
from mvmads.tables.history_csv import CONSTRAINTS, escaped, result_columns
from mvmads.tables.reading import Row, TableError, read_table

_CONSTRAINT = re.compile(
    r"(?:result\.)?(hard[ _]?)?constraints?\s*(?:\[\s*(\d+)\s*\]|\.(.+))", re.IGNORECASE | re.DOTALL
)


def read_known(path: str | os.PathLike[str], space: Space) -> list[tuple[Point, Outcome, str | None]]:
    """Each row's design, its outcome, and the cause if it failed."""
    names, own = Names(space), result_columns(space)
    variables = [heading(each) for each in _paths(space._root, ())]
    required = [name for name, each in space.items() if not each.when and not isinstance(each, Repeat)]
    labels = {id(each): _Labels(each, names) for _, each in declared(space) if isinstance(each, Categorical)}
    words = [text for each in labels.values() for text in each.texts]
    details = [column for name, column in own.items() if name not in CONSTRAINTS]
    rows = read_table(path, [*required, own["fun"]], optional=[*variables, *details], words=words)
    others = rows[0].other_columns if rows else []
    constraints = [match for column in others if (match := _CONSTRAINT.fullmatch(column))]
    if unused := [column for column in others if not _CONSTRAINT.fullmatch(column)]:
        message = f"{path}: the columns {show(unused)} are not used. A constraint is headed constraints.NAME"
        warnings.warn(message, MvmadsWarning, stacklevel=2)
    return [
        (space._point({}, fill=partial(_cell, row, space, labels)), *_outcome(row, own, constraints)) for row in rows
    ]


class _Labels:
    """Finds a label from its cell, also after a spreadsheet has turned True into TRUE or 0.5 into 0,5."""

    def __init__(self, variable: Categorical, names: Names) -> None:
        self.texts = names.texts(variable)
        self._exact = {text: position for position, text in enumerate(self.texts)}
        self._exact |= {escaped(text): position for position, text in enumerate(self.texts)}
        shared = Counter(map(_loosely, self.texts))
        self._loose = {_loosely(text): place for place, text in enumerate(self.texts) if shared[_loosely(text)] == 1}

    def read(self, row: Row, column: str) -> int:
        text = row.text(column)
        position = self._exact.get(text, self._loose.get(_loosely(text)))
        if position is None:
            with suppress(TableError):
                position = self._loose.get(row.number(column))
        if position is None:
            raise row.error(column, f"{show(text)} is {not_one_of(text, self.texts)}" if text else "the cell is empty")
        return position


def _loosely(text: str) -> str | float:
    with suppress(ValueError):
        if (number := float(text)) == number:
            return number
    return " ".join(unicodedata.normalize("NFC", text).casefold().split())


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


def _cell(row: Row, space: Space, labels: dict[int, _Labels], path: Path, variable: Variable) -> Any:
    column = heading(path)
    if isinstance(variable, Categorical):
        return labels[id(variable)].read(row, column)
    if isinstance(variable, Repeat):
        return _length(row, space, path, variable)
    try:
        return variable._read(row.number(column))
    except SpaceError as error:
        raise row.error(column, f"{row.text(column)} is {error}") from None


def _length(row: Row, space: Space, path: Path, variable: Repeat) -> int:
    """The list's own cell if it has one, and otherwise as far as its items' cells are filled."""
    node: Any = space._root
    for part in path:
        node = node[part] if isinstance(part, str) else node.item
    items = range(variable.max_count + 1)
    filled = [k for k in items if any(row.text(heading(each)) for each in _paths(node.item, (*path, k), 0))]
    column, least = heading(path), max(filled, default=-1) + 1
    length = row.number(column) if row.text(column) else least
    if length not in range(variable.min_count, variable.max_count + 1):
        allowed = f"{variable.min_count} to {variable.max_count}"
        raise row.error(column, f"the list has {length:g} items, not {allowed}. They are headed {column}[0] and so on")
    if length < least:
        raise row.error(column, f"the list has {length:g} items, but {column}[{least - 1}] is filled in")
    return int(length)


def _outcome(row: Row, own: dict[str, str], columns: list[re.Match[str]]) -> tuple[Outcome, str | None]:
    status, error = row.text(own["status"]).lower(), row.text(own["error"])
    if status not in ("", "ok", "failed"):
        raise row.error(own["status"], f"{show(status)} is {not_one_of(status, ['ok', 'failed'])}")
    failed = status == "failed"
    if not failed and not row.text(own["fun"]):
        raise row.error(own["fun"], "the cell is empty; write nan for an evaluation that failed")
    info = row.text(own["info"]) or None
    with suppress(ValueError, RecursionError):
        info = info and read_plain(json.loads(info.removeprefix("'")))
    outcome = Outcome(
        None if failed else row.number(own["fun"]),
        constraints=_constraints(row, [match for match in columns if not match[1]]),
        hard_constraints=_constraints(row, [match for match in columns if match[1]]),
        info=info,
    )
    return outcome, (error.removeprefix("'") or "failed") if failed else None


def _constraints(row: Row, columns: list[re.Match[str]]) -> Constraints:
    filled = [match for match in columns if row.text(match[0])]
    if any(match[3] for match in filled):
        return {_name(match): row.number(match[0]) for match in filled}
    return tuple(row.number(match[0]) for match in sorted(filled, key=lambda match: int(match[2])))


def _name(constraint: re.Match[str]) -> str:
    """The name as it is written, unless the whole heading has lost its case."""
    name = (constraint[3] or constraint[2]).strip()
    return name.lower() if constraint[0].isupper() or constraint[0].istitle() else name
