"""A Gaussian process for the mean of one output, with noise whose size varies over the space."""

from contextlib import suppress
from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats
from mvmads.noise.layout import Rows

_LEVEL = 10.0  # the prior variance of the overall level
_JITTER = 1e-12
_DAMPINGS = (0.05, 2.0, 40.0)
_LONGEST_STEP = 2.0
_WORTHWHILE = 0.2  # a gain in the logarithm of the probability
# The priors: of the scalars, and of each other group its mean, how far it strays as a whole, and how far each member.
_GROUPS = (-2.0, 2.5, 0.8), (0.0, 0.0, 0.5), (-5.0, 3.0, 1.5), (-1.0, 1.2, 1.0)
_MEANS = (4.0, -8.0, 3.0, -5.0, -9.0, -9.0)
_WIDTHS = (4.0, 5.0, 1.5, 5.0, 4.0, 4.0)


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
    def prior(cls, numbers: int, labels: int) -> tuple["Parameters", Floats]:
        """Their means and covariances, for outputs and numbers with a spread of 1. Those of one group go together."""
        from scipy.linalg import block_diag

        groups = list(zip((numbers, numbers, labels, labels), _GROUPS, strict=True))
        means = cls(np.array(_MEANS), *(np.full(size, mean) for size, (mean, _, _) in groups))
        blocks = (common**2 + own**2 * np.eye(size) for size, (_, common, own) in groups if size)
        return means._replace(weights=means.weights - np.log(max(numbers, 1))), block_diag(
            np.diag(_WIDTHS) ** 2, *blocks
        )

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

    @property
    def surprise(self) -> float:
        """The negative logarithm of the marginal likelihood."""
        data = self.data
        within = (data.scatter / self.noise + data.repeats * np.log(self.noise)).sum()
        return float(data.means @ self._coefficients + self._log_determinant + within) / 2

    def slopes(self) -> tuple[Floats, Floats]:
        """The gradient of `surprise` (Rasmussen and Williams, §5.4.1), and about its curvature.

        That is the average information of Gilmour, Thompson and Cullis, which takes no product of two full matrices.
        """
        data, rows, alpha, (trend, detail, slope) = self.data, self.rows, self._coefficients, self._kernel
        inverse, scaled = self._whitener.T @ self._whitener, rows.numbers * self._roots
        # For each parameter, with D the derivative of the covariance matrix: D α above the diagonal of D K⁻¹.
        stretched = self._scalars[2] * _along(slope, scaled, alpha, inverse)
        by_height = self._scalars[4] * data.heights**2
        of_noise = (self.noise - by_height)[:, None] * np.column_stack([np.ones(len(alpha)), _bounded(rows)])
        of_noise = np.column_stack([of_noise, by_height])
        of_errors = np.column_stack([of_noise / data.weights[:, None], self.misfit_at(data.heights)])
        of_errors = np.stack([alpha, inverse.diagonal()])[:, :, None] * of_errors
        columns = [
            *(_whole(part, alpha, inverse) for part in (trend, detail)),
            stretched.sum(axis=2, keepdims=True),
            of_errors[:, :, [0, -2, -1]],
            stretched - _along(trend, scaled, alpha, inverse) / 2,
            of_errors[:, :, 1:-2],
        ]
        for part, logs in ((trend, self.parameters.trend_labels), (detail, self.parameters.detail_labels)):
            for labels, weight in zip(rows.labels.T, np.exp(logs), strict=True):
                differs = part * (labels[:, None] != labels) if np.ptp(labels) else None
                columns.append(0 * columns[0] if differs is None else -weight * _whole(differs, alpha, inverse))
        moved, traces = np.concatenate(columns, axis=2)
        size = rows.numbers.shape[1]
        shares = np.zeros_like(moved)  # the derivatives of the logarithm of the noise, which repeats measure directly
        shares[:, [3, *range(6 + size, 6 + 2 * size), 4]] = of_noise / self.noise[:, None]
        gradient = traces.sum(axis=0) - alpha @ moved + (data.repeats - data.scatter / self.noise) @ shares
        within = np.maximum(data.repeats, data.scatter / self.noise)
        return gradient / 2, (moved.T @ inverse @ moved + shares.T * within @ shares) / 2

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


def learned(process: Process, steps: int) -> Process:
    """The process with the most probable parameters that some damped Newton `steps` reach."""
    start = process.parameters
    means, covariance = Parameters.prior(len(start.weights), len(start.trend_labels))
    middle, width, precision = means.flat(), np.sqrt(covariance.diagonal()), np.linalg.inv(covariance)

    def surprise(each: Process) -> float:
        offsets = each.parameters.flat() - middle
        return each.surprise + float(offsets @ precision @ offsets) / 2

    for _ in range(steps):
        here, before = process.parameters.flat(), surprise(process)
        gradient, curvature = process.slopes()
        gradient += precision @ (here - middle)
        for damping in _DAMPINGS:
            with suppress(np.linalg.LinAlgError):
                step = np.linalg.solve(curvature + precision + damping * np.eye(len(here)), -gradient)
                step /= max(np.abs(step).max() / _LONGEST_STEP, 1)
                there = start.like(np.clip(here + step, middle - 5 * width, middle + 4 * width))
                if surprise(trial := Process(process.rows, process.data, there)) < before:
                    process = trial
                    break
        if not surprise(process) < before - _WORTHWHILE:
            break
    return process


def _bounded(rows: Rows) -> Floats:
    return np.clip(rows.numbers, -3, 3)


def _whole(matrix: Floats, alpha: Floats, inverse: Floats) -> Floats:
    return np.stack([matrix @ alpha, np.einsum("ij,ij->i", matrix, inverse)])[:, :, None]


def _along(matrix: Floats, numbers: Floats, alpha: Floats, inverse: Floats) -> Floats:
    """`_whole` of ``matrix[i, j] * (x[i] - x[j]) ** 2``, for each column x of `numbers`."""
    return np.stack(
        [
            pairs.sum(axis=1)[:, None] * numbers**2 - 2 * numbers * (pairs @ numbers) + pairs @ numbers**2
            for pairs in (matrix * alpha, matrix * inverse)
        ]
    )
