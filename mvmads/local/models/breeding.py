"""The distribution from which a population draws its offspring (the cross-entropy method, after Rubinstein)."""

import math

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.local.models.symmetric import eigen

_FIRST_SPREAD = 3.0
_INFLATION = 2.0  # of the members' covariance, which selection would otherwise shrink too soon
_LEARNING = 0.05  # the share of the way to that covariance that one evaluation goes
_FEW = 7  # with more variables than this, the way is gone more slowly
_LEAST_SPREAD = 0.25  # of a stepped variable, in steps
_MUTATIONS = 0.3  # labels that an offspring draws anew
_LEAST_DIVERSITY = 0.15  # the chance that two members differ in a label


class Breeding:
    """A normal distribution of numbers that are `gaps` apart, and shares of labels that have so many `levels`."""

    def __init__(self, gaps: Floats, levels: Ints) -> None:
        self._levels, self._count = levels, len(gaps) + len(levels)
        self._floor = np.diag((_LEAST_SPREAD * gaps) ** 2)
        self._covariance = _FIRST_SPREAD**2 * np.eye(len(gaps))

    def follow(self, numbers: Floats, labels: Ints, evaluations: int) -> None:
        """Move toward the members, which are given best first, by as much as some new `evaluations` warrant."""
        weights = np.sqrt(np.log((len(numbers) + 0.5) / np.arange(1, len(numbers) + 1)))
        self._weights, self._labels = weights / weights.sum(), labels
        self._mean = self._weights @ numbers
        apart, rate = numbers - self._mean, 1 - (1 - _LEARNING * min(_FEW / self._count, 1)) ** evaluations
        self._covariance += rate * (_INFLATION * (apart.T * self._weights) @ apart - self._covariance)
        squares, self._basis = eigen(self._covariance + self._floor)
        self._spreads = np.sqrt(np.maximum(squares, 1e-12 * squares[-1] + 1e-200))

    def draw(self, size: int, rng: np.random.Generator) -> tuple[Floats, Ints]:
        numbers = self._mean + rng.standard_normal((size, len(self._mean))) @ (self._basis * self._spreads).T
        if not (count := len(self._levels)):
            return numbers, np.zeros((size, 0), dtype=int)
        inherited = self._labels[rng.choice(len(self._labels), (size, count), p=self._weights), np.arange(count)]
        is_mutated = rng.random((size, count)) < _MUTATIONS / max(count, 2)
        return numbers, np.where(is_mutated, rng.integers(self._levels, size=(size, count)), inherited)

    def places(self, numbers: Floats, labels: Ints) -> Floats:
        """Coordinates in which the offspring form a ball with a radius of about 1, and each variable counts alike."""
        blocks = [(numbers - self._mean) @ (self._basis / self._spreads)]
        for column, of_members in zip(labels.T, self._labels.T, strict=True):
            present = np.unique(of_members)
            shares = self._weights @ (of_members[:, None] == present)
            blocks.append(((column[:, None] == present) - shares) / max(1 - shares @ shares, _LEAST_DIVERSITY) ** 0.5)
        places: Floats = np.hstack(blocks) / math.sqrt(self._count)
        return places
