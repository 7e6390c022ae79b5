"""Finding the equalities that are written as inequalities. They leave a set with no volume, which no poll lands on."""

from collections import Counter
from collections.abc import Callable, Iterable
from typing import TypeAlias

import numpy as np
from scipy import optimize

from mvmads.arrays import Floats

Rows: TypeAlias = tuple[Floats, Floats, Floats]  # the values, and the lower and upper side of each

_ROUNDING = 1e-12


def tight_sides(matrix: Floats, low: Floats, high: Floats, floor: Floats, ceiling: Floats) -> tuple[Floats, Floats]:
    """`low` and `high`, made equal in each row that no x within the bounds and the other rows keeps with room to spare.

    A linear program maximizes the least slack. If that is 0, the rows with a positive multiplier are such rows.
    """
    low, high, sizes = low.copy(), high.copy(), abs(matrix).sum(axis=1)
    while True:
        is_open, is_equal = (low < high) & (sizes > 0), (low == high) & np.isfinite(low)
        upper, lower = (np.flatnonzero(is_open & np.isfinite(side)) for side in (high, low))
        rows, ends = np.r_[upper, lower], np.r_[high[upper], low[lower]]
        if not len(rows):
            return low, high
        weights = np.r_[np.ones(len(upper)), -np.ones(len(lower))] / sizes[rows]
        found = optimize.linprog(
            np.r_[np.zeros(len(floor)), -1],
            np.c_[matrix[rows] * weights[:, None], np.ones(len(rows))],
            ends * weights,
            np.c_[matrix[is_equal], np.zeros(is_equal.sum())],
            low[is_equal],
            np.c_[np.r_[floor, -np.inf], np.r_[ceiling, 1]],
        )
        is_tight = found.ineqlin.marginals < -1e-9 if found.status == 0 else np.zeros(len(rows), bool)
        if not is_tight.any() or abs(found.fun) > _ROUNDING * abs(ends * weights)[is_tight].max():
            return low, high
        low[rows[is_tight]] = high[rows[is_tight]] = ends[is_tight]


def paired_sides(
    rows: Callable[[Floats], Rows], start: Floats, others: Iterable[Floats]
) -> tuple[Floats, Floats] | None:
    """The sides, made equal in each row that is the negative of another wherever it was tried, if there are such rows.

    The functions may be slow, so the `others` are tried only if two rows look so at `start`.
    """
    values, low, high = rows(start)
    upper, lower = (np.flatnonzero((low < high) & np.isfinite(side)) for side in (high, low))
    places, ends = np.r_[upper, lower], np.r_[high[upper], low[lower]]
    signs = np.r_[np.ones(len(upper)), -np.ones(len(lower))]
    excesses = [signs * (values[places] - ends)]
    if not _opposed(np.array(excesses)):
        return None
    excesses += [signs * (rows(x)[0][places] - ends) for x in others]
    if not (paired := [each for each in _opposed(np.array(excesses)) if any(row[each] for row in excesses)]):
        return None
    low[places[paired]] = high[places[paired]] = ends[paired]
    return low, high


def _opposed(excesses: Floats) -> list[int]:
    """The columns that are the negative of another, to ten digits."""
    columns = [tuple(float(f"{value:.9e}") for value in column) for column in excesses.T]
    counts = Counter(columns)
    negatives = (tuple(-value for value in column) for column in columns)
    return [place for place, each in enumerate(negatives) if counts[each] > (each == columns[place])]
