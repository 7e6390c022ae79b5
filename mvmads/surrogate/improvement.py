"""Expected improvement."""

import math

import numpy as np
from scipy.special import ndtr

from mvmads.arrays import Floats
from mvmads.surrogate.model import Model, Prediction


class ExpectedImprovement:
    """The logarithm of the expected gain on the `best` value, times the chance of being feasible.

    While no design is feasible, `best` is infinite. The goal's deviation then stands for the gain, which keeps the
    designs of a batch apart. `with_nugget` counts detail too fine to predict as a chance to gain.
    """

    def __init__(self, prediction: Prediction, best: float, caution: float = 1.0, *, with_nugget: bool = False) -> None:
        regression = prediction.model.goal()
        self._goal, self._log_chance = prediction.goals[0], prediction.log_chance(caution)
        self._nugget = regression.nugget * with_nugget
        self._best = float(regression.warped(np.array([best]))[0]) if best < math.inf else math.inf
        if regression.is_noisy and best < math.inf:  # the lowest value is only the luckiest
            self._best = regression.floor

    def scores(self) -> Floats:
        mean, deviation = self._goal.mean[:, 0], np.hypot(self._goal.deviation[:, 0], self._nugget)
        gain = log_expected_improvement(self._best, mean, deviation) if self._best < math.inf else np.log(deviation)
        return np.fmax(gain + self._log_chance, -1e300)

    def condition(self, row: int) -> None:
        self._goal.condition(row)
        if self._log_chance[row] > -math.log(2) and self._best < math.inf:
            self._best = min(self._best, self._goal.mean[row, 0])


def expected_gain(model: Model, score: float) -> float:
    """A score of `ExpectedImprovement`, in the goal's own units."""
    return float(model.goal().units[0]) * math.exp(min(score, 50))


def log_expected_improvement(target: float, mean: Floats, deviation: Floats) -> Floats:
    """The logarithm of the expected amount by which a normal variable is below `target`."""
    z = (target - mean) / deviation
    near = np.maximum(z, -5)
    improvement = near * ndtr(near) + np.exp(-near * near / 2) / math.sqrt(2 * math.pi)
    return np.asarray(np.log(improvement * deviation) - (np.minimum(z, -5) ** 2 - 25) / 2)
