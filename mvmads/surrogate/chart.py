"""The coordinates in which local models are fitted."""

from dataclasses import fields
from functools import lru_cache

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.engine.axes import Axes
from mvmads.engine.cone import Rules
from mvmads.space import Integer, Point, Shape


@lru_cache(maxsize=1024)
def _catalogs(shape: Shape, identity: int) -> list[int]:
    ordered = (place for place, each in enumerate(shape.categoricals) if each.ordered and len(each.choices) > 2)
    return [place for place in ordered if place not in shape.label_parents]


def catalogs(shape: Shape) -> list[int]:
    """The places of the ordered labels, whose positions count as stepped numbers."""
    return _catalogs(shape, id(shape)) if shape.categoricals else []  # shapes of different spaces may be equal


def kin(point: Point) -> tuple[Shape, tuple[int, ...]]:
    """What designs must share to lie in one chart."""
    if not (ordered := catalogs(point.shape)):
        return point.structure
    return point.shape, tuple(label for place, label in enumerate(point.labels) if place not in ordered)


class Chart:
    """The numbers of a design, followed by the positions of its ordered labels.

    Attributes
    ----------
    axes, vector
        The bounds and scales of all these, and their values at `center`.
    """

    def __init__(self, axes: Axes, center: Point) -> None:
        self.center, self.catalogs = center, catalogs(center.shape)
        self._number_axes = axes
        sizes = tuple(len(center.shape.categoricals[place].choices) for place in self.catalogs)
        self.axes = _joined(axes, sizes) if sizes else axes
        self.vector = self.vector_of(center)

    def vector_of(self, point: Point) -> Floats:
        return np.array(point.values + tuple(map(point.labels.__getitem__, self.catalogs)), dtype=float)

    def point(self, vector: Floats) -> Point:
        """The design at `vector`, put within its bounds and on its steps."""
        center, count = self.center, len(self.center.values)
        point = self._number_axes.point(center, vector[:count])
        if not self.catalogs:
            return point
        labels = list(center.labels)
        for place, position in zip(self.catalogs, np.rint(np.clip(vector, 0, self.axes.high)[count:]), strict=True):
            labels[place] = int(position)
        return point._replace(labels=tuple(labels))

    def rules(self, columns: Ints) -> Rules | None:
        """The declared rules on steps of `columns`, in first poll sizes."""
        if self.center.shape.region is None:
            return None
        numbers = columns[columns < len(self.center.values)]
        rules = Rules.at(self._number_axes, self.center, numbers, self.axes.first_size[numbers])
        if rules is None or len(numbers) == len(columns):
            return rules
        return rules._replace(rows=np.pad(rules.rows, ((0, 0), (0, len(columns) - len(numbers)))))


@lru_cache(maxsize=64)
def _joined(axes: Axes, sizes: tuple[int, ...]) -> Axes:
    more = Axes.of([Integer(0, size - 1) for size in sizes], [0] * len(sizes))
    names = [each.name for each in fields(Axes) if each.name != "variables"]
    arrays = {name: np.append(getattr(axes, name), getattr(more, name)) for name in names}
    return Axes(variables=[*axes.variables, *more.variables], **arrays)
