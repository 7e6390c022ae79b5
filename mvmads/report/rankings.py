"""Which labels, lengths and structures did best."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from mvmads.checks import whole_number
from mvmads.errors import UsageError, not_one_of
from mvmads.report.drawing import BLUE, RED, axes_for, dots, drawable, name_rows, say, scale_for
from mvmads.report.scores import Scores
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Result
from mvmads.space import Categorical, Path, Point, Repeat, Shape
from mvmads.space.labels import Names, heading
from mvmads.space.paths import family
from mvmads.space.tree import declared, options

_MOST_ROWS = 60
_FEWEST_LABELS = 4


class Structure(NamedTuple):
    """The labels and lengths of a design, with the best evaluation that had them."""

    text: str
    brief: str
    score: float
    evaluations: int
    best: Evaluation


class _Row(NamedTuple):
    name: str
    score: float = math.nan
    note: str = ""


def plot_labels(result: Result, ax: Axes | None = None, *, variable: str | None = None) -> Axes:
    """Plot the best value of the designs that hold each label, and of those with each length of a list.

    `variable` picks one variable or list, by a name such as ``"layers.material"``. There is room for about 60 rows,
    which go to the best labels.
    """
    ax, scores, names = axes_for(result, ax), Scores(result), Names(result.space)
    chosen = choices_of(result)
    if variable is not None:
        if variable not in chosen:
            raise UsageError(f"variable is {variable!r}, which is {not_one_of(variable, chosen)}")
        chosen = {variable: chosen[variable]}
    if not chosen:
        return say(ax, "No labels or lengths to choose")
    best = _best_by_choice(scores)
    room = max(_MOST_ROWS // len(chosen) - 1, _FEWEST_LABELS)
    rows: list[_Row] = []
    titles = []
    for name, (path, each) in islice(chosen.items(), _MOST_ROWS // (room + 1)):
        titles.append(len(rows))
        rows += [_Row(name), *_choice_rows(each, best.get((path, id(each)), {}), names, room)]
    if len(titles) < len(chosen):
        rows.append(_Row(f"and {len(chosen) - len(titles):,} more variables"))
    _plot_rows(ax, rows, scores.name)
    labels = ax.get_yticklabels()
    for row in titles:
        labels[row].set_fontweight("bold")
    return ax


def plot_structures(result: Result, ax: Axes | None = None, *, count: int = 8) -> Axes:
    """Plot the best value of each of the `count` best structures: the combinations of labels and lengths."""
    ax = axes_for(result, ax)
    scores = Scores(result)
    if not (structures := best_structures(scores, Names(result.space), whole_number("count", count, minimum=1))):
        return say(ax, "No evaluation gave a value")
    rows = [_Row(f"{rank}. {each.brief}", each.score, f"{each.score:.6g}") for rank, each in enumerate(structures, 1)]
    _plot_rows(ax, rows, scores.name)
    return ax


def choices_of(result: Result) -> dict[str, tuple[Path, Categorical | Repeat]]:
    """The variables that have more than one label or length, by name. The bare item of a list is ``name[]``."""
    found, seen = {}, Counter[Path]()
    for path, each in declared(result.space):
        if isinstance(each, Categorical | Repeat) and len(options(each)) > 1:
            found[heading(path) + "[]" * seen[path]] = path, each
        seen[path] += 1
    return found


def best_structures(scores: Scores, names: Names, count: int) -> list[Structure]:
    found = []
    for places in islice(scores.by_structure().values(), count):
        best, score = scores.evaluations[places[0]], float(scores.values[places[0]])
        if not math.isnan(score):
            text, brief = (_spelled(best._point, names, named=named) for named in (True, False))
            found.append(Structure(text, brief, score, len(places), best))
    return found


def _best_by_choice(scores: Scores) -> dict[tuple[Path, int], dict[int, float]]:
    """For each declaration, by its path and identity, the best score of each label or length. They come best first."""
    best: dict[tuple[Path, int], dict[int, float]] = defaultdict(dict)
    slots: dict[Shape, list[dict[int, float]]] = {}
    for (shape, labels), places in scores.by_structure().items():
        score = float(scores.values[places[0]])
        if shape not in slots:
            slots[shape] = [best[family(path), id(shape.variables[path])] for path in shape.label_paths]
            for path, length in shape.lengths.items():
                best[family(path), id(shape.variables[path])].setdefault(length, score)
        for slot, label in zip(slots[shape], labels, strict=True):
            slot.setdefault(label, score)
    return best


def _choice_rows(variable: Categorical | Repeat, best: dict[int, float], names: Names, room: int) -> list[_Row]:
    ranked = [*best, *(option for option in options(variable) if option not in best)]
    shown = ranked if len(ranked) <= room else ranked[: room - 1]
    rows = []
    for option in sorted(shown) if isinstance(variable, Repeat) or variable.ordered else shown:
        name = f"length {option}" if isinstance(variable, Repeat) else names.texts(variable)[option]
        score = best.get(option, math.nan)
        note = "not tried" if option not in best else "none feasible" if math.isnan(score) else f"{score:.6g}"
        rows.append(_Row(name, score, note))
    return rows + [_Row(f"and {len(ranked) - len(shown):,} more")] * (len(shown) < len(ranked))


def _spelled(point: Point, names: Names, *, named: bool) -> str:
    """A structure as ``process: cast; layers: [nylon ×3, teflon]; gaps: [3 items]``, or the same without the names."""

    def spell(slot: object) -> str:
        if isinstance(slot, dict):
            return "/".join(filter(None, map(spell, slot.values())))
        if isinstance(slot, list):
            items = list(map(spell, slot))
            runs = ((item or "-", len(list(run))) for item, run in groupby(items))
            inside = ", ".join(f"{item} ×{count}" if count > 2 else ", ".join([item] * count) for item, count in runs)
            return f"[{inside}]" if any(items) else f"[{len(items)} item{'s' * (len(items) != 1)}]"
        assert isinstance(slot, int)
        return names.texts(point.shape.categoricals[~slot])[point.labels[~slot]] if slot < 0 else ""

    parts = [f"{name}: " * named + text for name, slot in point.shape.template.items() if (text := spell(slot))]
    return "; ".join(parts) or "no labels"


def _plot_rows(ax: Axes, rows: Sequence[_Row], measure: str) -> None:
    values = drawable([row.score for row in rows])
    if (places := np.flatnonzero(~np.isnan(values))).size:
        ax.set_xscale(**scale_for(values[places], ratio=100))
        leaders = places[values[places] == values[places].min()]
        dots(ax, values[places], places, color=BLUE)
        dots(ax, values[leaders], leaders, color=RED)
    name_rows(ax, [row.name for row in rows], [row.note for row in rows])
    ax.set_xlabel(measure)
    ax.margins(x=0.08)
    if ax.get_xscale() == "linear":
        ax.xaxis.set_major_locator(MaxNLocator(3))
    else:
        ax.xaxis.get_major_locator().set_params(numticks=4)  # type: ignore[call-arg]
        ax.xaxis.set_minor_formatter("")
