"""Evaluations as a pandas DataFrame."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from mvmads.checks.extras import require
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import DEFAULT_GOALS, Goals
from mvmads.space import Categorical, Shape, Space
from mvmads.space.labels import Name, Names, heading
from mvmads.space.tree import declared
from mvmads.tables.history import HistoryTable


def data_frame(
    space: Space, history: Sequence[Evaluation], goals: Goals = DEFAULT_GOALS, front: Sequence[Evaluation] = ()
) -> Any:
    """The table of the CSV file, but with labels that are numbers left as numbers, and `info` as it was given."""
    pandas = require("pandas", extra="pandas", feature="to_dataframe")
    names, table = Names(space), HistoryTable(space, history, goals, front)
    cells = {id(each): _cells(names, each) for _, each in declared(space) if isinstance(each, Categorical)}
    headings: dict[Shape, list[str]] = {}
    rows = []
    for evaluation in history:
        shape, labels, values = evaluation._point
        if shape not in headings:
            headings[shape] = [heading(path) for path in (*shape.numeric_paths, *shape.label_paths)]
        chosen = (cells[id(variable)][label] for variable, label in zip(shape.categoricals, labels, strict=True))
        rows.append(table.cells(evaluation) | dict(zip(headings[shape], (*values, *chosen), strict=True)))
    units = {column: goal.unit for goal, columns in zip(goals, table.goal_columns, strict=True) for column in columns}
    limits = {limit.name: limit.unit for limit in history[0]._limits} if history else {}
    units |= {column: limits.get(name.partition("[")[0]) for name, column in table.measurement_columns.items()}
    frame = pandas.DataFrame(rows, columns=table.header).astype(dict.fromkeys(units, float))
    if any(units.values()):
        frame.attrs["units"] = units
    return frame


def _cells(names: Names, variable: Categorical) -> list[Name]:
    """The labels by name. A string is in quotation marks if a file that pandas saves could not tell it from another."""
    saved = [str(name).strip() for name in names.of(variable)]
    counts = Counter(saved + [""] * (None in names.of(variable)))
    triples = zip(names.of(variable), names.texts(variable), saved, strict=True)
    return [text if isinstance(name, str) and counts[each] > 1 else name for name, text, each in triples]
