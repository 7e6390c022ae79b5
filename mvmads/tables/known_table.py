"""Reading evaluations from a CSV file or a DataFrame: one that a `Result` made, or a user's own."""

import json
import math
import re
import unicodedata
import warnings
from collections import Counter, defaultdict
from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import Any, NamedTuple

from mvmads.errors import MvmadsError, MvmadsWarning, not_one_of, show
from mvmads.results.goal import DEFAULT_GOALS, Goals
from mvmads.results.judging import NAMELESS
from mvmads.results.limit import Limits
from mvmads.results.outcome import NO_VALUE, TOLERANCE, Constraints, Numbers, Outcome, by_name, interpret, items_of
from mvmads.results.plain import read_plain
from mvmads.space import Point, Space
from mvmads.tables.columns import CONSTRAINTS, MISSING, SCENARIO, UNIT, result_columns, unescaped
from mvmads.tables.frame import FrameTable, is_frame
from mvmads.tables.known_design import DesignReader, UnfitError, truth
from mvmads.tables.known_values import ValueReader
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
    """An earlier evaluation as it was handed over. In place of a design that does not fit, it has the reason.

    It may then have the design `outside` the bounds or the rules. `is_final` is as for `record`, and `tried` names the
    measurements that were looked for in vain.
    """

    place: str
    point: Point | MvmadsError
    outcome: Outcome
    error: str | None
    details: dict[str, Any]
    outside: Point | None = None
    is_final: bool = False
    tried: Sequence[str] = ()

    @property
    def usable(self) -> Point | None:
        return self.point if isinstance(self.point, Point) else self.outside


def listed(places: Sequence[str], most: int = 8) -> str:
    return ", ".join(places[:most]) + f" and {len(places) - most:,} more" * (len(places) > most)


def read_known(source: Any, space: Space, goals: Goals = DEFAULT_GOALS, limits: Limits = ()) -> tuple[str, list[Given]]:
    """The name of a file or a DataFrame, and its rows."""
    reader = _Reader(source, space, goals, limits)
    return str(reader.table.path), reader.read()


class _Reader:
    def __init__(self, source: Any, space: Space, goals: Goals, limits: Limits) -> None:
        self._designs, self._goals, self._own = DesignReader(space), goals, result_columns(space)
        self._doubts: dict[str, list[str]] = defaultdict(list)
        self._limits, self._values = limits, ValueReader(space, goals, limits)
        details = [column for name, column in self._own.items() if name not in (*CONSTRAINTS, "fun")]
        spellings = (column for each in self._values.spellings.values() for column in each)
        optional = [*self._designs.columns, *details, MISSING, SCENARIO, UNIT, *spellings]
        self.table = (
            FrameTable(source, self._designs.required, optional)
            if is_frame(source)
            else FileTable(source, self._designs.required, optional, self._designs.words)
        )
        self._constraints = self._constraint_columns()
        self._goal_columns = [column for goal in goals for column in self._values.columns[goal.name]]
        self._needed_columns = [column for name in self._values.spellings for column in self._values.columns_of(name)]

    def read(self) -> list[Given]:
        rows = self.table.rows
        if rows and self._is_units(rows[0]):
            self._check_units(rows[0])
            rows = rows[1:]
        rows = [row for row in rows if not row.text(UNIT)]  # a built unit's values are not its nominal design's
        given = list(filter(None, map(self._given, rows)))
        for doubt, places in self._doubts.items():
            self._warn(f"in {listed(places)}, {doubt}")
        return given

    def _constraint_columns(self) -> dict[str, list[re.Match[str]]]:
        others = [cell for cell in self.table.header if cell in self.table.others]
        if unused := self._values.bind(self.table, [column for column in others if not _CONSTRAINT.fullmatch(column)]):
            self._warn(
                f"the columns {show(unused)} are not used. A constraint is headed constraints.NAME, and a measurement "
                "counts once a Goal or a Limit names it"
            )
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
        for name, wanted in self._values.units.items():
            for column in self._values.columns_of(name)[:1]:
                unit = row.text(column).strip("[]() ")
                if unit not in ("", "-") and _bare_unit(unit) != _bare_unit(wanted):
                    kind = "goal" if column in self._goal_columns else "limit"
                    self._warn(f"{column!r} is in {unit}, but the {kind} is in {wanted}. Units are not converted")

    def _given(self, row: Row) -> Given | None:
        point: Point | MvmadsError
        try:
            point, outside = self._designs.read(row), None
        except UnfitError as error:
            point, outside = error, self._designs.outside(row)
        cause, tried = self._cause(row), self._tried(row)
        values = self._measured(row, is_failed=bool(cause))
        is_marked = truth(row.text(self._own["feasible"])) is False
        if not (cause or is_marked or any(map(row.text, self._needed_columns))):
            self._doubt(
                row,
                "there is no result yet, so the design is left open. If its evaluation failed, write failed in a "
                "column headed status" + ", or nan as its value" * (row._objects is None),
            )
            return None
        constraints = {kind: _constraints(row, columns) for kind, columns in self._constraints.items()}
        names = {*values, *(str(name) for each in constraints.values() for name, _ in items_of(each))}
        outcome = Outcome(
            self._fun(values),
            **constraints,
            tolerance=self._tolerance(row),
            info=self._info(row),
            standard_error={name: each for name, each in self._values.errors(row).items() if name in names} or None,
        )
        outcome, failure = interpret(outcome, self._goals, self._limits)
        if tried:  # its status and its cell `feasible` only say that those measurements were needed then
            return Given(
                f"row {row._number}", point, outcome, failure and cause, self._details(row), outside, tried=tried
            )
        is_lacking = not cause and (failure or "").startswith(NO_VALUE) and not is_marked
        verdict = self._checked_feasibility(row, outcome, cause or (None if is_lacking else failure))
        is_final = bool(cause) or verdict == NOT_FEASIBLE or (is_marked and bool(failure) and not self._limits)
        return Given(f"row {row._number}", point, outcome, verdict or failure, self._details(row), outside, is_final)

    def _measured(self, row: Row, *, is_failed: bool) -> dict[str, float]:
        """The cells of a failure may hold anything."""
        with suppress(*[TableError] * is_failed):
            return self._values.values(row)
        return {}

    def _fun(self, values: dict[str, float]) -> Numbers | None:
        """Bare numbers if there are only the goals, as an objective would return them."""
        names = [goal.name for goal in self._goals]
        if values.keys() == set(names):
            return [values[name] for name in names]
        return ({names[0]: math.nan} if names[0] == NAMELESS else {}) | values if values else None

    def _tried(self, row: Row) -> list[str]:
        with suppress(ValueError, RecursionError):
            if isinstance(names := json.loads(row.text(MISSING) or "[]"), list):
                return list(map(str, names))
        return []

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
        if status or any(row.text(each).lower() not in ("", "nan") for each in self._goal_columns):
            self._doubt(row, "`error` is filled in, so the evaluation counts as failed. Empty the cell if it did not")
        return error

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
        margins = self._values.group(row, "limits").values()  # by the limits for which the cell was written
        holds = not cause and max(outcome._values(), default=0.0) <= 0 and min(margins, default=0.0) >= 0
        if is_marked_feasible and not holds:
            self._doubt(
                row, "`feasible` is true, but a failure or a constraint above 0 overrules it. Correct one of them"
            )
        if holds and not is_marked_feasible and self._keeps_the_limits(outcome, margins):
            self._doubt(
                row, "`feasible` is false with no constraint above 0, which counts as a failure. Add the constraint"
            )
            return NOT_FEASIBLE
        return cause

    def _keeps_the_limits(self, outcome: Outcome, margins: Collection[float]) -> bool:
        """With no `margins`, a limit that is broken now may be why the row was marked as not feasible."""
        values = by_name(outcome.fun, self._goals)
        pairs = ((limit, values.get(name, limit.low)) for limit in self._limits for name in limit._names(values))
        return bool(margins) or all(limit.low <= value <= limit.high for limit, value in pairs)

    def _info(self, row: Row) -> Any:
        if not row.text(self._own["info"]):
            with suppress(TableError):
                return self._values.group(row, "info") or None
        if row._objects is not None:
            return row._object(self._own["info"]) if self._own["info"] in self.table.places else None
        text = row.text(self._own["info"])
        with suppress(ValueError, RecursionError, TypeError):
            return read_plain(json.loads(text.removeprefix("'")))
        return text or None

    def _details(self, row: Row) -> dict[str, Any]:
        details: dict[str, Any] = {"move": row.text(self._own["move"]).removeprefix("'") or None}
        details["scenario"] = unescaped(row.text(SCENARIO)) or None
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


def _bare_unit(unit: str) -> str:
    return re.sub(r"\W", "", unicodedata.normalize("NFKC", unit))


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
