"""Smooth problems on a dozen shares, under six linear rules, or with a constraint as equality and as inequality."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from benchmarks.problem import generator, real
from benchmarks.structure import Items, Lone, Structure


def _bowl(center: np.ndarray, slope: np.ndarray) -> Callable[[np.ndarray], float]:
    """Return a convex function, not a quadratic, that is 1 at the center and has the given gradient there."""
    size = len(center)
    axes = np.linalg.qr(generator("bowl", size).normal(size=(size, size)))[0] * np.geomspace(1, 4, size)
    return lambda x: 1 + slope @ (x - center) + np.sum(np.cosh((x - center) @ axes) - 1)


def _shares(used: int) -> Structure:
    """The optimum gives a share to so many of the twelve."""
    rng, is_used = generator("shares", used), np.arange(12) < used
    weights = rng.uniform(0.5, 2, 12) * is_used
    bowl = _bowl(weights / weights.sum(), rng.uniform(0.2, 1, 12) * ~is_used)
    return Structure({"shares": Items({"share": real(0, 1)}, 12, 12, total={"share": 1})}, lambda share: bowl(share))


def _lone(size: int, model: Callable[[np.ndarray], object], **options: object) -> Structure:
    parts = {f"x{index}": Lone(real(0, 1)) for index in range(size)}
    return Structure(parts, lambda **x: model(np.array([x[name] for name in parts])), **options)


def _rules(active: int, at_zero: int) -> Structure:
    """At the optimum so many of the six rules are active, and so many of the eight variables are on a bound."""
    rng, is_zero, is_active = generator("rules", active), np.arange(8) < at_zero, np.arange(6) < active
    rows, center = rng.normal(size=(6, 8)), rng.uniform(0.3, 0.7, 8) * ~is_zero
    names, limits = [f"x{index}" for index in range(8)], rows @ center + 0.4 * ~is_active
    rules = [
        (dict(zip(names, row, strict=True)), most) for row, most in zip(rows.tolist(), limits.tolist(), strict=True)
    ]
    return _lone(8, _bowl(center, is_zero - (rng.uniform(0.2, 0.6, 6) * is_active) @ rows), rules=rules)


def _sphere(size: int) -> Structure:
    center = generator("sphere", size).uniform(0.3, 0.7, size)
    bowl = _bowl(center, -center)
    return _lone(size, lambda x: (bowl(x), [x @ x / (center @ center) - 1]))


def _volume(size: int) -> Structure:
    center = generator("volume", size).uniform(0.3, 0.7, size)
    bowl = _bowl(center, 0.3 / center)
    return _lone(size, lambda x: (bowl(x), [1 - math.prod(x / center)]))


INEQUALITIES = {"sphere-3": _sphere(3), "sphere-8": _sphere(8), "volume-5": _volume(5)}
PROBLEMS = {
    **{"shares-inside": _shares(12), "shares-face": _shares(5), "shares-corner": _shares(1)},
    **{"rules-inside": _rules(0, 0), "rules-face": _rules(3, 0), "rules-corner": _rules(6, 2)},
    **INEQUALITIES,
    **{f"{name}-equality": replace(each, equality_count=1) for name, each in INEQUALITIES.items()},
}
