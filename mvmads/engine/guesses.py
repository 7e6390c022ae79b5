"""Designs with the kinds of structure that users hide in ``feasible=``, which random designs almost never have."""

from collections import defaultdict
from collections.abc import Hashable

import numpy as np

from mvmads.errors import SpaceError
from mvmads.space import Categorical, Numeric, Point, Space
from mvmads.space.paths import family

_TOTALS = (1, 100)


def guessed(space: Space, point: Point, rng: np.random.Generator) -> Point:
    """`point` with each group of like variables perhaps made distinct, sorted, sparse, or of a round total."""
    shape, values, labels = point.shape, list(point.values), list(point.labels)
    for places in _groups(shape.numeric_paths, [(each.low, each.high, each.step) for each in shape.numerics]):
        new = _numbers(shape.numerics[places[0]], np.array([values[place] for place in places], dtype=float), rng)
        for place, value in zip(places, new, strict=True):
            values[place] = shape.numerics[place]._nearest(value)
    for places in _groups(shape.label_paths, [len(each.choices) for each in shape.categoricals]):
        new = _labels(shape.categoricals[places[0]], [labels[place] for place in places], rng)
        for place, label in zip(places, new, strict=True):
            labels[place] = int(label)
    try:
        return space._point(space.repair(Point(shape, tuple(labels), tuple(values)).design()))
    except SpaceError:
        return point


def _groups(paths: list[tuple[str | int, ...]], kinds: list[Hashable]) -> list[list[int]]:
    """The places of the same variable in the items of a list, or of variables outside lists that are declared alike."""
    groups: dict[Hashable, list[int]] = defaultdict(list)
    for place, (path, kind) in enumerate(zip(paths, kinds, strict=True)):
        groups[family(path) if len(path) > 1 else (), kind].append(place)
    return [places for places in groups.values() if len(places) > 1]


def _numbers(variable: Numeric, values: np.ndarray, rng: np.random.Generator) -> list[float]:
    match rng.integers(6):
        case 0:
            values = np.sort(values)[:: rng.choice([1, -1])]
        case 1 if variable.low >= 0:
            total = rng.choice([*_TOTALS, min(variable.high, 1e6)])
            shares = rng.dirichlet(np.ones(len(values)))
            values = (
                variable.step * rng.multinomial(int(total / variable.step), shares) if variable.step else total * shares
            )
        case 2 if variable.step and len(values) <= variable._count() < 1e6:
            values = variable.low + variable.step * rng.choice(int(variable._count()), len(values), replace=False)
        case 3 if np.isfinite(variable.low):
            values = variable.low + (values - variable.low) * rng.random() ** 2
        case 4:
            values = np.full(len(values), values[0])
    listed: list[float] = values.tolist()
    return listed


def _labels(variable: Categorical, labels: list[int], rng: np.random.Generator) -> list[float]:
    count = len(variable.choices)
    match rng.integers(4):
        case 0 if len(labels) <= count:
            return list(rng.choice(count, len(labels), replace=False))
        case 1:
            return sorted(labels)
        case 2:
            return list(np.where(rng.random(len(labels)) < rng.random(), labels[0], labels))
    return list(labels)
