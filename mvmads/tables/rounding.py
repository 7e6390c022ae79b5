"""Telling a design that misses a bound or a rule only because its numbers were rounded."""

import math
from collections.abc import Callable
from decimal import Decimal, InvalidOperation
from typing import Any

from mvmads.errors import OutOfBoundsError
from mvmads.space import Path, Point, Space
from mvmads.space.outside import has_repeats, outside_point
from mvmads.space.paths import value_at

_FEWEST_DIGITS = 3  # a shorter number is taken as it stands: 0.7 is no rounding of 2/3


def unrounded(space: Space, x: Any, name: str = "x") -> Point:
    """Read a design whose numbers may have come off an instrument, with the digits that it shows."""
    try:
        return space._point(x, name=name)
    except OutOfBoundsError:
        if (point := outside_point(space, x)) is None:
            raise
        values = tuple(each._nearest(value) for each, value in zip(point.shape.numerics, point.values, strict=True))
        if any(abs(new - old) > rounding(str(old)) for old, new in zip(point.values, values, strict=True)):
            raise
        point = space._read(point._replace(values=values).design(), name=name)
        return space._checked(onto_the_rules(space, point, lambda path: str(value_at(x, path))), name)


def onto_the_rules(space: Space, point: Point, text: Callable[[Path], str]) -> Point:
    """The nearest design that keeps the declared structure, if the rounding of each `text` accounts for the miss."""
    if space._keeps(point):
        return point
    structure, slots, paths = point.shape.declared, point.slots(), point.shape.slot_paths
    for rule in (each for each in structure.rows if each.miss(slots)):
        cells = {slot: rounding(text(paths[slot]), 2) for slot in rule.terms if slot >= 0}
        finest = min(filter(None, cells.values()), default=0.0)  # 0.5 beside 0.167 stands for 0.500
        if rule.miss(slots) > sum(abs(rule.terms[slot]) * max(each, finest) for slot, each in cells.items()):
            return point
    if has_repeats(point):
        return point
    repaired = space._repaired(point)
    return repaired if repaired and repaired.structure == point.structure else point


def rounding(text: str, fewest_digits: int = _FEWEST_DIGITS) -> float:
    """How far the number in a cell may be from the one that was rounded to it. A whole number is exact."""
    try:
        number = Decimal(text.replace(",", ".").replace("\u2212", "-").removeprefix("'"))
    except InvalidOperation:
        return 0.0
    _, digits, exponent = number.as_tuple()
    if not isinstance(exponent, int) or exponent == 0 or len(digits) < fewest_digits or abs(exponent) > 300:
        return 0.0
    return 0.5 * 10.0**exponent + 4 * math.ulp(float(number))  # pandas' fast parser can miss the last bits
