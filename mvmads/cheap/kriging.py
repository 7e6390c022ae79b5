"""true = scale × cheap + offset(x), where the offset is a Gaussian process (after Kennedy and O'Hagan)."""

import math
from dataclasses import dataclass
from itertools import product

import numpy as np

from mvmads.arrays import Floats, Mask

_LENGTHS = (0.1, 0.3, 1.0, 3.0, 10.0)  # in ranges of a variable
_LOOSENESS = (0.0, 1e-4, 1e-2, 1.0)  # the variance of a typically remote design's misfit, relative to the offset's
_JITTER = 1e-12
_TOO_FEW = 3  # designs to fit a scale, which is then the ratio of the ranges


@dataclass(frozen=True)
class _Fit:
    """All outputs under one choice of the hyperparameters. The lower its `cost` for an output, the better."""

    length: float
    whitening: Floats
    ones: Floats
    scale: Floats
    mean: Floats
    residuals: Floats
    deviation: Floats
    cost: Floats


class Kriging:
    """Fits several outputs (columns) at the same designs (rows), and is exact at the first design.

    The error of a coarse model is often far larger at poor designs than at good ones, which would mislead a fit by
    likelihood. So designs whose outputs are remote from the first's may be fitted loosely, and each output takes the
    hyperparameters that best predict the designs that matter, when each is left out in turn.

    Parameters
    ----------
    apart
        The distances between the designs.
    weights
        How much each design matters.
    """

    def __init__(self, apart: Floats, cheap: Floats, true: Floats, weights: Floats) -> None:
        self._origins = cheap[0], true[0]
        cheap, true = cheap - cheap[0], true - true[0]
        typical = np.quantile(np.abs(true), 0.75, axis=0, method="higher")
        remoteness = (np.minimum(np.abs(true) / np.maximum(typical, 1e-200), 1e30) ** 2).mean(axis=1)
        weights = weights / (1 + 4 * remoteness)
        fits = []
        for length, looseness in product(_LENGTHS, _LOOSENESS):
            covariance = _matern(apart / length) + np.diag(looseness * remoteness)
            fits.append(_fitted(length, covariance, cheap, true, weights / weights.sum()))
        chosen = np.argmin([fit.cost for fit in fits], axis=0)
        self._fits: list[tuple[_Fit, Mask]] = [(fits[place], chosen == place) for place in np.unique(chosen)]

    def __call__(self, apart: Floats, cheap: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the true outputs at designs that are `apart` from the fitted ones."""
        means, deviations = np.empty_like(cheap), np.empty_like(cheap)
        for fit, columns in self._fits:
            links = _matern(apart / fit.length) @ fit.whitening.T
            mean = self._origins[1] + fit.scale * (cheap - self._origins[0]) + fit.mean + links @ fit.residuals
            variance = 1 - (links**2).sum(axis=1) + (1 - links @ fit.ones) ** 2 / (fit.ones @ fit.ones)
            means[:, columns] = mean[:, columns]
            deviations[:, columns] = np.sqrt(np.maximum(variance - _JITTER, 0))[:, None] * fit.deviation[columns]
        return means, deviations


def _matern(distance: Floats) -> Floats:
    scaled = math.sqrt(5) * distance
    correlation: Floats = (1 + scaled + scaled**2 / 3) * np.exp(-scaled)
    return correlation


def _fitted(length: float, covariance: Floats, cheap: Floats, true: Floats, weights: Floats) -> _Fit:
    """Generalized least squares for the scale and the mean. The cost is the surprise at the designs left out."""
    whitening, ranges = _whitening(covariance), (np.ptp(cheap, axis=0), np.ptp(true, axis=0))
    ones, cheap, true = whitening.sum(axis=1), whitening @ cheap, whitening @ true
    unit = ones / np.linalg.norm(ones)
    varying = cheap - np.outer(unit, unit @ cheap)
    varying_size = np.maximum(np.linalg.norm(varying, axis=0), 1e-200)
    direction = varying / varying_size
    has_scale = len(ones) > _TOO_FEW
    if has_scale:
        scale = np.maximum((direction * true).sum(axis=0), 0) / varying_size
    else:
        scale = np.divide(ranges[1], ranges[0], out=np.ones(true.shape[1]), where=ranges[0] > 0)
    mean = ones @ (true - scale * cheap) / (ones @ ones)
    residuals = true - scale * cheap - np.outer(ones, mean)
    precision = (whitening**2).sum(axis=0) - (unit @ whitening) ** 2  # of each design, given the others
    precision = precision[:, None] - (whitening.T @ direction) ** 2 * (has_scale & (scale > 0))
    precision = np.maximum(precision, 1e-9 * (whitening**2).sum(axis=0)[:, None])
    variance = weights @ ((whitening.T @ residuals) ** 2 / precision)
    cost = np.log(variance + 1e-300) - weights @ np.log(precision)
    return _Fit(length, whitening, ones, scale, mean, residuals, np.sqrt(variance), cost)


def _whitening(covariance: Floats) -> Floats:
    """The inverse of the Cholesky factor."""
    from scipy.linalg import lapack

    jitter = _JITTER
    while (result := lapack.dpotrf(covariance + jitter * np.eye(len(covariance)), lower=True))[1]:
        jitter *= 100
    inverse: Floats = lapack.dtrtri(result[0], lower=True)[0]
    return inverse
