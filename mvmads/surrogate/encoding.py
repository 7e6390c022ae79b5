"""Designs of any shape as rows of one table, and back."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats, Ints, Mask
from mvmads.engine.axes import Axes
from mvmads.space import Categorical, Numeric, Path, Point, Repeat, Shape
from mvmads.space.repeat import JointLabel
from mvmads.surrogate.attributes import Attributes

_MOST_CACHED = 1024  # shapes


class Designs(NamedTuple):
    """Rows of numbers and of the positions of labels, with NaN and -1 where a variable is inactive.

    Each has the number of its shape in the `Encoding`.
    """

    values: Floats
    labels: Ints
    shapes: Ints

    def at(self, rows: Ints | Mask | slice) -> "Designs":
        return Designs(self.values[rows], self.labels[rows], self.shapes[rows])


def joined(parts: Sequence[Designs]) -> Designs:
    return Designs(*(np.concatenate(arrays) for arrays in zip(*parts, strict=True)))


def first_rows(designs: Designs) -> Ints:
    """Those that repeat no earlier one."""
    table = np.ascontiguousarray(np.column_stack([designs.values, designs.labels, designs.shapes]))
    return np.sort(np.unique(table.view(f"V{table.shape[1] * table.itemsize}"), return_index=True)[1])


class Encoding:
    """A column for each variable of the designs that it has admitted. Columns are only ever added.

    Attributes
    ----------
    numbers, labels
        The column of each path.
    categoricals
        The variable in each column of labels.
    lists
        The lists that are not within another.
    attributes
        The coordinates of their labels.
    """

    def __init__(self) -> None:
        self.numbers: dict[Path, int] = {}
        self.labels: dict[Path, int] = {}
        self.categoricals: list[Categorical] = []
        self.lists: dict[Path, Repeat] = {}
        self.attributes = Attributes()
        self._numerics: list[Numeric] = []
        self._starts: list[float] = []
        self._parents: set[Path] = set()
        self._numbered: dict[Shape, int] = {}
        self._examples: list[Point] = []
        self._admitted: set[Shape] = set()
        self._columns: dict[Shape, tuple[Ints, Ints]] = {}
        self._axes: Axes | None = None

    @property
    def size(self) -> tuple[int, int]:
        return len(self.numbers), len(self.labels)

    @property
    def axes(self) -> Axes:
        """The bounds and scales of all the columns of numbers. Without bounds, the first value seen sets the scale."""
        if self._axes is None:
            self._axes = Axes.of(self._numerics, self._starts)
        return self._axes

    @property
    def ranges(self) -> tuple[Floats, Floats]:
        """The middle and the width of each number's range, in coordinates."""
        axes = self.axes
        middle, width = axes.ends.mean(axis=0), np.where(axes.period > 0, axes.period, axes.ends[1] - axes.ends[0])
        middle[axes.unbounded] = axes.coordinates(self._starts)[axes.unbounded]
        width[axes.unbounded] = 10 * axes.first_size[axes.unbounded]
        return middle, np.where(width > 0, width, 1.0)

    @property
    def parents(self) -> Mask:
        """For the numbers and then the labels, whether a condition depends on the column."""
        return np.array([path in self._parents for path in (*self.numbers, *self.labels)], dtype=bool)

    @property
    def joint_labels(self) -> Mask:
        """The labels that cannot change alone, such as those of an order, a subset or a graph."""
        unique = {
            path for path in self.labels if path[:1] in self.lists and self.lists[path[:1]].unique in (True, path[-1])
        }
        pairs = zip(self.labels, self.categoricals, strict=True)
        return np.array([path in unique or isinstance(each, JointLabel) for path, each in pairs], dtype=bool)

    def fields(self, path: Path) -> dict[tuple[bool, Path], list[int]]:
        """For each variable in the items of one of `lists`, whether it is a label and its path, and its columns.

        It is empty unless every item has the same variables.
        """
        item, found = self.lists[path].item, dict[tuple[bool, Path], list[int]]()
        if not any(
            isinstance(part, Repeat) or part.when for part in (item.values() if isinstance(item, Mapping) else [item])
        ):
            for are_labels, columns in enumerate((self.numbers, self.labels)):
                for each, column in columns.items():
                    if each[:1] == path:
                        found.setdefault((bool(are_labels), each[2:]), []).append(column)
        return found

    def admit(self, point: Point) -> None:
        """Give a column to each of its variables that has none."""
        if (shape := point.shape) in self._admitted:
            return
        size = self.size
        for path, numeric, value in zip(shape.numeric_paths, shape.numerics, point.values, strict=True):
            if self.numbers.setdefault(path, len(self.numbers)) == len(self._numerics):
                self._numerics.append(numeric)
                self._starts.append(value)
        for path, categorical in zip(shape.label_paths, shape.categoricals, strict=True):
            if self.labels.setdefault(path, len(self.labels)) == len(self.categoricals):
                self.categoricals.append(categorical)
        self.lists |= {
            path: each for path, each in shape.variables.items() if len(path) == 1 and isinstance(each, Repeat)
        }
        self._parents.update(shape.slot_paths[slot] for slot in shape.parents)
        self._admitted.add(shape)
        if self.size != size:
            self._columns, self._axes = {}, None

    def columns(self, shape: Shape) -> tuple[Ints, Ints]:
        """The columns of a shape's numbers and labels, with -1 for a variable that has not been admitted."""
        if shape not in self._columns:
            if len(self._columns) > _MOST_CACHED:
                self._columns.clear()
            numbers = [self.numbers.get(path, -1) for path in shape.numeric_paths]
            labels = [self.labels.get(path, -1) for path in shape.label_paths]
            self._columns[shape] = np.array(numbers, dtype=int), np.array(labels, dtype=int)
        return self._columns[shape]

    def number(self, point: Point) -> int:
        """That of its shape."""
        if (number := self._numbered.setdefault(point.shape, len(self._examples))) == len(self._examples):
            self._examples.append(point)
        return number

    def example(self, number: int) -> Point:
        """A design with that shape."""
        return self._examples[number]

    def encode(self, points: Sequence[Point]) -> Designs:
        values = np.full((len(points), len(self.numbers) + 1), np.nan)
        labels = np.full((len(points), len(self.labels) + 1), -1)
        for row, point in enumerate(points):
            of_numbers, of_labels = self.columns(point.shape)
            values[row][of_numbers] = point.values
            if point.labels:
                labels[row][of_labels] = point.labels
        return Designs(values[:, :-1], labels[:, :-1], np.array([self.number(each) for each in points], dtype=int))

    def decode(self, designs: Designs, row: int, axes: Axes) -> Point:
        """A row as a point on the `axes` of its shape. It may break the declared structure."""
        example = self.example(designs.shapes[row])
        numbers, labels = self.columns(example.shape)
        values = np.where(numbers < 0, example.values, np.append(designs.values[row], 0)[numbers])
        chosen = np.where(labels < 0, example.labels, np.append(designs.labels[row], 0)[labels]).astype(int)
        return axes.point(example, values)._replace(labels=tuple(chosen.tolist()))
