"""Designs of any shape as vectors, so that they have a distance."""

import math
from collections.abc import Hashable, Sequence

import numpy as np

from mvmads.arrays import Floats
from mvmads.engine.axes import Axes
from mvmads.space import Point

_SPAN = 10  # first poll sizes in the range of a variable
_LABEL = 0.5  # the coordinate of a label that is chosen
_PRESENT = 0.5  # and that of a number that exists
_FARTHEST = 1e6


class Embedding:
    """Gives each number and each label a column when it is first seen. A shorter vector has 0 in the later ones."""

    def __init__(self) -> None:
        self._columns: dict[Hashable, int] = {}
        self._origins: dict[Hashable, float] = {}

    def __call__(self, point: Point, axes: Axes) -> Floats:
        shape, entries = point.shape, dict[Hashable, float]()
        numbers = (shape.numeric_paths, axes.coordinates(point.values).tolist(), axes.first_size, axes.period)
        for path, value, size, period in zip(*numbers, strict=True):
            entries[path, "present"] = _PRESENT
            if period:
                angle, radius = 2 * math.pi * value / period, period / (2 * math.pi * _SPAN * size)
                entries[path, "cos"], entries[path, "sin"] = radius * math.cos(angle), radius * math.sin(angle)
            else:
                entries[path] = (value - self._origins.setdefault(path, value)) / (_SPAN * size)
        for path, variable, label in zip(shape.label_paths, shape.categoricals, point.labels, strict=True):
            if variable.ordered:
                entries[path, "present"], entries[path] = _PRESENT, label / len(variable.choices)
            else:
                entries[path, label] = _LABEL
        columns = [self._columns.setdefault(key, len(self._columns)) for key in entries]
        vector = np.zeros(len(self._columns))
        vector[columns] = list(entries.values())
        return np.clip(vector, -_FARTHEST, _FARTHEST)


def stacked(vectors: Sequence[Floats]) -> Floats:
    rows = np.zeros((len(vectors), max(map(len, vectors), default=0)))
    for row, vector in zip(rows, vectors, strict=True):
        row[: len(vector)] = vector
    return rows


def distances(rows: Floats, others: Floats) -> Floats:
    """From each of `rows` to each of `others`."""
    from scipy.spatial.distance import cdist

    width = min(rows.shape[1], others.shape[1])
    squares: Floats = cdist(rows[:, :width], others[:, :width], "sqeuclidean")
    if rows.shape[1] != others.shape[1]:
        squares += (rows[:, width:] ** 2).sum(axis=1)[:, None] + (others[:, width:] ** 2).sum(axis=1)
    return np.sqrt(squares)
