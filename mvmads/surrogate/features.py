"""What the Gaussian process sees of a design: numbers on one scale, attributes, memberships and adjacencies."""

from collections.abc import Hashable, Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from mvmads.arrays import Floats, Ints
from mvmads.space import Path
from mvmads.space.paths import family
from mvmads.surrogate.encoding import Designs, Encoding
from mvmads.surrogate.gaussian_process import Features

_MOST_WEIGHTS = 200  # of numbers, and of labels; further columns share them
_MOST_APART = 16  # items of a list of fixed length, or attributes, that get weights of their own
_MOST_KEYS = 512  # columns for the choices of a list's key; further choices share them
_FARTHEST = 1e4  # ranges

_Block = tuple[list[Hashable], NDArray[Any]]
"""Some columns, and a name for each that says which others have the same weight."""


class FeatureMap:
    """Makes the features of designs, from the columns that an encoding has now. It ignores those added later.

    An inactive number counts as the middle of its range, and an inactive label as one more label.
    """

    def __init__(self, encoding: Encoding) -> None:
        self.size, self._version = encoding.size, encoding.attributes.version
        self._coordinates = [encoding.attributes.coordinates(each) for each in encoding.categoricals]
        self._axes, (self._middle, self._width) = encoding.axes, encoding.ranges
        self._categoricals, self._lists = list(encoding.categoricals), dict(encoding.lists)
        self._fields = {path: fields for path in self._lists if (fields := encoding.fields(path))}
        self._numbers, self._labels = self._by_position(encoding.numbers), self._by_position(encoding.labels)
        self._groups: tuple[Ints, Ints] | None = None

    def is_current(self, encoding: Encoding) -> bool:
        return (self.size, self._version) == (encoding.size, encoding.attributes.version)

    def __call__(self, designs: Designs) -> Features:
        labels = designs.labels[:, : self.size[1]]
        scaled = (self._axes.coordinates(designs.values[:, : self.size[0]]) - self._middle) / self._width
        blocks = [
            *self._of_numbers(self._numbers, scaled, np.array(list(self._numbers), dtype=int)),
            *self._of_labels(self._labels, labels[:, list(self._labels)]),
            *(block for path in self._fields for block in self._of_list(path, scaled, labels)),
        ]
        numbers, labelled = ([block for block in blocks if block[1].dtype.kind == kind] for kind in "fi")
        self._groups = self._groups or (_groups(numbers), _groups(labelled))
        table = np.hstack([columns for _, columns in numbers])
        table[np.isnan(table)] = 0
        table = table.clip(-_FARTHEST, _FARTHEST, out=table)
        return Features(table, np.hstack([columns for _, columns in labelled]), *self._groups, table[:, :0])

    def _by_position(self, columns: dict[Path, int]) -> dict[int, Hashable]:
        """The columns that are compared as they stand, each with the name of its weight."""
        named: dict[int, Hashable] = {}
        for path, column in columns.items():
            variable = self._lists.get(path[:1])
            if not (variable and variable.unordered and path[:1] in self._fields):
                is_apart = variable and not variable.unique and variable.min_count == variable.max_count <= _MOST_APART
                named[column] = path if is_apart else family(path)
        return named

    def _of_numbers(self, names: dict[int, Hashable], scaled: Floats, columns: Ints) -> Iterator[_Block]:
        numbers = scaled[:, columns]
        if len(periodic := np.flatnonzero(self._axes.period[columns])):
            angles = 2 * np.pi * numbers[:, periodic]
            numbers[:, periodic] = np.sin(angles) / 3
            yield [names[column] for column in columns[periodic].tolist()], np.cos(angles) / 3
        yield list(names.values()), numbers

    def _of_labels(self, names: dict[int, Hashable], labels: Ints) -> Iterator[_Block]:
        """Attributes may be irrelevant, so a row of a catalog also keeps its identity."""
        plain = []
        for place, (column, name) in enumerate(names.items()):
            if (coordinates := self._coordinates[column]) is not None:
                yield _attributes(coordinates, name, labels[:, place, None])
            if not self._categoricals[column].ordered:
                plain.append((place, name))
        yield [name for _, name in plain], labels[:, [place for place, _ in plain]]

    def _of_list(self, path: Path, scaled: Floats, labels: Ints) -> Iterator[_Block]:
        variable, fields = self._lists[path], self._fields[path]
        items: dict[tuple[bool, Path], NDArray[Any]]
        items = {name: (labels if name[0] else scaled)[:, columns] for name, columns in fields.items()}
        name, first = next(iter(items.items()))
        is_present = first >= 0 if name[0] else ~np.isnan(first)
        if variable.min_count < variable.max_count:
            yield [(path, "length")], is_present.sum(axis=1, keepdims=True) / (variable.max_count - variable.min_count)
        key = (True, () if variable.unique is True else (variable.unique,))
        if variable.unique and key in items:
            choices = self._categoricals[fields[key][0]]
            keys = np.where(is_present, items.pop(key) % _MOST_KEYS, -1)
            width = min(len(choices.choices), _MOST_KEYS)
            if not variable.unordered:
                yield from _of_order(path, keys, width)
                return
            yield _names((path, "member"), width, apart=True), _scattered(keys, width, np.full(keys.shape, 0.5), 0.0)
            if (coordinates := self._coordinates[fields[key][0]]) is not None:
                attributes = coordinates[labels[:, fields[key]]] * is_present[:, :, None]
                yield (
                    _names((path, "sum"), attributes.shape[2], apart=True),
                    attributes.sum(axis=1) / keys.shape[1] ** 0.5,
                )
            items = {name: _scattered(keys, width, each, -1 if name[0] else np.nan) for name, each in items.items()}
        elif variable.unordered:  # in order of the first field, like items are compared
            order = np.argsort(np.where(is_present, first, np.inf), axis=1, kind="stable")
            items = {name: np.take_along_axis(each, order, axis=1) for name, each in items.items()}
        for name, each in items.items() if variable.unordered else ():
            column, variables = fields[name][0], self._categoricals
            if not name[0] and self._axes.period[column]:
                each = np.hstack([np.sin(2 * np.pi * each), np.cos(2 * np.pi * each)]) / 3
            if name[0] and (coordinates := self._coordinates[column]) is not None:
                yield _attributes(coordinates, (path, name), each)
            if not (name[0] and variables[column].ordered):
                yield _names((path, name), each.shape[1]), each


def _attributes(coordinates: Floats, name: Hashable, labels: Ints) -> _Block:
    found = np.where(labels[:, :, None] < 0, 0.0, coordinates[labels] - 0.5)
    return _names(name, found.shape[2], apart=True) * labels.shape[1], found.reshape(len(labels), -1)


def _of_order(path: Path, keys: Ints, width: int) -> Iterator[_Block]:
    """Where each choice stands, and which follows it."""
    places = np.broadcast_to(np.linspace(-0.5, 0.5, keys.shape[1]), keys.shape)
    yield _names((path, "place"), width), _scattered(keys, width, places, 1.0)
    successors = np.column_stack([keys[:, 1:], np.full(len(keys), -1)])
    yield _names((path, "successor"), width), _scattered(keys, width, successors, -2)


def _scattered(keys: Ints, width: int, values: NDArray[Any], missing: float) -> NDArray[Any]:
    """`values` in the columns that `keys` give. A key of -1 is left out."""
    table = np.full((len(keys), width + 1), missing, dtype=values.dtype)
    np.put_along_axis(table, keys, values, axis=1)
    return table[:, :-1]


def _names(name: Hashable, count: int, *, apart: bool = False) -> list[Hashable]:
    return [(name, place) for place in range(count)] if apart and count <= _MOST_APART else [(name, None)] * count


def _groups(blocks: list[_Block]) -> Ints:
    numbered: dict[Hashable, int] = {}
    groups = [numbered.setdefault(name, len(numbered)) for names, _ in blocks for name in names]
    return np.array([group % _MOST_WEIGHTS for group in groups], dtype=int)
