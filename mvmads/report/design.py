"""One design: its values, and how its plugins show it."""

import math
import warnings
from collections.abc import Callable, Iterator, Mapping

from matplotlib.figure import Figure, FigureBase

from mvmads.checks import expect
from mvmads.errors import MvmadsWarning
from mvmads.hooks.display import description, draw
from mvmads.report.graph import graph_pictures
from mvmads.report.markup import MOST_ROWS, Html, element, fold, left_out, part, picture, quantity, table
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import Goal, each_value
from mvmads.results.result import Result
from mvmads.space import Path, Permutation, Point, Subset
from mvmads.space.labels import Names, heading
from mvmads.space.paths import family, value_at

_MOST_FIELDS = 5
_FEW_ATTRIBUTES = 12


def plot_design(result: Result, figure: FigureBase) -> bool:
    """Have the run's plugins draw the best design, or else the least infeasible, on a figure or a subfigure.

    Returns whether one did.
    """
    expect("result", result, Result, "a Result")
    expect("figure", figure, FigureBase, "a matplotlib figure or subfigure")
    return draw(result, figure)


def design_view(point: Point, names: Names, pictured: Result) -> Html:
    """`pictured` has the plugins, and this design as its best, with the labels that they expect."""
    drawn = _from_plugins("mvmads_picture", _drawn, pictured)
    text = _from_plugins("mvmads_describe", _described, pictured)
    if "<figure" not in drawn and (graphs := list(graph_pictures(point, names))):
        drawn = element("div", drawn, *graphs)
    values = values_table(point, names)
    words = [text, fold("Variables", values)] if text else [values]
    halves = element("div", drawn, element("div", *words), class_="halves")
    attributes = list(_attributes(point, names))
    return element("div", halves, element("div", *attributes, class_="columns") if attributes else Html())


def values_table(point: Point, names: Names) -> Html:
    """The design in full precision. A list of a few fields is a table of its own, with a row for each item."""
    shape, joined = point.shape, selections(point, names)
    texts = {path: value_text(point, path, names, None) for path in shape.slots} | joined
    texts |= {path: "no items" for path, length in shape.lengths.items() if not length and path not in joined}
    grids = []
    for name, items in shape.template.items():
        if isinstance(items, list) and len(items) > 1 and all(isinstance(each, dict) for each in items):
            fields = list(dict.fromkeys(field for each in items for field in each))
            if len(fields) <= _MOST_FIELDS and not any(path[0] == name and path[1:] for path in shape.lengths):
                cells = [
                    [place, *(texts.pop((name, place, each), "") for each in fields)] for place in range(len(items))
                ]
                grids.append(table([name, *fields], cells))
    rows = [(heading(path), texts[path]) for path in shape.variables if path in texts and path[:-1] not in joined]
    return element("div", table(["Variable", "Value"], rows) if rows else Html(), *grids)


def value_text(point: Point, path: Path, names: Names, digits: int | None = 6) -> str:
    if (slot := point.shape.slots[path]) < 0:
        return names.texts(point.shape.categoricals[~slot])[point.labels[~slot]]
    return quantity(point.values[slot], point.shape.numerics[slot].unit, digits)


def selections(point: Point, names: Names) -> dict[Path, str]:
    """Each order and each subset as one text."""
    shape, found = point.shape, {}
    for path in shape.lengths:
        if isinstance(variable := shape.variables[path], Permutation | Subset):
            members = [names.texts(variable.item)[point.labels[~slot]] for slot in value_at(shape.template, path)]
            found[path] = " → ".join(members) if isinstance(variable, Permutation) else f"{{{', '.join(members)}}}"
    return found


def goals_text(result: Result, shown: Evaluation) -> str:
    """The goals with their units, and with their standard errors where these are known."""
    errors = result.standard_error if shown is result.best and result.standard_error else shown.standard_error
    errors = (None,) * len(result.goals) if errors is None else each_value(errors)
    triples = zip(result.goals, each_value(shown.fun), errors, strict=True)
    return ", ".join(
        f"{goal.name} = {estimate_text(goal, value, error, with_error=True)}" for goal, value, error in triples
    )


def estimate_text(goal: Goal, mean: float, error: float | None, *, with_error: bool = False) -> str:
    """A value with its unit, as far as the second digit of its standard error."""
    if error is None or not 1e-9 < error < 1e9 or not abs(mean) < 1e12:
        return goal._shown(mean, 8)
    decimals = 1 - math.floor(math.log10(error))
    texts = (f"{round(each, decimals):.{max(decimals, 0)}f}" for each in (mean, error)[: 1 + with_error])
    return f"{' ± '.join(texts)} {goal.unit or ''}".rstrip()


def _attributes(point: Point, names: Names) -> Iterator[Html]:
    """For each catalog, the rows that the design holds."""
    chosen: dict[Path, dict[str, Mapping[str, object]]] = {}
    for path, variable, label in zip(point.shape.label_paths, point.shape.categoricals, point.labels, strict=True):
        if attributes := variable._attributes(label):
            chosen.setdefault(family(path), {})[names.texts(variable)[label]] = attributes
    for path, rows in chosen.items():
        columns = list(dict.fromkeys(column for row in rows.values() for column in row))
        cells = {name: [_cell(row.get(column)) for column in columns[:MOST_ROWS]] for name, row in rows.items()}
        if len(rows) > 1 and len(columns) <= _FEW_ATTRIBUTES:
            grid = table([heading(path), *columns], [[name, *row] for name, row in cells.items()])
        else:
            grid = table(["Attribute", *cells], zip(columns, *cells.values(), strict=False))
        title, caption = f"The catalog's data for {heading(path)}", left_out(len(columns), MOST_ROWS).strip()
        yield (
            part(title, caption, grid) if len(columns) <= _FEW_ATTRIBUTES else fold(title, element("p", caption), grid)
        )


def _cell(value: object) -> str:
    if isinstance(value, float):
        return "" if math.isnan(value) else quantity(value, None, 10)
    return "" if value is None else str(value)


def _from_plugins(hook: str, render: Callable[[Result], Html], result: Result) -> Html:
    try:
        return render(result)
    except Exception as error:  # the rest of the page is still worth having
        message = " ".join([f"{hook} failed: {type(error).__name__}: {error}", *getattr(error, "__notes__", ())])
        warnings.warn(message, MvmadsWarning, stacklevel=1)
        return element("p", message, class_="warning")


def _drawn(result: Result) -> Html:
    figure = Figure((5.6, 4.0), layout="constrained")
    return picture(figure, "The design") if plot_design(result, figure) else Html()


def _described(result: Result) -> Html:
    """Its columns must stay aligned, so on a phone the type shrinks."""
    if not (text := description(result)):
        return Html()
    return element("pre", text, class_="words", style=f"--letters: {max(map(len, text.splitlines()))}")
