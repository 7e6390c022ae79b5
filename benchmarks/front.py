"""Several goals, scored by the share of a reference front's hypervolume that is missing."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from types import SimpleNamespace
from typing import Any

import numpy as np

_CORNER = 1.1  # Hypervolume is measured from here, where the reference front spans 0 to 1 in each goal.
_OFFSPRING, _MOST_POINTS = 2000, 30_000


@dataclass(frozen=True)
class Front:
    """The best and the worst value of each goal on a reference front, and its hypervolume in those units."""

    ideal: Sequence[float]
    nadir: Sequence[float]
    volume: float

    @classmethod
    def through(cls, points: np.ndarray) -> Front:
        """Describe the front of the given nondominated points."""
        ideal, nadir = points.min(axis=0).tolist(), points.max(axis=0).tolist()
        return cls(ideal, nadir, 1 - cls(ideal, nadir, 1).missing(points))

    def missing(self, points: Sequence[Sequence[float]]) -> float:
        """Return the share of the hypervolume that the points leave uncovered."""
        import moocore

        scaled = np.subtract(points, self.ideal) / np.subtract(self.nadir, self.ideal)
        return 1 - float(moocore.hypervolume(scaled, ref=[_CORNER] * len(self.ideal))) / self.volume

    def scorer(self) -> Callable[[Sequence[float]], float]:
        """Return a function that takes a run's feasible outcomes one by one, and gives the share still missing."""
        points = []

        def score(goals: Sequence[float]) -> float:
            points.append(goals)
            return float(f"{self.missing(points):.3g}")  # More digits would only lengthen the traces.

        return score


def breedable(problem: Any, goal_count: int) -> Any:
    """Give a ``Problem`` that never fails as much of SBArchOpt's interface as ``dense_front`` uses."""

    def evaluate(x: np.ndarray, **options: object) -> dict[str, np.ndarray]:
        goals, constraints = zip(*map(problem.function, x.tolist()), strict=True)
        return {"F": np.array(goals), "G": np.array(constraints)}

    low, high = np.array([(each.low, each.high) for each in problem.variables], dtype=float).T
    masks = dict.fromkeys(("is_int_mask", "is_cat_mask"), np.array([each.kind != "real" for each in problem.variables]))
    return SimpleNamespace(xl=low, xu=high, n_var=len(low), n_obj=goal_count, evaluate=evaluate, **masks)


def dense_front(source: Any, generations: int = 150) -> np.ndarray:
    """Return the nondominated outcomes of an SBArchOpt problem, breeding 2,000 designs at a time from those so far."""
    import moocore

    rng, low, high = np.random.default_rng(0), source.xl, source.xu
    is_whole = source.is_int_mask | source.is_cat_mask
    shape = (_OFFSPRING, source.n_var)
    designs, goals = np.empty((0, source.n_var)), np.empty((0, source.n_obj))
    for generation in range(generations):
        x = rng.uniform(low - is_whole / 2, high + is_whole / 2, shape)
        if len(designs) and generation >= 10:
            # Parents are spread evenly along one goal, so that gaps and ends get their share.
            column = goals[:, generation % source.n_obj]
            order, wanted = column.argsort(), rng.uniform(-0.02, 1.02, _OFFSPRING) * np.ptp(column) + column.min()
            places = np.searchsorted(column[order], wanted) + rng.integers(-20, 21, (3, _OFFSPRING)) * [[0.1], [1], [1]]
            parent, first, second = designs[order[places.astype(int).clip(0, len(order) - 1)]]
            jump = rng.normal(size=shape) * (high - low) * 10 ** rng.uniform(-4, -0.5, (_OFFSPRING, 1))
            step = np.where(rng.random((_OFFSPRING, 1)) < 0.5, 0.5 * (first - second), jump * (rng.random(shape) < 0.5))
            x = np.where(rng.random(shape) < 0.3 / source.n_var, x, parent + step)
        x = np.where(is_whole, x.round(), x).clip(low, high)
        with np.errstate(all="ignore"):
            outputs = source.evaluate(x, return_as_dictionary=True)
        is_feasible = np.isfinite(outputs["F"]).all(axis=1) & (outputs.get("G", np.zeros((1, 1))) <= 0).all(axis=1)
        designs, goals = np.vstack([designs, x[is_feasible]]), np.vstack([goals, outputs["F"][is_feasible]])
        kept = np.flatnonzero(moocore.is_nondominated(goals))[-_MOST_POINTS:] if len(goals) else []
        designs, goals = designs[kept], goals[kept]
    return goals
