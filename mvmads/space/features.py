"""The attributes of labels as coordinates, in which labels that are near each other are expected to behave alike."""

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from itertools import islice
from typing import Any

import numpy as np

from mvmads.arrays import Floats
from mvmads.checks import is_number
from mvmads.limits import MAX_CELLS, MAX_COLUMNS

MOST_COORDINATES = 12
_BLOCK = 512  # columns that are compared with the others at once
_MOST_LEAVES = 256
_MOST_LEVELS = 8  # of one text column
_REPEATS = 0.9995  # the correlation at which a column is another in other units, as a table rounds them
_CROWDED = 0.5  # the unevenness at which a few outliers have squeezed the other values together


def unevenness(values: Floats) -> float:
    """How far sorted, distinct values are from equal spacing: the Kolmogorov distance, from 0 to 1."""
    return float(np.abs(_unit(values) - np.linspace(0, 1, len(values))).max())


def suggests_log(values: Floats) -> bool:
    """Whether sorted, distinct values are more evenly spaced by ratio than by difference."""
    return bool(len(values) > 2 and values[0] > 0 and unevenness(np.log(values)) < unevenness(values))


def features(columns: Iterable[Sequence[Any]], rows: int) -> Floats:
    """The columns of a table as numbers from 0 to 1, without those that are constant or repeat another."""
    encoded = (each.astype(np.float32) for column in columns for each in _encoded(column))
    found = list(islice(encoded, min(2 * MAX_COLUMNS, 2 * MAX_CELLS // rows)))  # text can give several to a column
    if not found:
        return np.zeros((rows, 0), dtype=np.float32)
    table = np.array(found)
    standard = table - table.mean(axis=1, keepdims=True)
    standard /= np.linalg.norm(standard, axis=1, keepdims=True)
    repeats = [
        np.tril(np.abs(standard[start : start + _BLOCK] @ standard[: start + _BLOCK].T) >= _REPEATS, start - 1).any(1)
        for start in range(0, len(table), _BLOCK)
    ]
    return np.asarray(table[~np.concatenate(repeats)].T)


def reduced(table: Floats) -> Floats:
    """The features themselves if they are few, and otherwise their first principal components.

    Components share one scale, on which the widest spans 0 to 1, so that they keep the distances between rows.
    """
    if table.shape[1] <= MOST_COORDINATES:
        return table.astype(float)
    centered = table - table.mean(axis=0)
    is_tall = len(table) > table.shape[1]
    variances, axes = np.linalg.eigh((centered.T @ centered if is_tall else centered @ centered.T).astype(float))
    kept = np.flatnonzero(variances > 1e-5 * variances[-1])[::-1][:MOST_COORDINATES]
    components = centered @ axes[:, kept] if is_tall else axes[:, kept] * np.sqrt(variances[kept])
    components -= components.min(axis=0)
    return np.asarray(components / components.max())


def by_halving(table: Floats) -> list[int]:
    """The rows in the order of the leaves of a k-d tree, which halves them again and again along the widest column."""
    order, waiting = np.arange(len(table)), [(0, len(table))]
    while waiting:
        start, stop = waiting.pop()
        part = table[order[start:stop]]
        order[start:stop] = order[start:stop][part[:, part.var(axis=0).argmax()].argsort()]
        if stop - start > max(len(table) / _MOST_LEAVES, 3):
            waiting += [(start, (start + stop) // 2), ((start + stop) // 2, stop)]
    return [int(row) for row in order]


def _encoded(column: Sequence[Any]) -> Iterator[Floats]:
    """One feature for a column of numbers, and one for each common label of a column of text."""
    kinds = {type(cell): cell for cell in column}.values()
    if all(cell is None or is_number(cell) or isinstance(cell, bool | np.bool_) for cell in kinds):
        yield from _scaled(np.array(column, dtype=float))
        return
    labels = np.array([cell if isinstance(cell, str) else repr(cell) for cell in column], dtype=object)
    common = sorted(Counter(labels).items(), key=lambda each: (-each[1], each[0]))[:_MOST_LEVELS]
    for label, count in common:
        if 1 < count < len(labels):  # the models know each row's identity already
            yield (labels == label).astype(float)


def _scaled(cells: Floats) -> Iterator[Floats]:
    """On a log scale if that is more even, and partly by rank if there are outliers. An empty cell gets the median."""
    is_known = np.isfinite(cells)
    values, places = np.unique(cells[is_known], return_inverse=True)
    if len(values) < 2 or values[-1] / 2 - values[0] / 2 <= 1e-12 * abs(values[0]):
        if len(values) and not is_known.all():  # a mark in some rows only
            yield is_known.astype(float)
        return
    values = _unit(np.log(values) if suggests_log(values) else values)
    if unevenness(values) > _CROWDED:
        values = (values + np.linspace(0, 1, len(values))) / 2
    feature = np.where(np.isinf(cells), cells > 0, np.median(values[places]))
    feature[is_known] = values[places]
    yield feature


def _unit(values: Floats) -> Floats:
    halves = values / 2  # their difference cannot overflow
    return np.asarray((halves - halves[0]) / ((halves[-1] - halves[0]) or 1.0))
