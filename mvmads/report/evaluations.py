"""The table of all evaluations. The page holds it as columns of bytes, from which `evaluations.js` shows a few rows."""

import json
from base64 import b64encode
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from mvmads.report.design import selections
from mvmads.report.drawing import shortened
from mvmads.report.markup import Html, element
from mvmads.report.scores import is_noisy, is_robust, label_of, step_of
from mvmads.results.evaluation import Evaluation
from mvmads.results.plain import numbers_in
from mvmads.results.result import Result
from mvmads.sensitivity.constraints import Key, constraint_names, returned
from mvmads.space import Categorical, Path, Permutation, Shape, Subset
from mvmads.space.labels import Names, heading
from mvmads.tables.history import variable_headings

_MOST_ROWS = 200_000
_MOST_COLUMNS = 200  # of variables, and again of constraints
_MOST_CELLS = 5_000_000  # likewise
_LONGEST_ERROR = 300


class Column(NamedTuple):
    """The rows that have a value, in rising order, and their numbers or texts. A chosen design is shown by `kind`."""

    name: str
    rows: Sequence[int]
    values: Sequence[Any]
    kind: str = "detail"
    unit: str | None = None


def evaluations_section(result: Result, causes: Mapping[int, str]) -> Iterator[Html]:
    if not (every := [*result._known, *result.history]):
        return
    leaders = {each.id for each in result.front}
    rows = [each for place, each in enumerate(every) if place >= len(every) - _MOST_ROWS or each.id in leaders]
    room = min(_MOST_COLUMNS, _MOST_CELLS // len(rows))
    variables, constraints = _variables(result, rows), _returned(result, rows)
    columns = [*_outcomes(result, rows), *islice(variables, room), *islice(constraints, room), *_details(rows, causes)]
    caption = "Click a row to see its design, or a heading to sort. "
    caption += "Type under it to filter: a text, =text, a number, <5, >=2 or 1..3."
    if is_noisy(result):
        caption += " These are raw values, each with its own noise."
    if is_robust(result):
        caption += " Each row is one simulation, with the variables as drawn."
    if next(variables, None) or next(constraints, None):
        caption += f" There is room for {room} variables and {room} other values; to_csv writes them all."
    if len(rows) < len(every):
        caption += f" Of the {len(every):,} evaluations, these are the best and the latest {_MOST_ROWS:,}."
    data = json.dumps({"count": len(rows), "columns": [_packed(each, len(rows)) for each in columns if len(each.rows)]})
    script = element("script", Html(data.replace("<", "\\u003c")), type="application/json")
    note = element("noscript", "This table needs JavaScript. Result.to_csv writes the same values.")
    grid = element("div", element("p", caption), note, script, element("div", data_scripted=""), id="evaluations")
    card = element("div", class_="chosen", data_scripted="")
    yield element("section", element("h2", "Evaluations", class_="screen"), grid, card, class_="wide", data_key="table")


def _column(name: str, values: Sequence[Any], kind: str = "detail", unit: str | None = None) -> Column:
    rows = [row for row, value in enumerate(values) if value is not None]
    return Column(name, rows, [values[row] for row in rows], kind, unit)


def _outcomes(result: Result, rows: Sequence[Evaluation]) -> Iterator[Column]:
    yield _column("id", [each.id for each in rows])
    yield _column("scenario", [each.scenario for each in rows], "outcome")
    yield _column("built unit", [each._unit for each in rows], "outcome")
    for place, goal in enumerate(result.goals):
        values = [None if each.error else goal._signed(each._losses[place]) for each in rows]
        yield _column(label_of(goal) + ", raw" * is_noisy(result), values, "outcome", goal.unit)
    yield _column(
        "feasible", ["failed" if each.error else "yes" if each.feasible else "no" for each in rows], "outcome"
    )
    if len(result.goals) > 1:
        front = {each.id for each in result.front}
        yield _column("on the front", ["yes" if each.id in front else "no" for each in rows], "outcome")


def _details(rows: Sequence[Evaluation], causes: Mapping[int, str]) -> Iterator[Column]:
    yield _column("step", list(map(step_of, rows)))
    yield _column("move", [each.move for each in rows])
    yield _column("time (s)", [float(f"{each.seconds:.3g}") for each in rows])
    yield _column("error", [each.error and shortened(causes.get(each.id, each.error), _LONGEST_ERROR) for each in rows])


def _returned(result: Result, rows: Sequence[Evaluation]) -> Iterator[Column]:
    """The measurements, with the limited ones first, and the constraints that no limit stands for."""
    units, goals = {each.name: each.unit for each in result.limits}, {goal.name for goal in result.goals}
    kind = "outcome" if is_noisy(result) or is_robust(result) else "limit"  # one row is then not the design's value
    measured: dict[str, dict[int, float]] = defaultdict(dict)
    cells: dict[Key, dict[int, float]] = defaultdict(dict)
    for row, each in enumerate(rows):
        for name, value in each.measurements.items():
            measured[name][row] = value
        for name, value in () if each.info is None else numbers_in(each.info):
            measured[f"info.{name}"][row] = value
        for key, value in returned(each, own=True).items():
            cells[key][row] = value
    for name in sorted(filter(lambda name: name not in goals, measured), key=lambda name: name not in units):
        unit = units.get(name) or units.get(name.removeprefix("info.").partition("[")[0])
        yield Column(name + f" ({unit})" * bool(unit), list(measured[name]), list(measured[name].values()), kind, unit)
    for key, name in constraint_names(cells).items():
        yield Column(f"constraint {name}", list(cells[key]), list(cells[key].values()), kind)


def _variables(result: Result, rows: Sequence[Evaluation]) -> Iterator[Column]:
    """A column for each number, label and length. An order or a subset is one column."""
    names, holders = Names(result.space), defaultdict[Shape, list[int]](list)
    for row, each in enumerate(rows):
        holders[each._point.shape].append(row)
    shapes: dict[str, list[tuple[Shape, Path]]] = defaultdict(list)
    for shape in holders:
        for path in shape.variables:
            if not isinstance(shape.variables.get(path[:-1]), Permutation | Subset):
                shapes[heading(path)].append((shape, path))
    for name in filter(shapes.__contains__, variable_headings(result.space, rows)):
        cells: list[Any] = [None] * len(rows)
        is_length = False
        for shape, path in shapes[name]:
            variable, slot = shape.variables[path], shape.slots.get(path)
            points = (rows[row]._point for row in holders[shape])
            values: list[Any]
            if isinstance(variable, Permutation | Subset):
                values = [selections(point, names)[path] for point in points]
            elif is_length := slot is None:
                values = [shape.lengths[path]] * len(holders[shape])
            elif isinstance(variable, Categorical):
                texts = _cells_of(variable, names)
                values = [texts[point.labels[~shape.slots[path]]] for point in points]
            else:
                values = [point.values[shape.slots[path]] for point in points]
            for row, value in zip(holders[shape], values, strict=True):
                cells[row] = value
        unit = getattr(variable, "unit", None)
        yield _column(name + " (length)" * is_length + f" ({unit})" * bool(unit), cells, "variable", unit)


def _cells_of(variable: Categorical, names: Names) -> Sequence[object]:
    """Labels that are all numbers sort and filter as numbers."""
    labels: Sequence[Any] = names.of(variable)
    return labels if all(type(each) in (int, float) and abs(each) < 2**53 for each in labels) else names.texts(variable)


def _packed(column: Column, count: int) -> dict[str, object]:
    """A bit for each row that has a value, and those values in the smallest type. Texts are places in a list."""
    packed: dict[str, object] = {"name": column.name, "kind": column.kind, "unit": column.unit}
    values = column.values
    if isinstance(values[0], str):
        places = {text: place for place, text in enumerate(dict.fromkeys(values))}
        packed["texts"], values = list(places), [places[text] for text in values]
    numbers, present = np.array(values, dtype="<f8"), np.zeros(count, dtype=bool)
    present[list(column.rows)] = True
    is_whole = np.all((numbers == np.round(numbers)) & (np.abs(numbers) < 2**31))
    kind = "<f8" if not is_whole else "u1" if 0 <= numbers.min() <= numbers.max() < 256 else "<i4"
    blocks = {"present": np.packbits(present, bitorder="little"), "values": numbers.astype(kind)}
    return packed | {"type": kind} | {name: b64encode(block.tobytes()).decode() for name, block in blocks.items()}
