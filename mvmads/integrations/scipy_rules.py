"""SciPy's linear constraints, as declared rules."""

import math
from collections.abc import Mapping
from contextlib import suppress

import numpy as np
from scipy import linalg

from mvmads.arrays import Floats
from mvmads.errors import SpaceError
from mvmads.space import Linear, Numeric, Space

_MARGIN = 1e-13  # share of a row's size, so that rounding leaves a design on a boundary inside it


def ruled(variables: Mapping[str, Numeric], matrix: Floats, low: Floats, high: Floats) -> Space:
    """The space in which ``low <= matrix @ x <= high``, or else the whole space.

    That is when the rows are too many or in conflict. They remain constraints of the objective, so the run then ends
    at the least infeasible point, as SciPy's methods do.
    """
    is_rule = matrix.any(axis=1) & (np.isfinite(low) | np.isfinite(high))
    equalities = np.flatnonzero(is_rule & (low == high))
    is_rule[equalities] = False
    is_rule[equalities[_independent(matrix[equalities])]] = True
    rows = zip(matrix[is_rule], low[is_rule], high[is_rule], strict=True)
    with suppress(SpaceError):
        return Space(variables, rules=(_rule(variables, *row) for row in rows))
    return Space(variables)


def _independent(rows: Floats) -> list[int]:
    if not len(rows):
        return []
    triangle, order = linalg.qr((rows / abs(rows).max(axis=1, keepdims=True)).T, mode="r", pivoting=True)
    return [int(place) for place, size in zip(order, np.diag(triangle), strict=False) if abs(size) > 1e-12]


def _rule(variables: Mapping[str, Numeric], row: Floats, low: float, high: float) -> Linear:
    terms = {name: float(each) for name, each in zip(variables, row, strict=True) if each}
    size = max([abs(row).sum(), *(abs(end) for end in (low, high) if math.isfinite(end))])
    is_exact = all(variables[name].step for name in terms)
    margin = 0.0 if is_exact or low == high else min(_MARGIN * size, (high - low) / 4)
    return Linear(terms, low=low + margin, high=high - margin)
