"""The history of a run as headings and rows, for a CSV file and a DataFrame alike."""

import json
import math
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import islice

from mvmads.errors import UsageError
from mvmads.limits import MAX_INFO_COLUMNS
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import Goals, each_value
from mvmads.results.outcome import items_of
from mvmads.results.plain import numbers_in
from mvmads.results.reading import readings
from mvmads.space import Space
from mvmads.space.labels import heading, heading_key
from mvmads.space.paths import family
from mvmads.space.tree import declared
from mvmads.tables.columns import CONSTRAINTS, DETAILS, MISSING, SCENARIO, UNIT, goal_columns, result_columns

# Names that would be read back as something else, if they stood alone.
_RESERVED = re.compile(
    r"(result|goal|(hard.?)?constraints?|equalit(y|ies)|measurements|limits|info|built)\s*[.\[]|standard.?error|\s|.*\s$|$",
    re.IGNORECASE | re.DOTALL,
)


class HistoryTable:
    """The `header` of a history, and its cells but for the values of the variables."""

    def __init__(self, space: Space, history: Sequence[Evaluation], goals: Goals, front: Sequence[Evaluation]) -> None:
        own = self.own = result_columns(space)
        self.goal_columns = goal_columns(space, goals)
        self._front = {each.id for each in front}
        constraints = (name for kind in CONSTRAINTS for each in history for name, _ in self._constraints(each, kind))
        self._goals = goals
        before = [own["id"], *variable_headings(space, history), *(each for row in self.goal_columns for each in row)]
        self.measurement_columns = self._measurement_columns(history, [*before, *space])
        self._extras = {id(each): self._extra_cells(each) for each in history}
        extras = dict.fromkeys(column for cells in self._extras.values() for column in cells)
        self._infos = {id(each): {f"info.{name}": value for name, value in numbers_in(each.info)} for each in history}
        infos = dict.fromkeys(column for cells in self._infos.values() for column in cells)
        self.header = [
            *before,
            *self.measurement_columns.values(),
            *sorted(extras, key=lambda column: column.partition(".")[0], reverse=True),
            *dict.fromkeys(constraints),
            *[own["tolerance"]] * any(each.equalities for each in history),
            *[own["front"]] * (len(goals) > 1),
            *(own[name] for name in DETAILS),
            *islice((column for column in infos if column not in before), MAX_INFO_COLUMNS),
        ]
        for column, count in Counter(self.header).items():
            if count > 1:
                raise UsageError(f"the table would have two columns called {column!r}; rename that variable or goal")

    def cells(self, evaluation: Evaluation) -> dict[str, object]:
        own = self.own
        cells: dict[str, object] = {**self._infos[id(evaluation)], **self._extras[id(evaluation)]}
        cells |= {own[name]: getattr(evaluation, name) for name in ("id", *DETAILS)}
        cells[own["status"]] = evaluation.status.value
        cells[own["front"]] = evaluation.id in self._front
        cells[own["tolerance"]] = evaluation._tolerance if evaluation.equalities else None
        cells.update(pair for kind in CONSTRAINTS for pair in self._constraints(evaluation, kind))
        cells |= {column: evaluation.measurements.get(name) for name, column in self.measurement_columns.items()}
        for columns, goal, value in zip(self.goal_columns, self._goals, each_value(evaluation.fun), strict=True):
            kept = evaluation.measurements.get(goal.name) if evaluation.error else value
            cells |= dict.fromkeys(columns, kept)
        return cells | {heading(path): length for path, length in evaluation._point.shape.lengths.items()}

    def _constraints(self, evaluation: Evaluation, kind: str) -> Iterator[tuple[str, float]]:
        """The objective's own. Those of the limits would be stale once a limit has changed."""
        own = dict(zip(CONSTRAINTS, evaluation._own or (), strict=False)).get(kind, getattr(evaluation, kind))
        return ((heading((self.own[kind], name)), value) for name, value in items_of(own))

    def _measurement_columns(self, history: Sequence[Evaluation], taken: list[str]) -> dict[str, str]:
        """Each by its name, or as ``measurements.NAME`` if a reader could take that for another column."""
        goals = {goal.name for goal in self._goals}
        names = [*dict.fromkeys(name for each in history for name in each.measurements if name not in goals)]
        uses = Counter(map(heading_key, [*names, *taken, *self.own.values()]))
        is_free = (uses[heading_key(name)] == 1 and not _RESERVED.match(name) for name in names)
        return {name: name if free else f"measurements.{name}" for name, free in zip(names, is_free, strict=True)}

    def _extra_cells(self, evaluation: Evaluation) -> dict[str, object]:
        cells: dict[str, object] = {f"standard_error.{name}": error for name, error in evaluation._uncertainty.items()}
        margins: dict[str, float] = {}
        for each in readings(evaluation) if evaluation._limits and not evaluation.error else ():
            margins[each.name] = min(each.margin, margins.get(each.name, math.inf))
        cells |= {f"limits.{name}": margin for name, margin in margins.items()}
        if evaluation._unit is not None:
            cells |= {UNIT: evaluation._unit} | {f"built.{heading(path)}": value for path, value in evaluation._built}
        missing = json.dumps(evaluation._missing, ensure_ascii=False) if evaluation._missing else None
        return cells | {name: cell for name, cell in ((MISSING, missing), (SCENARIO, evaluation.scenario)) if cell}


def variable_headings(space: Space, history: Sequence[Evaluation]) -> list[str]:
    """The headings of the variables that occur, item by item in the order of the space."""
    order = {path: place for place, (path, _) in enumerate(declared(space))}
    paths = {path for shape in {each._point.shape for each in history} for path in shape.variables}
    ordered = sorted(
        paths | {(name,) for name in space},
        key=lambda path: [
            part if isinstance(part, int) else order[family(path[: k + 1])] for k, part in enumerate(path)
        ],
    )
    return list(map(heading, ordered))
