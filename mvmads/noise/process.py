"""A Gaussian process for the mean of one output, with noise whose size varies over the space."""

from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.noise.layout import Rows

_LEVEL = 10.0  # the prior variance of the overall level
_JITTER = 1e-11


class Data(NamedTuple):
    """What is known at each row.

    Attributes
    ----------
    means, weights, scatter, repeats
        The weighted mean of its samples, their total weight, their sum of squares, and their number less one.
    heights
        How far its mean is from the values that matter.
    doubts
        A variance to add to that of its mean.
    """

    means: Floats
    weights: Floats
    scatter: Floats
    repeats: Floats
    heights: Floats
    doubts: Floats


class Parameters(NamedTuple):
    """Logarithms, all but `slopes`, which are those of the logarithm of the noise's variance along each number."""

    scalars: Floats  # the variances of the trend and the detail, how much finer the detail is, and three of the noise
    weights: Floats
    slopes: Floats
    trend_labels: Floats
    detail_labels: Floats

    @classmethod
    def prior(cls, numbers: int, labels: int) -> tuple["Parameters", "Parameters"]:
        """Their means and standard deviations, for outputs and numbers with a spread of 1."""
        sizes = numbers, numbers, labels, labels
        means = [2.0, -3.0, 2.5, -4.0, -7.0, -7.0], -1.0 - np.log(max(numbers, 1)), 0.0, -3.5, -1.0
        widths = [3.0, 3.0, 1.5, 5.0, 3.0, 3.0], 1.5, 0.6, 2.5, 1.5
        first, second = (cls(np.array(each[0]), *map(np.full, sizes, each[1:])) for each in (means, widths))
        return first, second

    def flat(self) -> Floats:
        return np.concatenate(self)

    def like(self, flat: Floats) -> "Parameters":
        return Parameters(*np.split(flat, np.cumsum([len(each) for each in self[:-1]])))


class Process:
    """A smooth trend, which at long length scales is a quadratic, plus rougher detail (Matérn 5/2).

    Each label that differs lowers both covariances by a factor of its own, so designs share what they have in common.
    The noise has a part whose logarithm is linear in the numbers, and a part that grows with the height. A further
    error in proportion to the height, which repeats do not lessen, lets the fit neglect designs far from the optimum.
    """

    def __init__(self, rows: Rows, data: Data, parameters: Parameters) -> None:
        from scipy.linalg import lapack

        self.rows, self.data, self.parameters = rows, data, parameters
        self._scalars = np.exp(parameters.scalars)
        self._roots = np.exp(parameters.weights / 2)
        self._kernel = self._parts(rows, rows)
        self.noise = self.noise_at(rows, data.heights)
        self._errors = self.noise / data.weights + self._scalars[5] * data.heights**2 + data.doubts
        self._errors += _JITTER * (_LEVEL + self._scalars[:2].sum())
        matrix = self._kernel[0] + self._kernel[1] + _LEVEL
        matrix.flat[:: len(matrix) + 1] += self._errors
        factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        if failed or not np.isfinite(factor.diagonal()).all():
            raise np.linalg.LinAlgError
        self._log_determinant = 2 * np.log(factor.diagonal()).sum()
        self._whitener: Floats = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        self._coefficients = self._whitener.T @ (self._whitener @ data.means)

    def mean(self, rows: Rows) -> Floats:
        mean: Floats = self._between(rows, self.rows) @ self._coefficients
        return mean

    def marginals(self, rows: Rows) -> tuple[Floats, Floats]:
        """The mean and the standard deviation at each row."""
        cross = self._between(rows, self.rows)
        explained = cross @ self._whitener.T
        variances = _LEVEL + self._scalars[:2].sum() - np.einsum("ij,ij->i", explained, explained)
        return cross @ self._coefficients, np.sqrt(np.maximum(variances, 1e-16))

    def joint(self, rows: Rows) -> tuple[Floats, Floats]:
        """The means and their covariances."""
        cross = self._between(rows, self.rows)
        explained = cross @ self._whitener.T
        return cross @ self._coefficients, self._between(rows, rows) - explained @ explained.T

    def fitted(self) -> tuple[Floats, Floats]:
        """The mean and its variance at its own rows."""
        precisions = np.einsum("ij,ij->j", self._whitener, self._whitener)
        variances = np.maximum(self._errors * (1 - self._errors * precisions), 1e-16)
        return self.data.means - self._errors * self._coefficients, variances

    def noise_at(self, rows: Rows, heights: Floats) -> Floats:
        """The variance of one sample."""
        noise: Floats = (
            self._scalars[3] * np.exp(_bounded(rows) @ self.parameters.slopes) + self._scalars[4] * heights**2
        )
        return noise

    def misfit_at(self, heights: Floats) -> Floats:
        misfit: Floats = self._scalars[5] * heights**2
        return misfit

    def surprise(self) -> tuple[float, Floats]:
        """The negative logarithm of the marginal likelihood, and its gradient (Rasmussen and Williams, §5.4.1)."""
        data, rows, (trend, detail, slope) = self.data, self.rows, self._kernel
        value = data.means @ self._coefficients + self._log_determinant
        value += (data.scatter / self.noise + data.repeats * np.log(self.noise)).sum()
        pull = self._whitener.T @ self._whitener - np.outer(self._coefficients, self._coefficients)
        of_errors = pull.diagonal()
        of_noise = of_errors / data.weights + (data.repeats - data.scatter / self.noise) / self.noise
        by_height = self._scalars[4] * data.heights**2
        of_floor = of_noise * (self.noise - by_height)
        trend, detail, scaled = trend * pull, detail * pull, rows.numbers * self._roots
        of_detail = _along(slope * pull, scaled) * self._scalars[2]
        scalars = [trend.sum(), detail.sum(), of_detail.sum(), of_floor.sum(), of_noise @ by_height]
        gradient = Parameters(
            np.array([*scalars, of_errors @ self.misfit_at(data.heights)]),
            of_detail - _along(trend, scaled) / 2,
            of_floor @ _bounded(rows),
            -_across(trend, rows.labels) * np.exp(self.parameters.trend_labels),
            -_across(detail, rows.labels) * np.exp(self.parameters.detail_labels),
        )
        return value / 2, gradient.flat() / 2

    def _between(self, rows: Rows, others: Rows) -> Floats:
        trend, detail, _ = self._parts(rows, others)
        return trend + detail + _LEVEL

    def _parts(self, rows: Rows, others: Rows) -> tuple[Floats, Floats, Floats]:
        """The covariances of the trend and of the detail, and the slope of the second along the squared distance."""
        from scipy.spatial.distance import cdist

        squares = cdist(rows.numbers * self._roots, others.numbers * self._roots, "sqeuclidean")
        distances = np.sqrt(5 * self._scalars[2] * squares)
        trend, detail = self.parameters.scalars[0] - squares / 2, self.parameters.scalars[1] - distances
        for column in np.flatnonzero(np.ptp(np.vstack([rows.labels, others.labels]), axis=0)):
            differs = rows.labels[:, column, None] != others.labels[:, column]
            trend -= np.exp(self.parameters.trend_labels[column]) * differs
            detail -= np.exp(self.parameters.detail_labels[column]) * differs
        decay = np.exp(np.maximum(detail, -100))
        linear = (1 + distances) * decay
        return np.exp(np.maximum(trend, -100)), linear + distances * distances * decay / 3, -5 / 6 * linear


def learned(rows: Rows, data: Data, start: Parameters, steps: int) -> Parameters:
    """The most probable parameters that some `steps` from `start` reach."""
    from scipy.optimize import minimize

    middle, width = (each.flat() for each in Parameters.prior(len(start.weights), len(start.trend_labels)))
    stride = start._replace(scalars=np.ones(6), slopes=np.full(len(start.slopes), 0.3))
    stride = stride._replace(weights=np.full(len(start.weights), 0.5))
    unit = np.concatenate([*stride[:3], np.ones(2 * len(start.trend_labels))])

    def surprise(scaled: Floats) -> tuple[float, Floats]:
        offsets = (scaled * unit - middle) / width
        try:
            value, gradient = Process(rows, data, start.like(scaled * unit)).surprise()
        except np.linalg.LinAlgError:
            return 1e12, offsets
        return value + float(offsets @ offsets) / 2, (gradient + offsets / width) * unit

    low, high = (middle - 5 * width) / unit, (middle + 4 * width) / unit
    first, options = np.clip(start.flat() / unit, low, high), {"maxfun": steps, "ftol": 1e-4, "maxls": 6}
    found = minimize(surprise, first, jac=True, method="L-BFGS-B", bounds=np.column_stack([low, high]), options=options)
    return start.like(found.x * unit)


def _bounded(rows: Rows) -> Floats:
    return np.clip(rows.numbers, -3, 3)


def _along(pairs: Floats, numbers: Floats) -> Floats:
    """Σ pairs[i, j] (x[i] - x[j])² for each column x."""
    sums: Floats = 2 * (pairs.sum(axis=1) @ numbers**2 - ((pairs @ numbers) * numbers).sum(axis=0))
    return sums


def _across(pairs: Floats, labels: Ints) -> Floats:
    """Σ pairs[i, j] over the rows whose labels differ, for each column."""
    return np.array([np.vdot(pairs, each[:, None] != each) if np.ptp(each) else 0.0 for each in labels.T])
