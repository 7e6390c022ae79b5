"""Writing evaluations as a CSV file that a spreadsheet opens safely and ``known=`` reads back."""

import csv
import io
import json
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from mvmads.checks.files import File, Output
from mvmads.errors import UsageError
from mvmads.results.evaluation import Evaluation
from mvmads.results.outcome import items_of
from mvmads.results.plain import plain
from mvmads.space import Space
from mvmads.space.labels import Names, heading, heading_key
from mvmads.space.paths import family
from mvmads.space.tree import declared

CSV = Output("a table", (".csv",), (b'"id",', b'"result.id",'))
CONSTRAINTS = ("constraints", "hard_constraints")

_DETAILS = ("feasible", "status", "error", "seconds", "iteration", "step", "move", "info")
_MAX_CELL = 32_000  # Excel's limit is 32,767 characters


def result_columns(space: Space) -> dict[str, str]:
    """The heading of each field of an evaluation. One that a variable has taken gets the prefix ``result.``."""
    taken, fields = set(map(heading_key, space)), ("id", "fun", *CONSTRAINTS, *_DETAILS)
    return {name: f"result.{name}" if heading_key(name) in taken else name for name in fields}


def escaped(text: str) -> str:
    """The text with an apostrophe in front, if a spreadsheet would take it for a formula."""
    return f"'{text}" if text.startswith(("=", "+", "-", "@", "'", "\t", "\r")) else text


def header_of(space: Space, history: Sequence[Evaluation]) -> list[str]:
    own = result_columns(space)
    constraints = dict.fromkeys(
        column for kind in CONSTRAINTS for each in history for column, _ in _constraints(each, kind, own)
    )
    header = [own["id"], *_variables(space, history), own["fun"], *constraints, *(own[name] for name in _DETAILS)]
    for column, count in Counter(header).items():
        if count > 1:
            raise UsageError(f"the table would have two columns called {column!r}; rename that variable")
    return header


def cells_of(evaluation: Evaluation, own: dict[str, str], variables: Mapping[str, object]) -> dict[str, object]:
    """One row by heading, given the `result_columns` and the flat design."""
    cells = {own[name]: getattr(evaluation, name) for name in ("id", *_DETAILS)}
    cells.update(pair for kind in CONSTRAINTS for pair in _constraints(evaluation, kind, own))
    cells[own["fun"]] = None if evaluation.error else evaluation.fun
    return cells | dict(variables) | {heading(each): length for each, length in evaluation._point.shape.lengths.items()}


def write_csv(path: File, space: Space, history: Sequence[Evaluation]) -> None:
    names, own, header = Names(space), result_columns(space), header_of(space, history)
    text = io.StringIO()
    writer = csv.writer(text, quoting=csv.QUOTE_NONNUMERIC)  # quoted, so that a semicolon does not split a cell either
    writer.writerow(map(escaped, header))
    for evaluation in history:
        cells = cells_of(evaluation, own, names.flat(evaluation._point))
        cells[own["info"]] = None if evaluation.info is None else json.dumps(plain(evaluation.info), ensure_ascii=False)
        writer.writerow(_cell(cells.get(column)) for column in header)
    # Excel takes a file without a byte-order mark to be in the local code page.
    encoding = "ascii" if text.getvalue().isascii() else "utf-8-sig"
    CSV.write(path, text.getvalue().encode(encoding, "backslashreplace"))


def _variables(space: Space, history: Sequence[Evaluation]) -> list[str]:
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


def _constraints(evaluation: Evaluation, kind: str, own: dict[str, str]) -> Iterator[tuple[str, float]]:
    return ((heading((own[kind], name)), value) for name, value in items_of(getattr(evaluation, kind)))


def _cell(value: object) -> object:
    if not isinstance(value, str):
        return value
    is_negative_number = value.startswith("-") and value[1:].replace(".", "", 1).isdigit()
    return value if is_negative_number else escaped(value[:_MAX_CELL].replace("\0", ""))
