"""The Gaussian process: a smooth trend plus rougher detail, over numbers and labels, with noise that may vary."""

from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy.linalg import lapack
from scipy.spatial.distance import cdist

from mvmads.arrays import Floats, Ints, Mask

SCALARS = 7
"""The logarithms of: the variances of the trend and the detail; how much faster the detail changes with numbers and
with labels; the variance of the noise, and of its part that grows with the height; and that of the misfit."""

_LEVEL = 10.0  # the prior variance of the mean, and of the factor on each of the `Features.trends`
_JITTER = 1e-12
_UNRELATED = 200.0  # a squared distance, beyond which covariances would only underflow


class Features(NamedTuple):
    """Designs as rows.

    Attributes
    ----------
    numbers, labels
        Numbers with a range of about 1, and labels that are only equal or not.
    number_groups, label_groups
        For each column, which weight it has. They count from 0.
    trends
        What other models predict there, if any do. The mean of the process is a linear function of these columns.
    """

    numbers: Floats
    labels: Ints
    number_groups: Ints
    label_groups: Ints
    trends: Floats

    @classmethod
    def of(cls, numbers: Floats, labels: Ints | None = None) -> Self:
        """With a weight for each column."""
        labels = np.zeros((len(numbers), 0), dtype=int) if labels is None else labels
        return cls(numbers, labels, np.arange(numbers.shape[1]), np.arange(labels.shape[1]), numbers[:, :0])

    @property
    def sizes(self) -> tuple[int, int]:
        """How many weights the numbers have, and the labels."""
        return int(self.number_groups.max(initial=-1)) + 1, int(self.label_groups.max(initial=-1)) + 1

    def at(self, rows: Ints | Mask | slice) -> "Features":
        return self._replace(numbers=self.numbers[rows], labels=self.labels[rows], trends=self.trends[rows])

    def joined(self, other: "Features") -> "Features":
        return self._replace(**{name: np.vstack([getattr(self, name), getattr(other, name)]) for name in _BY_ROW})


_BY_ROW = "numbers", "labels", "trends"


class Observations(NamedTuple):
    """What is known at each row. The kernel and the noise are those of the first output.

    Attributes
    ----------
    means
        The mean of its samples, with a column for each output.
    counts, scatter, repeats
        The total weight of the samples, their sum of squares about the mean, and their number less one.
    heights
        How far the mean is from the values that matter.
    nuggets
        A known variance to add to that of the mean.
    """

    means: Floats
    counts: Floats
    scatter: Floats
    repeats: Floats
    heights: Floats
    nuggets: Floats

    @classmethod
    def single(cls, values: Floats) -> Self:
        """One sample at each row."""
        return cls(values, np.ones(len(values)), *np.zeros((4, len(values))))


class GaussianProcess:
    """A squared exponential kernel, which at long lengths is a quadratic, plus a Matérn 5/2 kernel.

    Labels that differ lower both by a factor. Where that factor is near 1 the labels' effects add up, so designs share
    what they have in common. A misfit in proportion to the height, which repeats do not lessen, lets the fit neglect
    designs far from the optimum.

    Parameters
    ----------
    parameters
        The `SCALARS`, the logarithms of the weights of the numbers and of the labels, and optionally the slope of the
        logarithm of the noise along each group of numbers.
    """

    def __init__(
        self, features: Features, data: Observations, parameters: Floats, *, _inputs: "_Inputs | None" = None
    ) -> None:
        self.features, self.data, self.parameters = features, data, parameters
        self._inputs = inputs = _inputs or _Inputs(features)
        numbers, labels = inputs.sizes
        self._scalars = np.exp(parameters[:SCALARS])
        self._roots = np.exp(parameters[SCALARS : SCALARS + numbers] / 2)[features.number_groups]
        self._label_weights = np.exp(parameters[SCALARS + numbers : SCALARS + numbers + labels])
        self._slopes = parameters[SCALARS + numbers + labels :]
        self._scaled = inputs.centered * self._roots
        differing = (self._label_weights @ inputs.differences).reshape(len(self._scaled), -1) if labels else None
        self._parts = self._kernel(_squares(self._scaled, self._scaled), differing), differing
        self.noise = self.noise_at(features, data.heights)
        self._errors = self.noise / data.counts + self.misfit_at(data.heights) + data.nuggets
        self._errors += _JITTER * (_LEVEL + self._scalars[0] + self._scalars[1])
        matrix = self._total(self._parts[0], features, features)
        matrix.flat[:: len(matrix) + 1] += self._errors
        factor, failed = lapack.dpotrf(matrix.T, lower=True, overwrite_a=True)
        self._log_determinant = 2 * np.log(factor.diagonal()).sum() if not failed else np.nan
        if not np.isfinite(self._log_determinant):
            raise np.linalg.LinAlgError
        self.whitener: Floats = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        self.whitened = self.whitener @ data.means
        self._coefficients = self.whitener.T @ self.whitened

    def with_parameters(self, parameters: Floats) -> "GaussianProcess":
        return GaussianProcess(self.features, self.data, parameters, _inputs=self._inputs)

    def with_data(self, data: Observations) -> "GaussianProcess":
        return GaussianProcess(self.features, data, self.parameters, _inputs=self._inputs)

    def conditioned(self, features: Features) -> "GaussianProcess":
        """After a fantasy: one more sample at each of `features`, which turns out as expected."""
        more = Observations.single(self.mean(features))
        data = Observations(*(np.concatenate(pair) for pair in zip(self.data, more, strict=True)))
        process = GaussianProcess(self.features.joined(features), data, self.parameters)
        process.scales = self.scales
        return process

    @cached_property
    def scales(self) -> Floats:
        """The size of each output, relative to the first's, for which the variances are meant."""
        sizes = np.sqrt((self.whitened * self.whitened).mean(axis=0)) + 1e-150
        sizes[0] = 1.0
        return np.asarray(sizes)

    def mean(self, features: Features) -> Floats:
        return np.asarray(self.prior_covariance(features) @ self._coefficients)

    def prior_covariance(self, features: Features, others: Features | None = None) -> Floats:
        """Between the rows of `features` and those of `others`, which by default are its own."""
        origin = self._inputs.origin
        scaled = self._scaled if others is None else (others.numbers - origin) * self._roots
        others, differing = others or self.features, None
        if len(self._label_weights):
            weights = self._label_weights[features.label_groups]
            differing = cdist(features.labels, others.labels, "hamming", w=weights) * weights.sum()
        parts = self._kernel(_squares((features.numbers - origin) * self._roots, scaled), differing)
        return self._total(parts, features, others)

    def prior_variance(self, features: Features) -> Floats:
        trends = np.einsum("ij,ij->i", features.trends, features.trends)
        return np.asarray(self._scalars[0] + self._scalars[1] + _LEVEL * (1 + trends))

    def fitted(self) -> tuple[Floats, Floats]:
        """The mean of the first output at its own rows, and the variance of that."""
        variances = np.maximum(self._errors * (1 - self._errors * self._precisions), 1e-16)
        return self.data.means[:, 0] - self._errors * self._coefficients[:, 0], variances

    def left_out(self) -> tuple[Floats, Floats]:
        """By how much the other rows miss the first output at each row, and the variance that they expect."""
        return self._coefficients[:, 0] / self._precisions, 1 / self._precisions

    def noise_at(self, features: Features, heights: Floats) -> Floats:
        """The variance of one sample."""
        varying = np.exp(self._inputs.standardized(features) @ self._slopes) if len(self._slopes) else 1.0
        return np.asarray(self._scalars[4] * varying + self._scalars[5] * heights**2)

    def misfit_at(self, heights: Floats) -> Floats:
        return np.asarray(self._scalars[6] * heights**2)

    @property
    def negative_log_likelihood(self) -> float:
        data, whitened = self.data, self.whitened[:, 0]
        within = (data.scatter / self.noise + data.repeats * np.log(self.noise)).sum()
        return float(whitened @ whitened + self._log_determinant + within) / 2

    def derivatives(self) -> tuple[Floats, Floats]:
        """The gradient of the negative log likelihood (Rasmussen and Williams, §5.4.1), and about its curvature.

        That is the average information of Gilmour, Thompson and Cullis, which takes no product of two full matrices.
        """
        data, inputs, alpha = self.data, self._inputs, self._coefficients[:, 0]
        (trend, detail, linear), differing = self._parts
        inverse, count = self.whitener.T @ self.whitener, len(alpha)
        # For each parameter, with D the derivative of the covariance matrix: D α above the diagonal of D K⁻¹.
        stretched = _along(linear, self._scaled, alpha, inverse) * (-5 / 6 * self._scalars[2])
        of_numbers = (stretched - _along(trend, self._scaled, alpha, inverse) / 2) @ inputs.membership
        of_labels, label_fineness = np.zeros((2, count, 0)), np.zeros((2, count, 1))
        if differing is not None:
            label_fineness = _whole(detail * differing, alpha, inverse) * -self._scalars[3]
            both, differences = trend + self._scalars[3] * detail, inputs.differences.reshape(-1, count, count)
            of_labels = np.stack([np.einsum("gij,ij->ig", differences, both * each) for each in (alpha, inverse)])
            of_labels *= -self._label_weights
        by_height = self._scalars[5] * data.heights**2
        sloped = inputs.standardized(self.features) if len(self._slopes) else np.zeros((count, 0))
        of_noise = np.column_stack([self.noise - by_height, by_height, (self.noise - by_height)[:, None] * sloped])
        of_errors = np.column_stack([of_noise / data.counts[:, None], self.misfit_at(data.heights)])
        of_errors = np.stack([alpha, inverse.diagonal()])[:, :, None] * of_errors
        columns = [
            *(_whole(part, alpha, inverse) for part in (trend, detail)),
            stretched.sum(axis=2, keepdims=True),
            label_fineness,
            of_errors[:, :, [0, 1, -1]],
            of_numbers,
            of_labels,
            of_errors[:, :, 2:-1],
        ]
        moved, traces = np.concatenate(columns, axis=2)
        gradient, curvature = traces.sum(axis=0) - alpha @ moved, moved.T @ inverse @ moved
        if data.repeats.any():  # they measure the noise directly
            shares = np.zeros_like(moved)
            shares[:, [4, 5, *range(-len(self._slopes), 0)]] = of_noise / self.noise[:, None]
            gradient += (data.repeats - data.scatter / self.noise) @ shares
            curvature += shares.T * np.maximum(data.repeats, data.scatter / self.noise) @ shares
        return gradient / 2, curvature / 2

    @cached_property
    def _precisions(self) -> Floats:
        return np.asarray(np.einsum("ij,ij->j", self.whitener, self.whitener))

    def _kernel(self, squares: Floats, differing: Floats | None) -> tuple[Floats, Floats, Floats]:
        """The covariances of the trend and of the detail, and the second's first two terms. It overwrites `squares`."""
        distances = np.sqrt(squares * (5 * self._scalars[2]))
        trend = np.subtract(self.parameters[0], np.multiply(squares, 0.5, out=squares), out=squares)
        decay = self.parameters[1] - distances
        if differing is not None:
            trend -= differing
            decay -= self._scalars[3] * differing
        np.exp(np.maximum(decay, -_UNRELATED, out=decay), out=decay)
        rising = distances * decay
        decay += rising
        rising *= distances
        rising *= 1 / 3
        return np.exp(trend, out=trend), np.add(rising, decay, out=rising), decay

    @staticmethod
    def _total(parts: tuple[Floats, Floats, Floats], features: Features, others: Features) -> Floats:
        total = parts[0] + parts[1]
        total += _LEVEL * (1 + features.trends @ others.trends.T) if features.trends.shape[1] else _LEVEL
        return total


class Posterior:
    """What a process expects at some designs: a `mean` and a `deviation` for each output, in columns."""

    def __init__(self, process: GaussianProcess, features: Features) -> None:
        self.process, self.features = process, features
        self._explained = process.prior_covariance(features) @ process.whitener.T
        self.mean: Floats = self._explained @ process.whitened
        self.variance = process.prior_variance(features) - np.einsum("ij,ij->i", self._explained, self._explained)

    @property
    def deviation(self) -> Floats:
        return np.asarray(np.sqrt(np.maximum(self.variance, 1e-14))[:, None] * self.process.scales)

    def covariance(self, rows: Ints | slice = slice(None)) -> Floats:
        """Of the first output, between all its designs and those in `rows`."""
        prior = self.process.prior_covariance(self.features, self.features.at(rows))
        return prior - self._explained @ self._explained[rows].T

    def condition(self, row: int) -> None:
        """Lower the variances as a sample at one of its designs will."""
        column, chosen = self.covariance(np.array([row])), self.features.at(np.array([row]))
        column /= np.sqrt(max(column[row, 0], 1e-14) + self.process.noise_at(chosen, np.zeros(1))[0])
        self._explained, self.variance = np.hstack([self._explained, column]), self.variance - column[:, 0] ** 2


class _Inputs:
    """What a process computes from its features alone, and so keeps while its parameters are learned."""

    def __init__(self, features: Features) -> None:
        self._features, self.sizes = features, features.sizes
        self.origin = features.numbers.sum(axis=0) / len(features.numbers)
        self.centered = features.numbers - self.origin

    @cached_property
    def membership(self) -> Floats:
        return np.array(self._features.number_groups[:, None] == np.arange(self.sizes[0]), dtype=float)

    @cached_property
    def differences(self) -> Floats:
        """For each group of labels, in how many of its columns each pair of rows differs."""
        labels = self._features.labels
        counts = np.zeros((self.sizes[1], len(labels), len(labels)))
        for group, column in zip(self._features.label_groups.tolist(), labels.T, strict=True):
            counts[group] += column[:, None] != column
        return counts.reshape(len(counts), -1)

    @cached_property
    def _spread(self) -> Floats:
        spread = self.centered.std(axis=0)
        return np.where(spread > 0, spread, np.inf)

    def standardized(self, features: Features) -> Floats:
        """The mean of each group's numbers, in standard deviations."""
        shares = self.membership / np.maximum(self.membership.sum(axis=0), 1)
        return np.asarray(np.clip((features.numbers - self.origin) / self._spread, -3, 3) @ shares)


def _squares(rows: Floats, others: Floats) -> Floats:
    squares: Floats = (-2 * rows) @ others.T
    squares += np.einsum("ij,ij->i", rows, rows)[:, None]
    squares += np.einsum("ij,ij->i", others, others)
    return squares.clip(0, _UNRELATED, out=squares)


def _whole(matrix: Floats, alpha: Floats, inverse: Floats) -> Floats:
    return np.stack([matrix @ alpha, np.einsum("ij,ij->i", matrix, inverse)])[:, :, None]


def _along(matrix: Floats, numbers: Floats, alpha: Floats, inverse: Floats) -> Floats:
    """`_whole` of ``matrix[i, j] * (x[i] - x[j]) ** 2``, for each column x of `numbers`."""
    squares = numbers * numbers
    return np.stack(
        [
            pairs.sum(axis=1)[:, None] * squares - 2 * numbers * (pairs @ numbers) + pairs @ squares
            for pairs in (matrix * alpha, matrix * inverse)
        ]
    )
