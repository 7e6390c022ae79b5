"""Categorical variables."""

from collections.abc import Hashable, Iterable, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, field
from functools import cached_property
from itertools import islice
from numbers import Number
from types import MappingProxyType
from typing import Any

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.checks import expect, flag, is_number, whole_number
from mvmads.errors import SpaceError, SpaceTypeError, not_one_of, show
from mvmads.limits import MAX_CHOICES, MAX_REAL
from mvmads.space.conditions import When, normalized
from mvmads.space.declaration import Declaration
from mvmads.space.features import by_halving, reduced, suggests_log
from mvmads.space.rows import attributes_of
from mvmads.space.uneven import Positions

_MOST_SHOWN = 16


@dataclass(frozen=True, repr=False, init=False)
class Categorical(Declaration):
    """A choice among labels, with no distance between them.

    Parameters
    ----------
    choices
        Any Python objects; designs hold these very objects. ``{name: object}`` gives each a name for use in files.
    ordered
        Whether labels that are next to each other in `choices` are alike. Numbers that rise or fall throughout are
        then searched as numbers, and a `Linear` rule may name the variable.
    when
        As for `Real`.

    Attributes
    ----------
    choices : tuple
        The labels.
    names : tuple of str or None
        The keys, if `choices` was a mapping.
    """

    choices: tuple[Any, ...] = field(hash=False)
    _: KW_ONLY
    ordered: bool = False
    when: When = field(default=None, hash=False)
    names: tuple[str, ...] | None = field(default=None, repr=False)
    _holds_names = False  # true in a space that was rebuilt from a journal
    _recorded = MappingProxyType[Any, Any]({})  # there, the attributes of the rows that the run has used, by name

    def __init__(self, choices: Iterable[Any], *, ordered: bool = False, when: When = None) -> None:
        names = None
        if isinstance(choices, Mapping):
            expect("Categorical: the names of the choices", list(choices), list[str], "strings", SpaceTypeError)
            names, choices = tuple(choices), choices.values()
        ordered = flag("Categorical: ordered", ordered, SpaceTypeError)
        self._set(choices=_labels(choices), names=names, ordered=ordered, when=normalized(when))
        self._hashed: dict[Any, int]
        self._unhashed: dict[Hashable, list[int]]
        self._by_id: dict[int, int]
        self._set(_hashed={}, _unhashed={}, _by_id={})
        for position, label in enumerate(self.choices):
            if (earlier := self._find(label)) is not None:
                raise SpaceError(f"Categorical: the choices {show(self.choices[earlier])} and {show(label)} are equal")
            try:
                self._hashed[label] = position
            except TypeError:
                self._unhashed.setdefault(_outline(label), []).append(position)
                self._by_id[id(label)] = position

    def nearest(self, label: Any, count: int = 8) -> list[Any]:
        """The `count` other labels that are most like `label`, the nearest first.

        Rows of a `Catalog` are compared by their features, and ordered labels by their number or their place. Plain
        labels are all equally far apart, and come in a shuffled order that is the same in every run.
        """
        positions = self._nearest(self._read(self._choice(label)), whole_number("count", count, minimum=0))
        return [self.choices[position] for position in positions]

    def _choice(self, label: Any) -> Any:
        try:
            return self.choices[self._read(label)]
        except SpaceError as error:
            raise SpaceError(f"{show(label)} is {error}") from None

    def _attributes(self, position: int) -> Mapping[Any, Any]:
        label = self.choices[position]
        return self._recorded.get(label, {}) if self._recorded else attributes_of(label)

    @cached_property
    def _positions(self) -> Positions:
        return Positions.of(len(self.choices), self._numbers)

    @cached_property
    def _numbers(self) -> Floats | None:
        """The labels, if they are ordered numbers that rise or fall throughout."""
        if not self.ordered or not all(is_number(label) and abs(label) <= MAX_REAL for label in self.choices):
            return None
        numbers = np.array(self.choices, dtype=float)
        return numbers if (np.diff(numbers) > 0).all() or (np.diff(numbers) < 0).all() else None

    @cached_property
    def _features(self) -> Floats:
        """A row for each label, with all that tells labels apart on scales from 0 to 1. Plain labels have no column."""
        if not self.ordered or len(self.choices) < 2:
            return np.zeros((len(self.choices), 0))
        values = np.arange(len(self.choices), dtype=float) if self._numbers is None else self._numbers
        values = np.log(values) if suggests_log(np.sort(values)) else values
        return np.asarray((values - values[0]) / (values[-1] - values[0]))[:, None]

    @cached_property
    def _coordinates(self) -> Floats | None:
        """The features, reduced to a few columns, or None for plain labels."""
        return reduced(self._features) if self._features.shape[1] else None

    @cached_property
    def _by_likeness(self) -> Sequence[int]:
        """The positions, with like labels together: a sample that is stratified in them covers the attributes."""
        if self.ordered or self._coordinates is None:
            return range(len(self.choices))
        return by_halving(self._coordinates)

    def _nearest(self, position: int, count: int) -> Ints:
        """The positions of the `count` nearest other labels, the nearest first. Ties are not in declared order."""
        distances = 1e-12 * np.random.default_rng(position).random(len(self.choices))
        if self._coordinates is not None:
            offsets = self._coordinates - self._coordinates[position]
            distances += np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
        distances[position] = np.inf
        count = min(count, len(distances) - 1)
        found = np.argpartition(distances, count)[:count]
        return found[np.argsort(distances[found])]

    def _spelled(self, argument: Any) -> str:
        labels = [show(label) for label in argument[:_MOST_SHOWN]]
        more = [f"... {len(argument) - len(labels):,} more"] * (len(argument) > len(labels))
        if self.names is None:
            return "[" + ", ".join(labels + more) + "]"
        return (
            "{"
            + ", ".join([f"{name!r}: {label}" for name, label in zip(self.names, labels, strict=False)] + more)
            + "}"
        )

    def _find(self, label: Any) -> int | None:
        try:
            return self._hashed.get(label)
        except TypeError:
            position = self._by_id.get(id(label))
        if position is not None and self.choices[position] is label:  # in an unpickled copy, the ids are stale
            return position
        alike = self._unhashed.get(_outline(label), ())
        return next((position for position in alike if _equal(self.choices[position], label)), None)

    def _read(self, label: Any) -> int:
        """The position of `label`. The message of an error continues "x is ..., which is"."""
        position = self._find(label)
        if position is not None:
            return position
        if self.names and isinstance(label, str) and label in self.names:
            return self.names.index(label)
        raise SpaceError(not_one_of(label, self.names or self.choices))


def distinct_labels(choices: Iterable[Any]) -> tuple[list[Any], tuple[int, ...]]:
    """The different ones among `choices`, and the position among them of each."""
    labels: list[Any] = []
    alike: dict[Hashable, list[int]] = {}
    positions = []
    for label in _labels(choices):
        try:
            earlier = alike.setdefault(label, [])
        except TypeError:
            earlier = alike.setdefault(_outline(label), [])
        positions.append(next((each for each in earlier if _equal(labels[each], label)), len(labels)))
        if positions[-1] == len(labels):
            earlier.append(len(labels))
            labels.append(label)
    return labels, tuple(positions)


def _labels(choices: Iterable[Any]) -> tuple[Any, ...]:
    if isinstance(choices, str | bytes):
        raise SpaceTypeError(f"Categorical: choices is the string {show(choices)}; give a list of labels")
    if isinstance(choices, set | frozenset):
        raise SpaceTypeError("Categorical: a set has no fixed order, so runs would not repeat; give a list")
    if isinstance(choices, np.ndarray):
        choices = choices.tolist()
    if not isinstance(choices, Iterable):
        raise SpaceTypeError(f"Categorical: choices must be a list of labels, not {show(choices)}")
    labels = tuple(islice(choices, MAX_CHOICES + 1))
    if not labels:
        raise SpaceError("Categorical: choices is empty; give at least one label")
    if len(labels) > MAX_CHOICES:
        raise SpaceError(f"Categorical: there are more choices than the limit of {MAX_CHOICES:,}")
    return labels


def _outline(label: Any, depth: int = 4) -> Hashable:
    """A stand-in that equal labels share, so that a catalog of dicts or lists is not compared pair by pair."""
    if isinstance(label, np.ndarray):
        label = label.ravel().tolist()
    if isinstance(label, Mapping):
        return frozenset((key, _outline(value, depth - 1)) for key, value in label.items()) if depth else None
    if isinstance(label, list | tuple):
        return tuple(_outline(item, depth - 1) for item in label) if depth else None
    return label if isinstance(label, str | Number) and label == label else None


def _equal(first: Any, second: Any) -> bool:
    if first is second:
        return True
    if isinstance(first, np.ndarray) or isinstance(second, np.ndarray):
        return type(first) is type(second) and np.array_equal(first, second)
    try:
        return bool(first == second)
    except (TypeError, ValueError):  # containers of arrays, and data frames, have no single truth value
        return False
