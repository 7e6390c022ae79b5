"""A front as a table that fits a terminal."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from mvmads.errors import printable
from mvmads.results.evaluation import Evaluation
from mvmads.results.front import scaled
from mvmads.results.result import Result
from mvmads.space import Repeat
from mvmads.space.labels import Names, heading

_MOST_ROWS = 20
_GAP = "  "


def front_table(result: Result, width: int) -> list[str]:
    """A column for each goal, and as many of the variables as fit in `width`, those that set the structure first."""
    shown = _thinned(result.front, result.best)
    columns = [
        [" ", *("*" if each is result.best else " " for each in shown)],
        ["id", *(str(each.id) for each in shown)],
    ]
    for place, goal in enumerate(result.goals):
        columns.append([printable(goal._label), *(f"{each.fun[place]:.6g}" for each in shown)])
    variables = _variables(result, shown)
    while variables and len(_lines([*columns, variables[0]])[0]) <= width:
        columns.append(variables.pop(0))
    count = f"{len(shown)} of its {len(result.front):,}" if len(shown) < len(result.front) else f"{len(shown)}"
    title = f"Front: {count} design{'s' * (len(result.front) > 1)}, with * at the most balanced."
    is_cut = bool(variables) or len(shown) < len(result.front)
    return [title, *_lines(columns), *["--json has every design in full."] * is_cut]


def _thinned(front: Sequence[Evaluation], balanced: Evaluation | None) -> Sequence[Evaluation]:
    """The balanced design, the best in each goal, and then whichever is farthest from those chosen."""
    if len(front) > _MOST_ROWS:  # one design can stand for all that have its values
        front = [next(equals) for _, equals in groupby(front, key=lambda each: each._losses)]
    if len(front) <= _MOST_ROWS:
        return front
    values = scaled(front)
    chosen = {*values.argmin(axis=0).tolist(), *(place for place, each in enumerate(front) if each is balanced)}
    while len(chosen) < _MOST_ROWS:
        distances = np.linalg.norm(values[:, None] - values[sorted(chosen)], axis=2).min(axis=1)
        distances[sorted(chosen)] = -1
        chosen.add(int(distances.argmax()))
    return [front[place] for place in sorted(chosen)]


def _variables(result: Result, shown: Sequence[Evaluation]) -> list[list[str]]:
    """A column for each: the lengths of lists and the labels, then the numbers, and last what is inside lists."""
    names = Names(result.space)
    rows: list[dict[str, float | str]] = []
    for each in shown:
        lists = [path for path, variable in each._point.shape.variables.items() if isinstance(variable, Repeat)]
        x = each.x
        lengths = {f"len({heading(path)})": str(len(x[str(path[0])])) for path in lists if len(path) == 1}
        rows.append({**lengths, **names.flat(each._point)})
    ranks = {name: ("[" in name, not isinstance(value, str)) for row in rows for name, value in row.items()}
    columns = [
        [printable(name), *(_cell(row.get(name, "")) for row in rows)] for name in sorted(ranks, key=ranks.__getitem__)
    ]
    return sorted(columns, key=lambda column: len(set(column[1:])) == 1)  # what never changes tells least


def _cell(value: float | str) -> str:
    return f"{value:.6g}" if isinstance(value, float) else str(value)


def _lines(columns: Sequence[Sequence[str]]) -> list[str]:
    widths = [max(map(len, column)) for column in columns]
    return [_GAP.join(map(str.rjust, row, widths)) for row in zip(*columns, strict=True)]
