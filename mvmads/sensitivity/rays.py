"""The ways in which one value of a design can move, as far as the bounds and the rules let it."""

import math
from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats, Mask
from mvmads.sensitivity.constraints import rule_name
from mvmads.space import Point
from mvmads.space.labels import heading

_TINY = 1e-9


class Ray(NamedTuple):
    """The designs ``center + distance * direction``, up to `room`, where `obstacle` ends them.

    The distance is the change of the value in `column`, whose `step` may be 0, and whose range is `span`.
    """

    direction: Floats
    room: float
    obstacle: str
    column: int
    step: float
    span: float
    is_periodic: bool

    def at(self, center: Point, distance: float) -> Point:
        pairs = zip(center.shape.numerics, (center.values + distance * self.direction).tolist(), strict=True)
        return center._replace(values=tuple(variable._nearest(value) for variable, value in pairs))


def free_columns(center: Point) -> list[int]:
    return [column for column, variable in enumerate(center.shape.numerics) if variable.low < variable.high]


def ray(center: Point, column: int, side: int) -> Ray:
    """Move one value up or down. In a fixed total, the other reals share the difference as far as they have room."""
    shape, values = center.shape, np.array(center.values, dtype=float)
    variable, value = shape.numerics[column], center.values[column]
    span = max(variable._span(value), abs(value) * math.isinf(variable.high - variable.low))
    moved = column, variable.step or 0, span, variable.periodic
    rows, matrix = (region.rows, region.matrix) if (region := center.region) else ([], np.zeros((0, len(values))))
    fixed = [place for place, row in enumerate(rows) if row.low == row.high]
    below = values - [-math.inf if each.periodic else each.low for each in shape.numerics]
    above = [math.inf if each.periodic else each._last() for each in shape.numerics] - values
    direction = side * (np.arange(len(values)) == column).astype(float)
    if tied := [place for place in fixed if matrix[place, column]]:
        spans = np.array([each._span(value) for each, value in zip(shape.numerics, values, strict=True)])
        is_real = np.array([each.step is None for each in shape.numerics])
        balanced = _balanced(direction, matrix[fixed], is_real, below <= 1e-6 * spans, above <= 1e-6 * spans)
        if balanced is None:
            return Ray(direction, 0.0, rule_name(rows[tied[0]], shape), *moved)
        direction = balanced
    stops = []
    for each in sorted(np.flatnonzero(direction), key=lambda each: each != column):
        bound = "its bound" if each == column else f"the bound of {heading(shape.numeric_paths[each])}"
        stops.append(((above if direction[each] > 0 else below)[each] / abs(direction[each]), bound))
    for place, row in enumerate(rows):
        if place not in fixed and abs(rate := matrix[place] @ direction) > _TINY * np.abs(matrix[place]).max():
            stops.append(
                (((row.high if rate > 0 else row.low) - row.total(center.values)) / rate, rule_name(row, shape))
            )
    if variable.periodic:
        stops.append(((variable.high - variable.low) / 2, "half a turn"))
    room, obstacle = min(stops, key=lambda stop: stop[0])
    return Ray(direction, max(float(room), 0.0), obstacle, *moved)


def _balanced(direction: Floats, matrix: Floats, free: Mask, at_low: Mask, at_high: Mask) -> Floats | None:
    """`direction` with the least change of the `free` values that keeps ``matrix @ direction`` at 0."""
    free = free & (direction == 0)
    while free.any():
        moved = direction.copy()
        moved[free] = np.linalg.lstsq(matrix[:, free], -matrix @ direction, rcond=None)[0]
        moved[np.abs(moved) < _TINY] = 0
        if np.abs(matrix @ moved).max() > _TINY * np.abs(matrix).max():
            break
        if not (stuck := free & ((at_low & (moved < 0)) | (at_high & (moved > 0)))).any():
            return moved
        free = free & ~stuck
    return None
