"""The bounds that rules put on variables which have none of their own."""

import math
from functools import lru_cache
from typing import TypeAlias

import numpy as np

from mvmads.space.point import Point
from mvmads.space.region import Block
from mvmads.space.structure import Structure

Extent: TypeAlias = dict[int, tuple[float, float]]

_MOST_OPEN_SIDES = 64  # each takes a linear program


def extent(point: Point) -> Extent | None:
    """Finite bounds on each slot, for the designs that have the shape and the parents of `point`, if there are any."""
    return _extent(point.shape.declared, point)


@lru_cache(maxsize=64)
def _extent(structure: Structure, point: Point) -> Extent | None:
    """Points of two spaces may be equal, so the structure is part of the cache's key."""
    slots = point.slots()
    bounds = {
        slot: (slots[slot],) * 2 if slot in point.shape.parents else (each.low, each._last())
        for slot in range(-len(point.labels), len(point.values))
        for each in [structure.numbers[slot]]
    }
    open_sides = [slot for slot, ends in bounds.items() for end in ends if math.isinf(end)]
    if len(open_sides) > _MOST_OPEN_SIDES or not structure.tied.issuperset(open_sides):
        return None
    for block in structure.blocks if open_sides else ():
        for slot in set(open_sides).intersection(block.columns):
            low, high = _least(block, bounds, slot, 1), -_least(block, bounds, slot, -1)
            if low == -math.inf or high == math.inf:
                return None
            low, high = (low, high) if math.isfinite(low) and math.isfinite(high) else (0, 0)  # no design at all
            bounds[slot] = structure.numbers[slot]._nearest(low), structure.numbers[slot]._nearest(high)
    return bounds


def _least(block: Block, bounds: Extent, slot: int, sign: int) -> float:
    """The minimum of ``sign * value``: infinite if the rows conflict, and minus that if the solver finds no bound."""
    from scipy.optimize import Bounds, LinearConstraint, milp  # slow to import

    ends = (block.read({column: bounds[column][side] for column in block.columns}) for side in (0, 1))
    found = milp(
        sign * np.equal(block.columns, slot),
        constraints=LinearConstraint(block.matrix, block.low, block.high),
        bounds=Bounds(*np.sort(list(ends), axis=0)),
        options={"presolve": False},  # which would only say "infeasible or unbounded"
    )
    return float(found.fun) if found.status == 0 else math.inf if found.status == 2 else -math.inf
