"""Designs of any shape as rows of one table."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats, Ints, Mask
from mvmads.engine.axes import Axes
from mvmads.space import Path, Point, Shape

_RANGE = 10  # first poll sizes between two bounds
_NARROWEST = 0.03  # of the widest reach


class Rows(NamedTuple):
    """The numbers and the labels of some designs. The last label stands for the shape."""

    numbers: Floats
    labels: Ints

    def at(self, places: Ints | Mask) -> "Rows":
        return Rows(self.numbers[places], self.labels[places])


class Layout:
    """A column for each variable of `points`, scaled so that those in the `core` have a mean of 0 and a spread of 1.

    A periodic number has two columns, and an ordered label counts as a number too. An inactive number is 0.

    Attributes
    ----------
    numbers, labels
        The columns, by name.
    spread
        What a unit of each number is, in first poll sizes.
    """

    def __init__(self, points: Sequence[Point], core: Mask) -> None:
        self.numbers: dict[Hashable, int] = {}
        self.labels: dict[Path, int] = {}
        self._units: dict[Path, float] = {}
        self._shapes: dict[Shape, int] = {}
        self._parts: dict[Shape, tuple[Axes, Floats, list[int], Ints, Ints]] = {}
        for point in points:
            if point.shape not in self._shapes:
                self._shapes[point.shape] = len(self._shapes)
                self._admit(point)
        self._middle, self.spread = np.zeros(len(self.numbers)), np.ones(len(self.numbers))
        numbers = np.ma.masked_invalid(self.rows(points, inactive=np.nan).numbers)
        self._middle = numbers[core].mean(axis=0).filled(numbers.mean(axis=0).data)
        spread = numbers[core].std(axis=0).filled(0.0)
        widest = spread.max(initial=0.0)
        self.spread = np.where(spread > 1e-9 * widest + 1e-14, np.maximum(spread, _NARROWEST * widest), 1.0)

    def rows(self, points: Sequence[Point], inactive: float = 0.0) -> Rows:
        rows = Rows(np.zeros((len(points), len(self.numbers))), np.zeros((len(points), len(self.labels) + 1), int))
        groups: dict[Shape, list[int]] = {}
        for place, point in enumerate(points):
            groups.setdefault(point.shape, []).append(place)
        for places in groups.values():
            values = np.array([points[place].values for place in places], dtype=float)
            labels = np.array([points[place].labels for place in places], dtype=int)
            rows.numbers[places], rows.labels[places] = self._rows(points[places[0]], values, labels, inactive)
        return rows

    def varied(self, point: Point, values: Floats) -> Rows:
        """The rows of `point` with each row of `values` as its numbers, which need not be on their steps."""
        return self._rows(point, values, np.tile(np.array(point.labels, dtype=int), (len(values), 1)), 0.0)

    def reach(self, point: Point) -> Floats:
        """How far the core extends along each number of `point`, in its coordinates."""
        _, units, _, columns, _ = self._part(point)
        reach: Floats = units * np.append(self.spread, 1.0)[columns[: len(units)]]
        return reach

    def _admit(self, point: Point) -> None:
        axes = Axes.of(point.shape.numerics, point.values)
        for path, unit in zip(point.shape.numeric_paths, axes.first_size.tolist(), strict=True):
            self._units.setdefault(path, unit)
        for name in _names(point.shape, axes):
            self.numbers.setdefault(name, len(self.numbers))
        for path in point.shape.label_paths:
            self.labels.setdefault(path, len(self.labels))

    def _part(self, point: Point) -> tuple[Axes, Floats, list[int], Ints, Ints]:
        """A shape's axes, units and ordered labels, and the columns of its numbers and labels: -1 if there is none."""
        if (shape := point.shape) not in self._parts:
            axes = Axes.of(shape.numerics, point.values)
            units = [self._units.get(*pair) for pair in zip(shape.numeric_paths, axes.first_size, strict=True)]
            numbers = [self.numbers.get(name, -1) for name in _names(shape, axes)]
            labels = [self.labels.get(path, -1) for path in shape.label_paths]
            columns = np.array(numbers, dtype=int), np.array(labels, dtype=int)
            self._parts[shape] = axes, np.array(units, dtype=float), _ordered(shape), *columns
        return self._parts[shape]

    def _rows(self, point: Point, values: Floats, labels: Ints, inactive: float) -> Rows:
        axes, units, ordered, number_columns, label_columns = self._part(point)
        own = axes.coordinates(values) / units
        if axes.periodic:
            radius = (axes.period / units)[axes.periodic] / (2 * np.pi)
            angles = own[:, axes.periodic] / radius
            own[:, axes.periodic] = radius * np.sin(angles)
            own = np.hstack([own, radius * np.cos(angles)])
        if ordered:
            sizes = [len(point.shape.categoricals[place].choices) for place in ordered]
            own = np.hstack([own, _RANGE * labels[:, ordered] / sizes])
        numbers = np.full((len(values), len(self.numbers)), inactive)
        columns = number_columns[number_columns >= 0]
        numbers[:, columns] = (own[:, number_columns >= 0] - self._middle[columns]) / self.spread[columns]
        codes = np.full((len(values), len(self.labels) + 1), -1)
        codes[:, label_columns] = labels
        codes[:, -1] = self._shapes.setdefault(point.shape, len(self._shapes))
        return Rows(np.clip(numbers, -1e4, 1e4), codes)


def _ordered(shape: Shape) -> list[int]:
    return [place for place, each in enumerate(shape.categoricals) if each.ordered and len(each.choices) > 2]


def _names(shape: Shape, axes: Axes) -> list[Hashable]:
    cosines = [(shape.numeric_paths[column], "cosine") for column in axes.periodic]
    return [*shape.numeric_paths, *cosines, *(shape.label_paths[place] for place in _ordered(shape))]
