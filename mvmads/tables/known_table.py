"""Reading evaluations from a CSV file or a DataFrame: one that a `Result` made, or a user's own."""

import json
import math
import re
import warnings
from collections import Counter, defaultdict
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from mvmads.errors import MvmadsError, MvmadsWarning, not_one_of, show
from mvmads.results.goal import DEFAULT_GOALS, Goals
from mvmads.results.outcome import TOLERANCE, Constraints, Outcome, interpret
from mvmads.results.plain import read_plain
from mvmads.space import Point, Space
from mvmads.tables.columns import CONSTRAINTS, goal_columns, result_columns
from mvmads.tables.frame import FrameTable, is_frame
from mvmads.tables.known_design import DesignReader, UnfitError, truth
from mvmads.tables.reading import FileTable, Row, TableError

NOT_FEASIBLE = "marked as not feasible"

_CONSTRAINT = re.compile(
    r"(?:result\.)?(?:(?P<hard>hard[ _]?)?constraints?|(?P<equal>equalit(?:y|ies)))"
    r"\s*(?:\[\s*(?P<position>\d{1,9})\s*\]|\.(?P<name>.+))",
    re.IGNORECASE | re.DOTALL,
)
_NOTHING = re.compile(r"|-+|–|none|null|nan|n/?a|no|ok|false|0([.,]0*)?", re.IGNORECASE)
_UNIT = re.compile(r"(?![#?]|n/?a$|nan$|inf|none$|fail|err|tbd$)(1/|[^\d.,+-]).{0,23}", re.IGNORECASE)


class Given(NamedTuple):
    """An earlier evaluation as it was handed over. In place of a design that does not fit, it has the reason."""

    place: str
    point: Point | MvmadsError
    outcome: Outcome
    error: str | None
    details: dict[str, Any]


def listed(places: Sequence[str], most: int = 8) -> str:
    return ", ".join(places[:most]) + f" and {len(places) - most:,} more" * (len(places) > most)


def read_known(source: Any, space: Space, goals: Goals = DEFAULT_GOALS) -> tuple[str, list[Given]]:
    """The name of a file or a DataFrame, and its rows."""
    reader = _Reader(source, space, goals)
    return str(reader.table.path), reader.read()


class _Reader:
    def __init__(self, source: Any, space: Space, goals: Goals) -> None:
        self._designs, self._goals, self._own = DesignReader(space), goals, result_columns(space)
        self._doubts: dict[str, list[str]] = defaultdict(list)
        spellings = [
            [*columns, *[goal._label, f"{goal.name} [{goal.unit}]"] * bool(goal.unit)]
            for goal, columns in zip(goals, goal_columns(space, goals), strict=True)
        ]
        details = [column for name, column in self._own.items() if name not in (*CONSTRAINTS, "fun")]
        required = [*self._designs.required, *(each[0] for each in spellings if len(each) == 1)]
        optional = [*self._designs.columns, *details, *(column for each in spellings for column in each)]
        table = self.table = (
            FrameTable(source, required, optional)
            if is_frame(source)
            else FileTable(source, required, optional, self._designs.words)
        )
        self._values = [[column for column in each if column in table.places] for each in spellings]
        if missing := [each[0] for each, found in zip(spellings, self._values, strict=True) if not found]:
            raise table.lacks(missing, table.header)
        self._constraints = self._constraint_columns()

    def read(self) -> list[Given]:
        rows = self.table.rows
        if rows and self._is_units(rows[0]):
            self._check_units(rows[0])
            rows = rows[1:]
        given = [self._given(row) for row in rows]
        for doubt, places in self._doubts.items():
            self._warn(f"in {listed(places)}, {doubt}")
        return given

    def _constraint_columns(self) -> dict[str, list[re.Match[str]]]:
        others = [cell for cell in self.table.header if cell in self.table.others]
        if unused := [column for column in others if not _CONSTRAINT.fullmatch(column)]:
            self._warn(f"the columns {show(unused)} are not used. A constraint is headed constraints.NAME")
        columns: dict[str, list[re.Match[str]]] = {kind: [] for kind in CONSTRAINTS}
        for match in filter(None, map(_CONSTRAINT.fullmatch, others)):
            kind = "equalities" if match["equal"] else "hard_constraints" if match["hard"] else "constraints"
            columns[kind].append(match)
        for kind, matches in columns.items():
            if twice := [name for name, count in Counter(map(_name, matches)).items() if count > 1]:
                raise TableError(f"{self.table.path}: there are two columns for {kind} {twice[0]!r}")
        return columns

    def _is_units(self, row: Row) -> bool:
        """Whether the row has a unit or a dash, and neither a label nor a number. Beside two units, 1 is a unit too."""
        cells = [row.text(column) for column in self.table.places if column != self._own["id"]]
        cells += [row.text(match[0]) for matches in self._constraints.values() for match in matches]
        units = [cell for cell in cells if _UNIT.fullmatch(cell)]
        allowed = {"", "-", "'-", *units, *["1"] * (len(units) > 1)}
        labels = {word.casefold() for word in self._designs.words}
        is_data = any(cell not in allowed for cell in cells) or any(cell.casefold() in labels for cell in units)
        return bool(units or "-" in cells) and not is_data

    def _check_units(self, row: Row) -> None:
        for goal, columns in zip(self._goals, self._values, strict=True):
            unit = row.text(columns[0]).strip("[]() ")
            if goal.unit and unit not in ("", "-") and re.sub(r"\W", "", unit) != re.sub(r"\W", "", goal.unit):
                self._warn(f"{columns[0]!r} is in {unit}, but the goal is in {goal.unit}. Units are not converted")

    def _given(self, row: Row) -> Given:
        point: Point | MvmadsError
        try:
            point = self._designs.read(row)
        except UnfitError as error:
            point = error
        cause = self._cause(row)
        outcome = Outcome(
            None if cause else self._fun(row),
            **{kind: _constraints(row, columns) for kind, columns in self._constraints.items()},
            tolerance=self._tolerance(row),
            info=self._info(row),
        )
        outcome, failure = interpret(outcome, self._goals)
        cause = self._checked_feasibility(row, outcome, cause or failure)
        return Given(f"row {row._number}", point, outcome, cause, self._details(row))

    def _cause(self, row: Row) -> str | None:
        """Why the evaluation failed, if its status or its error says that it did."""
        status, error = row.text(self._own["status"]).lower(), row.text(self._own["error"]).removeprefix("'")
        if status not in ("", "ok", "failed"):
            raise row.error(self._own["status"], f"{show(status)} is {not_one_of(status, ['ok', 'failed'])}")
        if status == "failed":
            return error or "failed"
        if _NOTHING.fullmatch(error):
            return None
        if _optional_number(row, self._own["error"]) is not None:
            self._doubt(row, "`error` is a number, and is not used. That column is for the cause of a failure")
            return None
        if status or any(row.text(columns[0]).lower() not in ("", "nan") for columns in self._values):
            self._doubt(row, "`error` is filled in, so the evaluation counts as failed. Empty the cell if it did not")
        return error

    def _fun(self, row: Row) -> float | list[float]:
        values = []
        for columns in self._values:
            if not (filled := [column for column in columns if row.text(column)]):
                is_marked = truth(row.text(self._own["feasible"])) is False
                if row._objects is None and not is_marked:  # a DataFrame cannot tell nan from an empty cell
                    raise row.error(columns[0], "the cell is empty; write nan for an evaluation that failed")
                return math.nan
            if len({repr(row.number(column)) for column in filled}) > 1:
                raise row.error(filled[0], f"it differs from {filled[-1]!r}, the same goal; delete one of the columns")
            values.append(row.number(filled[0]))
        return values if len(values) > 1 else values[0]

    def _tolerance(self, row: Row) -> float:
        column = self._own["tolerance"]
        if not row.text(column):
            return TOLERANCE
        if not self._constraints["equalities"]:
            self._doubt(row, "`tolerance` is not used, since there are no equalities")
            return TOLERANCE
        if not (tolerance := row.number(column)) >= 0:
            raise row.error(column, f"{tolerance} is not a tolerance")
        return tolerance

    def _checked_feasibility(self, row: Row, outcome: Outcome, cause: str | None) -> str | None:
        """The cause of failure. A row is feasible only if its constraints and its `feasible` cell agree that it is."""
        column = self._own["feasible"]
        if not (text := row.text(column)):
            return cause
        if (is_marked_feasible := truth(text)) is None:
            raise row.error(column, f"{show(text)} is neither true nor false")
        holds = not cause and max(outcome._values(), default=0.0) <= 0
        if is_marked_feasible and not holds:
            self._doubt(
                row, "`feasible` is true, but a failure or a constraint above 0 overrules it. Correct one of them"
            )
        if holds and not is_marked_feasible:
            self._doubt(
                row, "`feasible` is false with no constraint above 0, which counts as a failure. Add the constraint"
            )
            return NOT_FEASIBLE
        return cause

    def _info(self, row: Row) -> Any:
        if row._objects is not None:
            return row._object(self._own["info"]) if self._own["info"] in self.table.places else None
        text = row.text(self._own["info"])
        with suppress(ValueError, RecursionError, TypeError):
            return read_plain(json.loads(text.removeprefix("'")))
        return text or None

    def _details(self, row: Row) -> dict[str, Any]:
        details: dict[str, Any] = {"move": row.text(self._own["move"]).removeprefix("'") or None}
        for name, kind in (("seconds", float), ("iteration", int)):
            if (value := _optional_number(row, self._own[name])) is not None and 0 <= value < 2**53:
                details[name] = kind(value)
            elif row.text(self._own[name]):
                self._doubt(row, f"`{name}` is not a plain number of 0 or more, and is not used")
        return details

    def _doubt(self, row: Row, doubt: str) -> None:
        self._doubts[doubt].append(f"row {row._number}")

    def _warn(self, message: str) -> None:
        warnings.warn(f"{self.table.path}: {message}", MvmadsWarning, stacklevel=2)


def _optional_number(row: Row, column: str) -> float | None:
    with suppress(TableError):
        return row.number(column) if row.text(column) else None
    return None


def _constraints(row: Row, columns: list[re.Match[str]]) -> Constraints:
    """A sequence with a gap keeps its positions, as names."""
    values = {_name(match): row.number(match[0]) for match in columns if row.text(match[0])}
    is_sequence = all(match["position"] for match in columns if _name(match) in values)
    if is_sequence and values.keys() == set(map(str, range(len(values)))):
        return tuple(values[str(position)] for position in range(len(values)))
    return values


def _name(constraint: re.Match[str]) -> str:
    """The name as it is written, unless the whole heading has lost its case."""
    if constraint["position"]:
        return str(int(constraint["position"]))
    name = constraint["name"].strip()
    return name.lower() if constraint[0].isupper() or constraint[0].istitle() else name
