"""The prior on a process's parameters, and learning the most probable ones."""

import math
from contextlib import suppress
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from scipy.linalg import block_diag

from mvmads.arrays import Floats
from mvmads.surrogate.gaussian_process import Features, GaussianProcess

_DAMPINGS = (0.05, 2.0, 40.0)
_LONGEST_STEP = 2.0
_WORTHWHILE = 0.2  # a gain in the logarithm of the probability
_NARROWEST = 0.1  # the least spread of a number, as a share of the widest


class _Beliefs(NamedTuple):
    """Normal priors, for outputs and numbers with a spread of 1.

    Those of the `SCALARS` are a mean and a width. The others are a mean, how far the whole group strays from it, and
    how far each member does.
    """

    scalars: tuple[tuple[float, float], ...]
    numbers: tuple[float, float, float]
    labels: tuple[float, float, float]


_EXACT = _Beliefs(
    (
        (0.5, 2.5),
        (-1.0, 2.0),
        (1.5, 1.2),
        (1.5, 1.2),
        (-8.0, 3.0),
        (-9, 4),
        (-9, 4),
    ),
    (-0.7, 1.5, 1.0),
    (-0.3, 1.2, 0.8),
)
# Noise hides the detail, and an estimate gains most from a smooth trend.
_NOISY = _Beliefs(((4, 4), (-8, 5), (3, 1.5), (4, 2), (-5, 5), (-9, 4), (-9, 4)), (-2, 2.5, 0.8), (-3.5, 3, 1.5))
_SLOPES = (0.0, 0.0, 0.5)


class Prior:
    """For a process on `features`. The weights are expected to suit the spread of the rows."""

    def __init__(self, features: Features, *, noisy: bool = False, sloped: bool = False) -> None:
        numbers, labels = features.sizes
        mean, self.widths, self.precision = _normal(noisy, numbers, labels, numbers * sloped)
        variances, groups = features.numbers.var(axis=0), features.number_groups
        varying = np.bincount(groups, variances > 0, numbers)
        variances = np.bincount(groups, variances, numbers) / np.maximum(varying, 1)
        variances = np.where(varying > 0, np.maximum(variances, _NARROWEST**2 * variances.max(initial=0)), 1 / 12)
        columns = math.log(max(varying.sum() + (features.labels != features.labels[:1]).any(axis=0).sum(), 1))
        self.mean = mean.copy()
        first = len(_EXACT.scalars)
        self.mean[first : first + numbers + labels] -= columns + np.append(np.log(variances + 1e-30), np.zeros(labels))

    def learned(self, process: GaussianProcess, steps: int) -> GaussianProcess:
        """The process with the most probable parameters that some damped Newton `steps` reach."""
        for _ in range(steps):
            here, before = process.parameters, self._cost(process)
            gradient, curvature = process.derivatives()
            gradient += self.precision @ (here - self.mean)
            for damping in _DAMPINGS:
                with suppress(np.linalg.LinAlgError):
                    step = np.linalg.solve(curvature + self.precision + damping * np.eye(len(here)), -gradient)
                    if -gradient @ step < _WORTHWHILE:
                        return process
                    there = self.within(here + step / max(np.abs(step).max() / _LONGEST_STEP, 1))
                    if self._cost(trial := process.with_parameters(there)) < before:
                        process = trial
                        break
            if not self._cost(process) < before - _WORTHWHILE:
                break
        return process

    def within(self, parameters: Floats) -> Floats:
        return np.clip(parameters, self.mean - 6 * self.widths, self.mean + 4 * self.widths)

    def _cost(self, process: GaussianProcess) -> float:
        offsets = process.parameters - self.mean
        return process.negative_log_likelihood + float(offsets @ self.precision @ offsets) / 2


@lru_cache(maxsize=64)
def _normal(noisy: bool, numbers: int, labels: int, slopes: int) -> tuple[Floats, Floats, Floats]:
    """The means, the standard deviations and the precision matrix."""
    beliefs = _NOISY if noisy else _EXACT
    means, widths = np.array(beliefs.scalars, dtype=float).T
    groups = (numbers, beliefs.numbers), (labels, beliefs.labels), (slopes, _SLOPES)
    blocks = (common**2 + own**2 * np.eye(size) for size, (_, common, own) in groups if size)
    covariance = block_diag(np.diag(widths**2), *blocks)
    means = np.concatenate([means, *(np.full(size, mean) for size, (mean, _, _) in groups)])
    return means, np.sqrt(covariance.diagonal()), np.linalg.inv(covariance)
