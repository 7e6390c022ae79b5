"""Noticing that ``feasible=`` hides a structure in which the search is blind."""

import warnings
from collections.abc import Callable, Sequence

import numpy as np

from mvmads.engine.axes import Axes
from mvmads.errors import MvmadsWarning
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point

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

    has_stayed = all(is_beside(each._point) for each in found)
    looked_at = {each._point for each in (found[0], found[len(found) // 2], found[-1])}
    if has_stayed or all(len(pinned(axes_at(point), point, allows)) > 1 for point in looked_at):
        message = (
            f"`feasible` rejected {rejected:,} designs, nearly all that the search needed, so better ones may exist. "
            "Declare its rule in the space: values that add up as Repeat(total=) or Linear, values in order as "
            "Repeat(sorted_by=), an order as Permutation, a choice of several as Subset. An equality that only the "
            "objective can compute goes in Outcome(equalities=)"
        )
        warnings.warn(message, MvmadsWarning, stacklevel=2)
