"""Writing evaluations as a CSV file that a spreadsheet opens safely and ``known=`` reads back."""

import csv
import io
import json
from collections.abc import Sequence

from mvmads.checks.files import File, Output
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import DEFAULT_GOALS, Goals
from mvmads.results.plain import plain
from mvmads.space import Space
from mvmads.space.labels import Names
from mvmads.tables.columns import escaped
from mvmads.tables.history import HistoryTable

CSV = Output("a table", (".csv",), (b'"id",', b'"result.id",'))

_MAX_CELL = 32_000  # Excel's limit is 32,767 characters


def write_csv(
    path: File,
    space: Space,
    history: Sequence[Evaluation],
    goals: Goals = DEFAULT_GOALS,
    front: Sequence[Evaluation] = (),
) -> None:
    names, table = Names(space), HistoryTable(space, history, goals, front)
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)  # quoted, so that a semicolon does not split a cell either
    writer.writerow(map(escaped, table.header))
    for evaluation in history:
        cells = table.cells(evaluation) | names.flat(evaluation._point)
        if evaluation.info is not None:
            cells[table.own["info"]] = json.dumps(plain(evaluation.info), ensure_ascii=False)
        writer.writerow(_cell(cells.get(column)) for column in table.header)
    # Excel takes a file without a byte-order mark to be in the local code page.
    encoding = "ascii" if text.getvalue().isascii() else "utf-8-sig"
    CSV.write(path, text.getvalue().encode(encoding, "backslashreplace"))


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    is_negative_number = value.startswith("-") and value[1:].replace(".", "", 1).isdigit()
    return value if is_negative_number else escaped(value[:_MAX_CELL].replace("\0", ""))
