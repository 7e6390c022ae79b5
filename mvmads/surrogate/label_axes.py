"""Labels as points of a continuous space, in which a step is rounded to the nearest label."""

from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.space import Categorical, Shape

_MOST_AXES = 6  # of one catalog: in more, even 100,000 rows have fewer than seven values along each
_ROWS_PER_AXIS = 4
_FIRST_SIZE = 0.1  # of the range, as for a number
_FEW_ROWS = 256  # up to which comparing with every row is quicker than a tree


class LabelAxes:
    """The `coordinates` of one variable's labels: their numbers, their places in an order, or their attributes."""

    def __init__(self, variable: Categorical, coordinates: Floats) -> None:
        self._variable, self.coordinates = variable, coordinates
        self.count = self.coordinates.shape[1]
        self._gaps: dict[int, float] = {}
        sample = np.linspace(0, len(self.coordinates) - 1, 15).astype(int).tolist()
        self.first_size = max(_FIRST_SIZE, float(np.median([self.gap(position) for position in sample])))

    def gap(self, position: int) -> float:
        """The length of one step: to the farther of the two labels beside it, or to a row for each axis."""
        if position not in self._gaps:
            if self._variable.ordered:
                gap = np.diff(self.coordinates[max(position - 1, 0) : position + 2, 0]).max()
            else:
                distances = np.linalg.norm(self.coordinates - self.coordinates[position], axis=1)
                gap = np.sort(distances[distances > 0])[: self.count][-1]
            self._gaps[position] = max(float(gap), 1e-9)
        return self._gaps[position]

    def rounded(self, places: Floats) -> Ints:
        """The position of the label that is nearest to each row of `places`."""
        places = np.nan_to_num(places).clip(0, 1)
        if len(self.coordinates) > _FEW_ROWS:
            return np.asarray(self._tree.query(places)[1])
        positions: Ints = ((places[:, None] - self.coordinates) ** 2).sum(axis=2).argmin(axis=1)
        return positions

    def slope(self, position: int) -> float:
        """The rate at which an ordered label's number changes along its axis."""
        if (grid := self._variable._positions.numbers) is None:
            return 0.0
        return grid._span(grid.numbers[position]) * (-1 if grid.falls else 1)

    @cached_property
    def _tree(self) -> Any:
        from scipy.spatial import KDTree  # slow to import

        return KDTree(self.coordinates)


def label_axes(shape: Shape) -> dict[int, LabelAxes]:
    """By their places, the labels that local models take for numbers."""
    return _of_shape(shape, id(shape)) if shape.categoricals else {}  # shapes of different spaces may be equal


@lru_cache(maxsize=1024)
def _of_shape(shape: Shape, identity: int) -> dict[int, LabelAxes]:
    free = ((place, each) for place, each in enumerate(shape.categoricals) if place not in shape.label_parents)
    return {place: _of_variable(each, id(each)) for place, each in free if has_axes(each)}


@lru_cache(maxsize=256)
def _of_variable(variable: Categorical, identity: int) -> LabelAxes:
    assert variable._coordinates is not None
    return LabelAxes(variable, variable._coordinates)


def has_axes(variable: Categorical) -> bool:
    """Whether the labels fill their space well enough for a step in it to end near one."""
    if variable.ordered or variable._coordinates is None:
        return variable.ordered and len(variable.choices) > 2
    return bool(variable._coordinates.shape[1] <= most_axes(variable))


def most_axes(variable: Categorical) -> int:
    return min(_MOST_AXES, len(variable.choices) // _ROWS_PER_AXIS)
