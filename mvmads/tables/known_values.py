"""Reading what a row of earlier data measured: the goals, the limits, and the numbers beside them."""

import math
import re
from contextlib import suppress

from mvmads.results.goal import DEFAULT_GOALS, Goal, Goals
from mvmads.results.limit import Limit, Limits, units_of
from mvmads.space import Space
from mvmads.space.labels import heading_key
from mvmads.tables.columns import GROUPS, goal_columns, result_columns, unescaped
from mvmads.tables.reading import Row, Table, TableError, is_numeral

_GROUPED = re.compile(rf"(?:result\.)?({'|'.join(GROUPS)})\.(.+)".replace("_", "[ _]?"), re.IGNORECASE | re.DOTALL)


class ValueReader:
    """Finds the columns of the measurements in one table.

    Attributes
    ----------
    spellings
        The headings that may hold each goal and each limited measurement.
    columns
        Those that do, once `bind` has seen the table, and the other measurements.
    groups
        The columns ``GROUP.NAME``, by group and name.
    """

    def __init__(self, space: Space, goals: Goals, limits: Limits) -> None:
        self._goals, self._own = goals, result_columns(space)
        self.spellings = {
            goal.name: [*columns, *_with_unit(goal)]
            for goal, columns in zip(goals, goal_columns(space, goals), strict=True)
        }
        taken = set(map(heading_key, (*space, *self._own.values(), *self.spellings)))
        for limit in limits:
            bare = [limit.name] * (heading_key(limit.name) not in taken)
            self.spellings.setdefault(limit.name, bare).extend(_with_unit(limit))
        self.units = units_of(goals, limits)
        self.columns: dict[str, list[str]] = {}
        self.groups: dict[str, dict[str, str]] = {group: {} for group in GROUPS}

    def bind(self, table: Table, others: list[str]) -> list[str]:
        """Look for the measurements among the table's places and `others`, and give those of these that look unused."""
        spare = []
        for column in others:
            if match := _GROUPED.fullmatch(column):
                group = next(each for each in GROUPS if heading_key(each) == heading_key(match[1]))
                self.groups[group][match[2]] = column
            elif heading_key(column) == heading_key("standard_error") and len(self._goals) == 1:
                self.groups["standard_error"][self._goals[0].name] = column
            else:
                spare.append(column)
        numeric = [column for column in spare if _is_numeric(table, column)]
        named = {unescaped(column).removeprefix("goal."): column for column in numeric} | self.groups["measurements"]
        self.columns = {name: [column] for name, column in named.items()}
        for name, spellings in self.spellings.items():
            found = [column for column in dict.fromkeys(spellings) if column in table.places]
            self.columns[name] = [*filter(self._own["fun"].__eq__, found), named[name]] if name in named else found
        self._disown_fun(table)
        known = {heading_key(name): name for name in self.columns}
        self.groups["standard_error"] = {
            name if name in self.columns else known.get(heading_key(name), name): column
            for name, column in self.groups["standard_error"].items()
        }
        used = [column for name in self.spellings for column in self.columns_of(name)]
        lacking = [goal.name for goal in self._goals if not self.columns[goal.name]]
        if lacking and not (used and self._is_ours(table) and lacking != [DEFAULT_GOALS[0].name]):
            is_foreign = self._own["fun"] in table.places  # it holds another goal
            raise table.lacks([name if is_foreign else self.spellings[name][0] for name in lacking], table.header)
        if not self._is_ours(table):
            return [column for column in spare if column not in used]
        # In a table that mvmads wrote, what lies before the values is a variable, which this space must have lost.
        places = table.places | table.others
        first = min(places[each] for each in (*used, self._own["fun"]) if each in places)
        return [column for column in spare if table.others[column] < first or column not in numeric]

    def columns_of(self, name: str) -> list[str]:
        """Those of a measurement, or of the items of an array."""
        return self.columns.get(name) or [
            column for each, columns in self.columns.items() if each.startswith(f"{name}[") for column in columns
        ]

    def values(self, row: Row) -> dict[str, float]:
        """Those whose cells are filled."""
        values: dict[str, float] = {}
        for name, columns in self.columns.items():
            filled = [column for column in columns if row.text(column)]
            if len(filled) > 1 and len({repr(row.number(column)) for column in filled}) > 1:
                raise row.error(filled[0], f"it differs from {filled[-1]!r}, the same goal; delete one of the columns")
            with suppress(*[TableError] * (name not in self.spellings)):
                values |= {name: row.number(filled[0])} if filled else {}
        return values

    def group(self, row: Row, group: str) -> dict[str, float]:
        return {name: row.number(column) for name, column in self.groups[group].items() if row.text(column)}

    def errors(self, row: Row) -> dict[str, float]:
        errors = self.group(row, "standard_error")
        for name in (name for name, error in errors.items() if error < 0 or error == math.inf):
            raise row.error(self.groups["standard_error"][name], f"{errors[name]} is not a standard error")
        return errors

    def _has_fun(self, columns: list[str]) -> bool:
        return self._own["fun"] in columns

    def _disown_fun(self, table: Table) -> None:
        """``fun`` repeats the column of the goal that the table was written for, which need not be this run's."""
        fun, name = self._own["fun"], self._goals[0].name
        if not self._has_fun(self.columns[name]):
            return
        twins = [
            each
            for each, columns in self.columns.items()
            for column in columns
            if column != fun
            and any(row.text(fun) for row in table.rows)
            and all(row.text(column) == row.text(fun) for row in table.rows if row.text(fun))
        ]
        if twins and name not in twins and name not in ("fun", DEFAULT_GOALS[0].name):
            self.columns[name].remove(fun)
        elif not twins and self._is_ours(table) and self.columns[name] != [fun] and not self._follows_fun(table, name):
            self.columns[name].remove(fun)  # that goal had no name

    def _follows_fun(self, table: Table, name: str) -> bool:
        return (table.places | table.others)[self.columns[name][-1]] == table.places[self._own["fun"]] + 1

    def _is_ours(self, table: Table) -> bool:
        return all(self._own[name] in table.places for name in ("id", "step", "status"))


def _with_unit(measured: Goal | Limit) -> list[str]:
    return [f"{measured.name} ({measured.unit})", f"{measured.name} [{measured.unit}]"] if measured.unit else []


def _is_numeric(table: Table, column: str) -> bool:
    """Whether it holds numbers, but for a unit in its first row."""
    cells = [row.text(column) for row in table.rows]
    return any(map(is_numeral, cells)) and all(is_numeral(cell) for cell in cells[1:] if cell)
