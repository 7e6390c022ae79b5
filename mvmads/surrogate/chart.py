"""The coordinates in which local models are fitted."""

from collections.abc import Iterator
from dataclasses import fields, replace
from functools import lru_cache

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.engine.axes import Axes
from mvmads.engine.cone import Rules
from mvmads.space import Point, Real, Shape
from mvmads.space.region import Region
from mvmads.surrogate.label_axes import LabelAxes, label_axes


def chart_size(shape: Shape) -> int:
    return len(shape.numerics) + sum(each.count for each in label_axes(shape).values())


def kin(point: Point) -> tuple[Shape, tuple[int, ...]]:
    """What designs must share to lie in one chart."""
    if not (charted := label_axes(point.shape)):
        return point.structure
    return point.shape, tuple(label for place, label in enumerate(point.labels) if place not in charted)


class Chart:
    """The numbers of a design, followed by the coordinates of its ordered labels and its rows of catalogs.

    Attributes
    ----------
    axes, vector
        The bounds and scales of all these, and their values at `center`. A label's step is the one at `center`.
    labels
        The axes of those labels, by their places.
    """

    def __init__(self, axes: Axes, center: Point, labels: dict[int, LabelAxes] | None = None) -> None:
        self.center, self.labels = center, labels or label_axes(center.shape)
        self.axes = self._number_axes = axes
        if self.labels:
            gaps = [each.gap(center.labels[place]) for place, each in self.labels.items() for _ in range(each.count)]
            self.axes = replace(_joined(axes, (*self.labels.values(),)), step=np.append(axes.step, gaps))
        self.vector = self.vector_of(center)

    def vector_of(self, point: Point) -> Floats:
        if not self.labels:
            return np.array(point.values, dtype=float)
        return np.concatenate([point.values, *(each.coordinates[point.labels[at]] for at, each in self.labels.items())])

    def vectors(self, values: Floats, labels: Ints) -> Floats:
        """Those of designs that have the center's shape, from rows of their numbers and of their labels."""
        return np.hstack([values, *(each.coordinates[labels[:, place]] for place, each in self.labels.items())])

    def parts(self) -> Iterator[tuple[int, LabelAxes, slice]]:
        """The place, the axes and the columns of each label."""
        start = len(self.center.values)
        for place, each in self.labels.items():
            yield place, each, slice(start, start := start + each.count)

    def point(self, vector: Floats) -> Point:
        """The design at `vector`, put within its bounds and on its steps, with the nearest labels."""
        point = self._number_axes.point(self.center, vector[: len(self.center.values)])
        if not self.labels:
            return point
        labels, has_moved = list(point.labels), np.abs(vector - self.vector) > 1e-12
        for place, each, columns in self.parts():
            if has_moved[columns].any():  # another row may have the same attributes
                labels[place] = int(each.rounded(vector[None, columns])[0])
        return point._replace(labels=tuple(labels))

    def rules(self, columns: Ints) -> Rules | None:
        """The declared rules on steps of `columns`, in first poll sizes. On a log scale they hold to first order."""
        center, unit = self.center, self.axes.first_size[columns]
        if not self.labels:
            return Rules.at(self.axes, center, columns, unit)
        if center.shape.region is None and not center.shape.sums_labels:
            return None
        rows = [row for row in center.shape.declared.rows if row.grids or min(row.terms, default=-1) >= 0]
        slots = center.slots()
        region = Region(rows, [*range(len(center.values)), *range(-len(center.labels), 0)])
        slopes = [region.matrix[:, : len(center.values)] * np.where(self._number_axes.log, center.values, 1.0)]
        for place, each in self.labels.items():
            slopes += [region.matrix[:, [~place]] * each.slope(center.labels[place])] * each.count
        return Rules.of(np.hstack(slopes)[:, columns] * unit, np.array([row.total(slots) for row in rows]), region)


@lru_cache(maxsize=64)
def _joined(axes: Axes, labels: tuple[LabelAxes, ...]) -> Axes:
    variables = [Real(0, 1, scale=each.first_size) for each in labels for _ in range(each.count)]
    more = Axes.of(variables, [0] * len(variables))
    names = [each.name for each in fields(Axes) if each.name != "variables"]
    arrays = {name: np.append(getattr(axes, name), getattr(more, name)) for name in names}
    return Axes(variables=[*axes.variables, *variables], **arrays)
