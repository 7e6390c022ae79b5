"""Drawing designs from a space, and listing those of a finite one."""

import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from mvmads.space.categorical import Categorical
from mvmads.space.paths import Path
from mvmads.space.point import Point
from mvmads.space.repeat import Repeat, Variable
from mvmads.space.space import Space
from mvmads.space.tree import options


def at_shares(space: Space, share: Callable[[Path], float], around: Point | None = None) -> Point:
    """The design that has each variable at `share(path)` of its range. Unbounded ones stay near `around`."""

    def fill(path: Path, variable: Variable) -> Any:
        if isinstance(variable, Categorical | Repeat):
            return _nth(variable, int(share(path) * _count(variable)))
        known = around is not None and path in around.shape.columns
        return variable._quantile(share(path), around.values[around.shape.columns[path]] if around and known else None)

    return space._point({}, fill=fill)


def uniform(space: Space, rng: np.random.Generator, around: Point | None = None) -> Point:
    return at_shares(space, lambda _: rng.random(), around)


def latin_hypercube(space: Space, count: int, rng: np.random.Generator, around: Point | None = None) -> list[Point]:
    """`count` designs that are stratified in each variable, over the designs in which it exists."""
    strata: dict[Path, list[float]] = {}

    def share(path: Path) -> float:
        if path not in strata:
            strata[path] = ((rng.permutation(count) + rng.random(count)) / count).tolist()
        return strata[path].pop()

    return [at_shares(space, share, around) for _ in range(count)]


def shaken(space: Space, point: Point, share: float, rng: np.random.Generator) -> Point:
    """A design near `point`: numbers go `share` of the way to a random value; labels and lengths change that often."""
    kept = point.options()

    def fill(path: Path, variable: Variable) -> Any:
        if isinstance(variable, Categorical | Repeat):
            keep = path in kept and rng.random() >= share
            return kept[path] if keep else _nth(variable, int(rng.integers(int(_count(variable)))))
        if path not in point.shape.columns:
            return variable._quantile(rng.random())
        value = point.values[point.shape.columns[path]]
        goal = variable._quantile(rng.random(), value)
        moved = value * (goal / value) ** share if variable.log else value + share * (goal - value)
        return variable._nearest(moved + (variable.step or 0) * (rng.random() - 0.5))

    return space._point({}, fill=fill)


def is_finite(space: Space) -> bool:
    return all(_count(variable) < math.inf for variable, copies in space._leaves if copies)


def every_point(space: Space) -> Iterator[Point]:
    """Each design of a finite space, counted off like an odometer whose wheels depend on the earlier ones."""
    digits: list[int] = []
    counts: list[float] = []

    def fill(path: Path, variable: Variable) -> Any:
        counts.append(_count(variable))
        if len(digits) < len(counts):
            digits.append(0)
        return _nth(variable, digits[len(counts) - 1])

    while True:
        counts.clear()
        yield space._point({}, fill=fill)
        while digits and digits[-1] + 1 == counts[len(digits) - 1]:
            digits.pop()
        if not digits:
            return
        digits[-1] += 1


def _count(variable: Variable) -> float:
    return len(options(variable)) if isinstance(variable, Categorical | Repeat) else variable._count()


def _nth(variable: Variable, position: int) -> float:
    if isinstance(variable, Categorical | Repeat):
        return options(variable)[: position + 1][-1]
    return variable._nearest(variable.low + position * (variable.step or 0))
