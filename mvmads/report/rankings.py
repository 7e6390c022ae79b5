"""Which labels, lengths and structures did best."""

import math
from collections import Counter, defaultdict
from collections.abc import Sequence
from itertools import groupby, islice
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes

from mvmads.checks import whole_number
from mvmads.errors import UsageError, not_one_of
from mvmads.report.drawing import BLUE, LITERAL, RED, axes_for, dots, drawable, name_rows, say, wrapped
from mvmads.report.scales import stretch
from mvmads.report.scores import Scores
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Result
from mvmads.space import Categorical, Path, Permutation, Point, Repeat, Shape
from mvmads.space.labels import Names, heading
from mvmads.space.paths import family
from mvmads.space.tree import declared, options

_MOST_ROWS = 60
_FEWEST_LABELS = 4


class Structure(NamedTuple):
    """The labels and lengths of a design, with the best evaluation that had them."""

    text: str
    brief: str
    loss: float
    evaluations: int
    best: Evaluation


class _Row(NamedTuple):
    name: str
    loss: float = math.nan
    note: str = ""  # in place of a loss
    is_title: bool = False


def plot_labels(
    result: Result, ax: Axes | None = None, *, variable: str | None = None, goal: str | None = None
) -> Axes:
    """Plot the best value of the designs that hold each label, and of those with each length of a list.

    `variable` picks one variable or list, by a name such as ``"layers.material"``, and `goal` one of several goals.
    There is room for about 60 rows, which go to the best labels. A noisy run shows the median of the raw values.
    """
    ax, scores, names = axes_for(result, ax), Scores(result, goal), Names(result.space)
    chosen = choices_of(result)
    if variable is not None:
        if variable not in chosen:
            raise UsageError(f"variable is {variable!r}, which is {not_one_of(variable, chosen)}")
        chosen = {variable: chosen[variable]}
    if not chosen:
        return say(ax, "No labels or lengths to choose")
    _plot_rows(ax, rows := label_rows(scores, names, chosen), scores)
    for row, label in zip(rows, ax.get_yticklabels(), strict=True):
        label.set_fontweight("bold" if row.is_title else "normal")
    return ax


def label_rows(scores: Scores, names: Names, chosen: dict[str, tuple[Path, Categorical | Repeat]]) -> list[_Row]:
    """A title for each variable, and under it the best labels or lengths with their losses."""
    best, room = _best_by_choice(scores), max(_MOST_ROWS // len(chosen) - 1, _FEWEST_LABELS)
    rows, shown = [], _MOST_ROWS // (room + 1)
    for name, (path, each) in islice(chosen.items(), shown):
        rows += [_Row(name, is_title=True), *_choice_rows(each, best.get((path, id(each)), {}), names, room)]
    return rows + [_Row(f"and {len(chosen) - shown:,} more variables")] * (shown < len(chosen))


def plot_structures(result: Result, ax: Axes | None = None, *, count: int = 8, goal: str | None = None) -> Axes:
    """Plot the best value of each of the `count` best structures: the combinations of labels and lengths."""
    ax = axes_for(result, ax)
    scores = Scores(result, goal)
    if not (structures := best_structures(scores, Names(result.space), whole_number("count", count, minimum=1))):
        return say(ax, "No evaluation gave a value")
    rows = [_Row(f"{rank}. {each.brief}", each.loss) for rank, each in enumerate(structures, 1)]
    _plot_rows(ax, rows, scores)
    return ax


def choices_of(result: Result) -> dict[str, tuple[Path, Categorical | Repeat]]:
    """The variables that have more than one label or length, by name. The bare item of a list is ``name[]``.

    The labels of a `Permutation` are left out, since every design has them all.
    """
    orders = {path for path, each in declared(result.space) if isinstance(each, Permutation)}
    found, seen = {}, Counter[Path]()
    for path, each in declared(result.space):
        if isinstance(each, Categorical | Repeat) and len(options(each)) > 1 and path not in orders:
            found[heading(path) + "[]" * seen[path]] = path, each
        seen[path] += 1
    return found


def best_structures(scores: Scores, names: Names, count: int) -> list[Structure]:
    groups = list(scores.by_structure().values())
    found = []
    for places in (sorted(groups, key=lambda each: _rank(scores.summary(each))) if scores.is_noisy else groups)[:count]:
        if not math.isnan(loss := scores.summary(places)):
            best = scores.evaluations[places[0]]
            text, brief = (spelled(best._point, names, named=named) for named in (True, False))
            found.append(Structure(text, brief, loss, len(places), best))
    return found


def _best_by_choice(scores: Scores) -> dict[tuple[Path, int], dict[int, float]]:
    """For each declaration, by its path and identity, the loss of each label or length. They come best first."""
    holders: dict[tuple[Path, int], dict[int, list[int]]] = defaultdict(lambda: defaultdict(list))
    slots: dict[Shape, list[dict[int, list[int]]]] = {}
    for (shape, labels), places in scores.by_structure().items():
        if shape not in slots:
            paths = [*shape.label_paths, *shape.lengths]
            slots[shape] = [holders[family(path), id(shape.variables[path])] for path in paths]
        for slot, option in zip(slots[shape], [*labels, *shape.lengths.values()], strict=True):
            slot[option] += places if scores.is_noisy else places[:1]
    losses = {
        key: [(option, scores.summary(list(set(places)))) for option, places in slot.items()]
        for key, slot in holders.items()
    }
    return {key: dict(sorted(pairs, key=lambda pair: _rank(pair[1]))) for key, pairs in losses.items()}


def _rank(loss: float) -> float:
    return math.inf if math.isnan(loss) else loss


def _choice_rows(variable: Categorical | Repeat, best: dict[int, float], names: Names, room: int) -> list[_Row]:
    ranked = [*best, *(option for option in options(variable) if option not in best)]
    shown = ranked if len(ranked) <= room else ranked[: room - 1]
    rows = []
    for option in sorted(shown) if isinstance(variable, Repeat) or variable.ordered else shown:
        name = f"length {option}" if isinstance(variable, Repeat) else names.texts(variable)[option]
        rows.append(_Row(name, best.get(option, math.nan), "none feasible" if option in best else "not tried"))
    return rows + [_Row(f"and {len(ranked) - len(shown):,} more")] * (len(shown) < len(ranked))


def spelled(point: Point, names: Names, *, named: bool) -> str:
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


def _plot_rows(ax: Axes, rows: Sequence[_Row], scores: Scores) -> None:
    exact, losses = [scores.goal._signed(row.loss) for row in rows], np.array([row.loss for row in rows])
    ax.margins(x=0.08)
    if (places := np.flatnonzero(~np.isnan(losses))).size:
        values, leaders = drawable(exact), places[losses[places] == losses[places].min()]
        dots(ax, values[places], places, color=BLUE)
        if not scores.is_noisy:
            dots(ax, values[leaders], leaders, color=RED)
        stretch(ax.xaxis, values[places], values[leaders[0]], finest=1e-2, ticks=3)
    notes = [row.note if math.isnan(value) else f"{value:.6g}" for row, value in zip(rows, exact, strict=True)]
    name_rows(ax, [row.name for row in rows], notes)
    ax.set_xlabel(wrapped(scores.name + " (median)" * scores.is_noisy, 32), **LITERAL)
