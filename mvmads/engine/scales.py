"""Finding the first poll size of a variable whose start or bounds may mislead.

A start such as 1e-17 may stand for 0, and a bound such as 1e20 for no bound. Either may also be meant as it is. Only
the objective can tell: at the right size, a step changes its outputs noticeably.
"""

import math
from collections.abc import Iterator

from mvmads.engine.axes import first_poll_size, near_bounds
from mvmads.engine.run import Run
from mvmads.engine.violation import limits
from mvmads.results.evaluation import Evaluation
from mvmads.space import Numeric, Point
from mvmads.space.paths import family

_TINY = 1e-4  # a first poll size below this is in doubt, if it comes from the start alone
_HUGE = 1e9  # and so is the middle of a range past this, if the range reaches down to ordinary numbers
_NOTICEABLE = 1e-3  # share of an output. Sizes rise by its inverse, so no step changes an output out of all proportion
_MOST_SIZES = 8


def modest(run: Run, middle: Point) -> Point:
    """`middle`, with a value of order one for each variable that a huge bound has put far from that."""
    values = list(middle.values)
    for column, variable in enumerate(middle.shape.numerics):
        if abs(values[column]) > _HUGE and _is_bounded(variable):
            ordinary = variable._nearest(math.copysign(1.0, values[column]))
            values[column] = ordinary if len(near_bounds(variable, ordinary)) < 2 else values[column]
    point = middle._replace(values=tuple(values))
    return middle if point == middle else run.neighborhood.settled(middle, point) or middle


def probes(run: Run, start: Evaluation) -> Iterator[list[Point]]:
    """Steps of rising size from `start`, to be evaluated list by list. Each variable keeps the first that is felt."""
    center = start._point
    paths, variables, values = center.shape.numeric_paths, center.shape.numerics, center.values
    firsts = {family(path): column for column, path in reversed(list(enumerate(paths)))}  # list items share a size
    pretended = {column: values[column] for column in sorted(firsts.values()) if _is_in_doubt(center, column)}
    for turn in range(1, _MOST_SIZES + 1):
        sizes = {column: first_poll_size(variables[column], value) for column, value in pretended.items()}
        steps = {column: _step(run, center, column, size) for column, size in sizes.items()}
        if points := [point for point in steps.values() if point]:
            yield points
        for column, size in sizes.items():
            variable, value, effect = variables[column], values[column], _effect(run, start, steps[column])
            is_last = turn == _MOST_SIZES or not _may_grow(variable, pretended[column])
            if effect < _NOTICEABLE and not is_last:
                larger = size / _NOTICEABLE if effect or size >= _TINY else 1.0
                pretended[column] = _start_for(variable, value, min(larger, 1.0) if size < _TINY else larger)
                continue
            ordinary = _start_for(variable, value, 1.0) if first_poll_size(variable, value) < _TINY else value
            last = pretended.pop(column)
            run.subspaces.rescale(paths[column], last if effect else ordinary)


def _is_in_doubt(center: Point, column: int) -> bool:
    variable = center.shape.numerics[column]
    return not getattr(variable, "scale", None) and not variable.log and _may_grow(variable, center.values[column])


def _may_grow(variable: Numeric, start: float) -> bool:
    """Whether the poll size from `start` is tiny, or is below the one that a finite range gives."""
    return len(near_bounds(variable, start)) < 2 and (_is_bounded(variable) or first_poll_size(variable, start) < _TINY)


def _start_for(variable: Numeric, value: float, size: float) -> float:
    """The start that gives a first poll size of about `size`, unless it is so large that the range decides."""
    return value + 10 * size * _roomier_side(variable, value)


def _step(run: Run, center: Point, column: int, size: float) -> Point | None:
    """The design one step from `center`, if that is allowed on either side."""
    variable, value = center.shape.numerics[column], center.values[column]
    step = max(size, variable.step or 0) * _roomier_side(variable, value)
    for moved in (variable._nearest(value + step), variable._nearest(value - step)):
        values = (*center.values[:column], moved, *center.values[column + 1 :])
        point = run.neighborhood.settled(center, center._replace(values=values), [column])
        if point and (point := run.subspaces.confined(point, center)) != center and run.allows(point):
            return point
    return None


def _effect(run: Run, start: Evaluation, step: Point | None) -> float:
    """The largest share by which a step has changed an output. One with no such outputs calls for no larger step."""
    if step is None:
        return 0.0
    if (after := run.cache.get(step)) is None or after.error:
        return math.inf
    old, new = ([*each._losses, *(value for _, value in limits(each))] for each in (start, after))
    if len(old) != len(new):
        return math.inf
    changed = [(one, other) for one, other in zip(old, new, strict=True) if one != other]
    return max((abs(other / one - 1) if 0 < abs(one) < math.inf else math.inf for one, other in changed), default=0.0)


def _is_bounded(variable: Numeric) -> bool:
    return math.isfinite(variable.high - variable.low)


def _roomier_side(variable: Numeric, value: float) -> int:
    return -1 if variable.high - value < value - variable.low else 1
