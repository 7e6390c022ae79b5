"""Noticing that ``feasible=`` hides a structure in which the search is blind."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from mvmads.engine.axes import Axes
from mvmads.errors import MvmadsWarning
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point

DECLARE = (
    "Better designs may exist. Declare the rule in the space: values that add up as Repeat(total=) or Linear, values "
    "in order as Repeat(sorted_by=), an order as Permutation, a choice of several as Subset. An equality that only the "
    "objective can compute goes in Outcome(equalities=)"
)

_NUDGE = 1e-2  # of the first poll size
_BESIDE = 0.1
_FEWEST_REJECTED = 50


def pinned(axes: Axes, point: Point, allows: Callable[[Point], bool]) -> list[int]:
    """The continuous variables outside declared rules that may move neither up nor down by themselves."""
    values, found = np.array(point.values, dtype=float), []
    for column in np.flatnonzero(axes.continuous).tolist():
        change = _NUDGE * axes.first_size * (np.arange(len(values)) == column)
        nudged = (axes.point(point, axes.displaced(values, sign * change)) for sign in (1, -1))
        if column not in point.shape.declared.tied and not any(each != point and allows(each) for each in nudged):
            found.append(column)
    return found


def _held_by_steps(axes: Axes, point: Point, allows: Callable[[Point], bool]) -> list[int]:
    """The stepped variables outside declared rules that have a step on either side, and may take neither."""
    values, found = np.array(point.values, dtype=float), []
    for column in sorted(set(axes.stepped).difference(point.shape.declared.tied, point.shape.numeric_parents)):
        change = axes.step * (np.arange(len(values)) == column)
        if not any(map(allows, (axes.point(point, values + sign * change) for sign in (1, -1)))):
            found.append(column)
    return found


def warn_if_blind(
    axes_at: Callable[[Point], Axes], allows: Callable[[Point], bool], found: Sequence[Evaluation], rejected: int
) -> None:
    """Warn if the designs in `found` have stayed beside the first, or in a region with no width."""
    if rejected < max(_FEWEST_REJECTED, len(found)) or not found:
        return
    first = found[0]._point
    axes = axes_at(first)

    def is_beside(point: Point) -> bool:
        near = point.discrete == first.discrete
        return near and bool((np.abs(axes.apart(point.values, first.values)) <= _BESIDE * axes.first_size).all())

    def has_no_width(point: Point) -> bool:
        return sum(len(held(axes_at(point), point, allows)) for held in (pinned, _held_by_steps)) > 1

    has_stayed = all(is_beside(each._point) for each in found)
    looked_at = {each._point for each in (found[0], found[len(found) // 2], found[-1])}
    if has_stayed or all(map(has_no_width, looked_at)):
        message = f"`feasible` rejected {rejected:,} designs, nearly all that the search needed. {DECLARE}"
        warnings.warn(message, MvmadsWarning, stacklevel=2)
