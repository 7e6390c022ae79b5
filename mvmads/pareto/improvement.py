"""Expected improvement of the hypervolume."""

from functools import reduce

import numpy as np

from mvmads.arrays import Floats
from mvmads.pareto.archive import Archive
from mvmads.pareto.hypervolume import rays
from mvmads.surrogate.model import Prediction


class ExpectedHypervolume:
    """What some designs may add to a front, times the chance that they are feasible.

    Parameters
    ----------
    front, reference
        Scaled as the `archive` does.
    base_samples
        Standard deviations of each goal (columns). Each row gives the draw from which one ray sets out.
    """

    def __init__(
        self, prediction: Prediction, archive: Archive, front: Floats, reference: Floats, base_samples: Floats
    ) -> None:
        draws = [
            prediction.model.goal(number).unwarped(goal.mean[:, :1] + goal.deviation[:, :1] * base_samples[:, number])
            for number, goal in enumerate(prediction.goals)
        ]
        scaled, self._chance = archive.scaled(np.stack(draws, axis=2)), np.exp(prediction.log_chance())
        self._rays = rays(len(reference), len(base_samples))
        self._lengths = self._rays.lengths(scaled, front, reference)
        self._along = np.ascontiguousarray((scaled / self._rays.directions).transpose(2, 0, 1))

    def scores(self) -> Floats:
        """The expected gain or, where there is none, a negative measure of how far the design is from one."""
        gains = self._rays.volumes(self._lengths) * self._chance
        scores = np.where(gains > 0, gains, np.minimum(self._lengths.max(axis=1), 0) + self._chance - 1)
        return np.fmax(scores, -1e300)

    def condition(self, row: int) -> None:
        """Count one of the designs as part of the front, with the same base samples as each of the others."""
        self._lengths = np.minimum(self._lengths, reduce(np.maximum, self._along[:, row, None] - self._along))
