"""A pool of 10,000 random candidates with five features, and the continuous problem that they were drawn from.

Either form has solved the problem at the value of the pool's fifth best candidate.
"""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache, partial

import numpy as np

import mvmads as mv
from benchmarks.catalogs.case import Case, Posed
from benchmarks.problem import generator

FORMS = ("pool", "continuous")
_FEATURES = "abcde"
Function = Callable[[np.ndarray], np.ndarray]


def _valley(z: np.ndarray) -> np.ndarray:
    return z**2 @ [1, 2, 5, 12, 30]


def _ripples(z: np.ndarray) -> np.ndarray:
    return (z**2 + 0.06 * (1 - np.cos(9 * z))).sum(axis=-1)


def _well(z: np.ndarray) -> np.ndarray:
    return -np.exp(-5 * (z**2).sum(axis=-1)) - 0.6 * np.exp(-3 * ((z - 0.3) ** 2).sum(axis=-1))


def _bend(z: np.ndarray) -> np.ndarray:
    return (8 * (z[..., 1:] - 2 * z[..., :-1] ** 2) ** 2 + z[..., :-1] ** 2).sum(axis=-1)


def _cone(z: np.ndarray) -> np.ndarray:
    return np.abs(z) @ [1, 1.5, 2, 3, 4]


@lru_cache(maxsize=1)
def _instance(function: Function, seed: int) -> tuple[Function, np.ndarray]:
    """The function, shifted and turned, and the candidates."""
    rng = generator("pool", function.__name__, seed)
    center, turn = rng.uniform(0.15, 0.85, 5), np.linalg.qr(rng.standard_normal((5, 5)))[0]
    return lambda x: function((x - center) @ turn), rng.random((10_000, 5))


def _pose(function: Function, form: str, seed: int) -> Posed:
    value, rows = _instance(function, seed)
    if form == "continuous":
        return lambda x: value(np.array(list(x.values()))), dict.fromkeys(_FEATURES, mv.Real(0, 1))
    table = {f"C{place}": dict(zip(_FEATURES, row, strict=True)) for place, row in enumerate(rows.tolist())}
    return lambda x: value(np.array([x["row"][name] for name in _FEATURES])), {"row": mv.Catalog(table)}


def _level(function: Function, seed: int) -> float:
    value, rows = _instance(function, seed)
    return float(np.sort(value(rows))[4]) + 1e-12


SCORED, TUNING = (
    [Case(each.__name__[1:], 150, partial(_pose, each), partial(_level, each)) for each in half]
    for half in ((_valley, _ripples, _well), (_bend, _cone))
)
