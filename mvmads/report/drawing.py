"""What the plots share: axes, scales, and showing users' text as it was typed."""

import textwrap
from collections import defaultdict
from collections.abc import Sequence
from itertools import takewhile
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.legend import Legend
from matplotlib.ticker import MaxNLocator, StrMethodFormatter

from mvmads.arrays import Floats
from mvmads.checks import expect
from mvmads.results.result import Result

BLUE, RED, GRAY = "#0072b2", "#d55e00", "#b4b9c0"
LITERAL: dict[str, Any] = {"parse_math": False, "usetex": False}  # or text between dollar signs becomes a formula

ABOVE: dict[str, Any] = {  # a legend that covers no data
    "loc": "lower left",
    "bbox_to_anchor": (0, 1),
    "frameon": False,
    "fontsize": "small",
    "borderaxespad": 0,
    "columnspacing": 0.8,
    "handletextpad": 0.3,
    "handlelength": 1.4,
}
WIDTH = 5.0  # inches: on a phone, 10-point text is then about 10 pixels high

_LARGEST = 1e100  # matplotlib overflows when it places ticks near the limits of a float
_MOST_SHAPES = 500


def axes_for(result: Result, ax: Axes | None) -> Axes:
    """Check the arguments of a plot, and open a figure if it was given no axes."""
    expect("result", result, Result, "a Result")
    expect("ax", ax, Axes | None, "matplotlib axes")
    if ax is None:
        from matplotlib import pyplot  # this chooses a backend, which the page does not need

        ax = pyplot.subplots(layout="constrained")[1]
    ax.spines[["top", "right"]].set_visible(False)
    return ax


def say(ax: Axes, message: str) -> Axes:
    """Put a message in place of a plot that has no data."""
    ax.text(0.5, 0.5, message, ha="center", va="center", transform=ax.transAxes)
    ax.set(xticks=[], yticks=[])
    return ax


def drawable(values: Any) -> Floats:
    return np.asarray(np.clip(values, -_LARGEST, _LARGEST), dtype=float)


def dots(ax: Axes, x: Any, y: Any, **style: Any) -> Any:
    """Draw markers. Many become one image, so that a vector file stays small."""
    return ax.plot(x, y, **{"linestyle": "", "marker": "o", "rasterized": len(x) > _MOST_SHAPES, **style})[0]


def count_evaluations(ax: Axes, result: Result) -> None:
    """Make the x axis run over the ids of the evaluations."""
    last = result.history[-1].id if result.history else 0
    ax.set_xlabel("Evaluation (id)")
    ax.set_xlim(-0.02 * last - 0.5 - bool(result._known), 1.02 * last + 1)
    ax.xaxis.set_major_locator(MaxNLocator(5, integer=True, steps=[1, 2, 5, 10]))
    ax.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))


def name_legend(legend: Legend, names: Sequence[str]) -> None:
    """Fill in a legend that was made with empty names: matplotlib would drop one that starts with an underscore."""
    for text, name in zip(legend.get_texts(), names, strict=True):
        text.set(text=name, **LITERAL)


def name_rows(ax: Axes, names: Sequence[str], notes: Sequence[str]) -> None:
    """Make the y axis a list, from the top down, with a name on the left of each row and a note on its right."""
    ax.set_yticks(range(len(names)), distinct(names, 26), **LITERAL)
    ax.set_ylim(len(names) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    ax.grid(axis="y", color="0.92")
    ax.set_axisbelow(True)
    for row, note in enumerate(notes):
        ax.text(1.03, row, note, transform=ax.get_yaxis_transform(), va="center", size="small", **LITERAL)


def distinct(names: Sequence[str], length: int) -> list[str]:
    """The names, shortened so that different ones stay different.

    Examples
    --------
    >>> distinct([f"stainless steel sheet, grade {grade}, cold rolled and annealed" for grade in (304, 316)], 26)
    ['… grade 304, cold rolled …', '… grade 316, cold rolled …']
    """
    alike = defaultdict[str, dict[str, None]](dict)
    for name in names:
        alike[shortened(name, length)][name] = None
    texts = {name: text for text, group in alike.items() for name in group}
    for group in (list(each) for each in alike.values() if len(each) > 1):
        shared = sum(1 for _ in takewhile(lambda letters: len(set(letters)) == 1, zip(*group, strict=False)))
        start = max(shared - length // 3, 0)
        cut = [shortened(f"…{name[start : start + length - 2]}…", length) for name in group]
        is_enough = len(set(cut)) == len(group)
        texts |= {name: cut[place] + f" ({place + 1})" * (not is_enough) for place, name in enumerate(group)}
    return [texts[name] for name in names]


def wrapped(text: str, width: int) -> str:
    """The title of an axis, on up to three lines."""
    return "\n".join(textwrap.wrap(shortened(text, 2 * width + 20), width))


def shortened(text: str, length: int) -> str:
    """One printable line of at most `length` characters. It keeps the end, in which long names often differ."""
    if len(text) > length:
        text = f"{text[: length - length // 3 - 1]}…{text[-(length // 3) :]}"
    return "".join(each if each.isprintable() else " " for each in text)
