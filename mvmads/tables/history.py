"""The history of a run as headings and rows, for a CSV file and a DataFrame alike."""

from collections import Counter
from collections.abc import Iterator, Sequence

from mvmads.errors import UsageError
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import Goals, each_value
from mvmads.results.outcome import items_of
from mvmads.space import Space
from mvmads.space.labels import heading
from mvmads.space.paths import family
from mvmads.space.tree import declared
from mvmads.tables.columns import CONSTRAINTS, DETAILS, goal_columns, result_columns


class HistoryTable:
    """The `header` of a history, and its cells but for the values of the variables."""

    def __init__(self, space: Space, history: Sequence[Evaluation], goals: Goals, front: Sequence[Evaluation]) -> None:
        own = self.own = result_columns(space)
        self.goal_columns = goal_columns(space, goals)
        self._front = {each.id for each in front}
        constraints = (name for kind in CONSTRAINTS for each in history for name, _ in self._constraints(each, kind))
        self.header = [
            own["id"],
            *variable_headings(space, history),
            *(column for columns in self.goal_columns for column in columns),
            *dict.fromkeys(constraints),
            *[own["tolerance"]] * any(each.equalities for each in history),
            *[own["front"]] * (len(goals) > 1),
            *(own[name] for name in DETAILS),
        ]
        for column, count in Counter(self.header).items():
            if count > 1:
                raise UsageError(f"the table would have two columns called {column!r}; rename that variable or goal")

    def cells(self, evaluation: Evaluation) -> dict[str, object]:
        own = self.own
        cells = {own[name]: getattr(evaluation, name) for name in ("id", *DETAILS)}
        cells[own["status"]] = evaluation.status.value
        cells[own["front"]] = evaluation.id in self._front
        cells[own["tolerance"]] = evaluation._tolerance if evaluation.equalities else None
        cells.update(pair for kind in CONSTRAINTS for pair in self._constraints(evaluation, kind))
        for columns, value in zip(self.goal_columns, each_value(evaluation.fun), strict=True):
            cells |= dict.fromkeys(columns, None if evaluation.error else value)
        return cells | {heading(path): length for path, length in evaluation._point.shape.lengths.items()}

    def _constraints(self, evaluation: Evaluation, kind: str) -> Iterator[tuple[str, float]]:
        return ((heading((self.own[kind], name)), value) for name, value in items_of(getattr(evaluation, kind)))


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
