"""Designs that a space could have had with wider bounds and fewer rules. They can inform a model."""

from contextlib import suppress
from typing import Any

from mvmads.checks import is_number
from mvmads.errors import SpaceError
from mvmads.limits import MAX_REAL
from mvmads.space.categorical import Categorical
from mvmads.space.numeric import Numeric
from mvmads.space.paths import Path, value_at
from mvmads.space.point import Point
from mvmads.space.reading import Fill
from mvmads.space.repeat import Repeat, Variable
from mvmads.space.space import Space


def outside_point(space: Space, x: Any, fill: Fill | None = None) -> Point | None:
    """`x` with its numbers as they are, or None if its variables, a label or a length are foreign to `space`."""

    def code(path: Path, variable: Variable) -> Any:
        try:
            value = value_at(x, path)
        except LookupError:
            if fill is None:
                raise
            return fill(path, variable)
        if isinstance(variable, Repeat):
            return len(value)
        return variable._read(value) if isinstance(variable, Categorical) else outside_number(variable, value)

    with suppress(SpaceError, LookupError, TypeError):
        point = space._read({}, fill=code)
        return None if has_repeats(point) or space.keys().isdisjoint(x) else point
    return None


def has_repeats(point: Point) -> bool:
    """Whether items that must differ are equal, so that it is no order or subset at all."""
    structure, slots = point.shape.declared, point.slots()
    return any(next(structure.clashes(each, slots), None) for each in structure.distinct)


def outside_number(variable: Numeric, value: Any) -> float:
    """A number that has a place on the variable's scale, whatever its bounds and its step."""
    if not (is_number(value) and abs(value) <= MAX_REAL) or (variable.log and value <= 0):
        raise SpaceError("not on the scale of its variable")
    with suppress(SpaceError):
        return variable._read(value)
    return float(value)


def nearest_inside(space: Space, point: Point) -> Point | None:
    """The nearest design that keeps the bounds and the rules, unless that has other variables."""
    values = tuple(variable._nearest(value) for variable, value in zip(point.shape.numerics, point.values, strict=True))
    with suppress(SpaceError):
        return space._repaired(space._read(point._replace(values=values).design()))
    return None
