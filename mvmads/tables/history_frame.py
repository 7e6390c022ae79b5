"""Evaluations as a pandas DataFrame."""

from collections.abc import Sequence
from typing import Any

from mvmads.checks.extras import require
from mvmads.results.evaluation import Evaluation
from mvmads.space import Shape, Space
from mvmads.space.labels import Names, heading
from mvmads.tables.history_csv import cells_of, header_of, result_columns


def data_frame(space: Space, history: Sequence[Evaluation]) -> Any:
    """The table of the CSV file, but with labels that are numbers left as numbers, and `info` as it was given."""
    pandas = require("pandas", extra="pandas", feature="to_dataframe")
    names, own = Names(space), result_columns(space)
    headings: dict[Shape, list[str]] = {}
    rows = []
    for evaluation in history:
        shape, labels, values = evaluation._point
        if shape not in headings:
            headings[shape] = [heading(path) for path in (*shape.numeric_paths, *shape.label_paths)]
        chosen = (names.of(variable)[label] for variable, label in zip(shape.categoricals, labels, strict=True))
        row = cells_of(evaluation, own, dict(zip(headings[shape], (*values, *chosen), strict=True)))
        row[own["status"]] = evaluation.status.value
        rows.append(row)
    return pandas.DataFrame(rows, columns=header_of(space, history)).astype({own["fun"]: float})
