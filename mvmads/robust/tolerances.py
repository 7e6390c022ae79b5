"""Drawing the numbers of built units."""

import math
from collections.abc import Iterator, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
from scipy.special import ndtri

from mvmads.arrays import Floats
from mvmads.checks import is_number
from mvmads.errors import UsageError, show
from mvmads.results.case import Built, number_at
from mvmads.results.robustness import Robustness, Scatter
from mvmads.space import Design, Path, Point, Shape, Space
from mvmads.space.labels import heading
from mvmads.space.paths import family
from mvmads.space.rows import attributes_of

_KEPT = 1024  # designs, whose small samples are remembered
_FEW = 64  # units in such a sample


class Units(NamedTuple):
    """Units of one design: a row for each, with a column for each number that scatters."""

    point: Point
    paths: list[Path]
    values: Floats

    @classmethod
    def of(cls, point: Point, built: Built = ()) -> "Units":
        """A single unit, or the nominal design."""
        return cls(point, [path for path, _ in built], np.array([[value for _, value in built]], dtype=float))


class Tolerances:
    """The same random numbers serve every design, so that what a sample shows changes smoothly with the design."""

    def __init__(self, robustness: Robustness, space: Space) -> None:
        given = robustness.tolerances
        self._function = None if isinstance(given, Mapping) else given
        self._scatter = robustness._scatter(space)
        self._by_shape = lru_cache(_KEPT)(self._of_shape)
        self.few = lru_cache(_KEPT)(lambda point: self.sample(point, _FEW))

    def unit(self, point: Point, seed: int) -> Built:
        rng = np.random.default_rng(seed)
        if self._function:
            return self._called(point, point.design(), rng)
        paths, nominal, deviations = self._normal(point)
        return tuple(zip(paths, (nominal + deviations * rng.standard_normal(len(paths))).tolist(), strict=True))

    def sample(self, point: Point, count: int) -> Units:
        """At least `count` units."""
        if not self._function:
            paths, nominal, deviations = self._normal(point)
            return Units(point, paths, nominal + deviations * base_samples(count, len(paths)))
        rng, x = np.random.default_rng(0), point.design()
        units = [dict(self._called(point, x, rng)) for _ in range(count)]
        drawn = {path: number_at(x, path) for path in dict.fromkeys(path for unit in units for path in unit)}
        values = np.array([list((drawn | unit).values()) for unit in units], dtype=float)
        return Units(point, list(drawn), values)

    def check(self, point: Point) -> None:
        """Refuse a function that a run could not repeat."""
        if self.unit(point, 0) != self.unit(point, 0):
            raise UsageError("the function of tolerances must draw all its random numbers from its argument rng")

    def _normal(self, point: Point) -> tuple[list[Path], Floats, Floats]:
        """The numbers that scatter in this design, their nominal values, and their standard deviations."""
        x, paths, rows = point.design(), [], []
        for path, scatter in self._by_shape(point.shape):
            try:
                value = number_at(x, path)
            except KeyError:
                continue
            if is_number(value) and (size := scatter.deviation * (abs(value) if scatter.is_share else 1)) > 0:
                paths.append(path)
                rows.append((value, size))
        nominal, deviations = np.array(rows, dtype=float).reshape(-1, 2).T
        return paths, nominal, deviations

    def _of_shape(self, shape: Shape) -> list[tuple[Path, Scatter]]:
        """A tolerance on one item of a list outranks that on all."""
        found: dict[Path, Scatter] = {}
        for path in (*shape.numeric_paths, *shape.label_paths):
            for owner in (family(path), path):
                found |= {path + key[len(owner) :]: each for key, each in self._scatter.items() if _is_of(key, owner)}
        return list(found.items())

    def _called(self, point: Point, x: Design, rng: np.random.Generator) -> Built:
        assert self._function is not None
        built = self._function(point.design(), rng)
        if not isinstance(built, Mapping):
            raise UsageError(f"the function of tolerances must return the design as built, not {show(built)}")
        return tuple(_changes(x, built, ()))


@lru_cache(maxsize=32)
def base_samples(count: int, size: int) -> Floats:
    """Quasi-random standard normal rows, in opposite pairs, whose covariance is exactly the identity."""
    from scipy.stats import qmc  # it is slow to import

    if not size:
        return np.zeros((count, 0))
    half = ndtri(qmc.Sobol(size, seed=0).random_base2(math.ceil(math.log2(max(count / 2, 2 * size)))))
    half = np.linalg.solve(np.linalg.cholesky(half.T @ half / len(half)), half.T).T
    return np.vstack([half, -half])


def _is_of(key: Path, owner: Path) -> bool:
    return key == owner or key[:-1] == owner


def _changes(nominal: Any, built: Any, path: Path) -> Iterator[tuple[Path, float]]:
    if built is nominal:
        return
    if type(built) is float or (is_number(built) and not isinstance(nominal, bool)):
        if not (is_number(nominal) and math.isfinite(built)):
            raise _unlike(path, nominal, built)
        if built != nominal:
            yield path, float(built)
    elif isinstance(nominal, list):
        if not isinstance(built, list | tuple | np.ndarray) or len(built) != len(nominal):
            raise _unlike(path, nominal, built)
        for place, pair in enumerate(zip(nominal, built, strict=True)):
            yield from _changes(*pair, (*path, place))
    elif parts := attributes_of(nominal):
        if (others := attributes_of(built)).keys() != parts.keys():
            raise _unlike(path, nominal, built)
        for name, part in parts.items():
            yield from _changes(part, others[name], (*path, name))
    elif built != nominal:
        raise _unlike(path, nominal, built)


def _unlike(path: Path, nominal: object, built: object) -> UsageError:
    return UsageError(
        f"the function of tolerances turned {heading(path) or 'the design'} from {show(nominal)} into {show(built)}. "
        "It must return the whole design, in which it may only change numbers to other finite numbers"
    )
