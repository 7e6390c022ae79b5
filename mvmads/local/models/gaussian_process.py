"""A Gaussian process over numbers and labels together."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import lapack

from mvmads.arrays import Floats, Ints

_PRIOR_WIDTH = 1.5  # of the logarithms of the weights, around their mean
_PRIOR_NUGGET = -8.0  # the logarithm of the noise, as a share of the variance


class Features(NamedTuple):
    """Designs as rows: numbers scaled to a range of about 1, and the positions of unordered labels."""

    numbers: Floats
    labels: Ints


class Relevance:
    """The logarithm of each variable's weight in the distance, and of the noise, learned a step at a time.

    Each fit takes one step of resilient propagation up the marginal likelihood. The data change little between fits,
    so that tracks the maximum at a small part of the cost of finding it anew.
    """

    def __init__(self, count: int) -> None:
        self.prior = np.append(np.full(count, np.log(4 / max(count, 1))), _PRIOR_NUGGET)
        self.logs = self.prior.copy()
        self._strides = np.full(count + 1, 0.3)
        self._signs = np.zeros(count + 1)

    def climb(self, slope: Floats) -> None:
        common = self.logs[:-1].sum() / max(len(self.logs) - 1, 1)
        pull = np.append((self.logs[:-1] - common) / _PRIOR_WIDTH**2, (self.logs[-1] - _PRIOR_NUGGET) / 9)
        pull[:-1] += (common - self.prior[0]) / (4 * len(pull))
        signs = np.sign(slope - pull)
        self._strides = (self._strides * np.where(signs * self._signs < 0, 0.5, 1.25)).clip(0.03, 0.6)
        self.logs = (self.logs + signs * self._strides).clip(-14, 16)
        self.logs[-1] = min(self.logs[-1], 0.0)
        self._signs = signs


class GaussianProcess:
    """A process with the covariance 1/√(1 + 5r²/3), where r² = Σ w (x - x')² + Σ v [label ≠ label'].

    The long tail of that kernel lets it follow a broad trend beneath local detail. All columns of `outputs` share
    the kernel, which is learned from the first.
    """

    def __init__(self, features: Features, outputs: Floats, relevance: Relevance) -> None:
        self.features, self.relevance = features, relevance
        weights = np.exp(relevance.logs)
        count = features.numbers.shape[1]
        self._number_weights, self._label_weights, self._nugget = weights[:count], weights[count:-1], weights[-1]
        self._origin = features.numbers.sum(axis=0) / len(outputs)
        self._numbers = (features.numbers - self._origin) * np.sqrt(self._number_weights)
        self._stride = int(features.labels.max(initial=0)) + 3
        self._present = np.unique(self._codes(features.labels))
        self._indicators = self._one_hot(features.labels)
        self._kernel = self._covariances(features)
        kernel = self._kernel.copy()
        kernel.flat[:: len(kernel) + 1] += self._nugget + 1e-9
        factor, failed = lapack.dpotrf(kernel.T, lower=True, overwrite_a=True)
        if failed:
            raise np.linalg.LinAlgError
        self._whitener: Floats = lapack.dtrtri(factor, lower=True, overwrite_c=True)[0]
        ones, white = self._whitener.sum(axis=1), self._whitener @ outputs
        self._mean = ones @ white / (ones @ ones)
        white -= ones[:, None] * self._mean
        self._variance = np.maximum((white * white).sum(axis=0) / len(white), 1e-300)
        self._coefficients = self._whitener.T @ white

    def predict(self, features: Features) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of each output (columns) at each design (rows)."""
        kernel = self._covariances(features)
        explained = kernel @ self._whitener.T
        unexplained = np.maximum(1 - np.einsum("ij,ij->i", explained, explained), 1e-12)
        return self._mean + kernel @ self._coefficients, np.sqrt(unexplained[:, None] * self._variance)

    def learn(self) -> None:
        """Take one step of the relevances toward a higher marginal likelihood."""
        coefficients = self._coefficients[:, 0]
        sensitivity = np.outer(coefficients, coefficients / self._variance[0]) - self._whitener.T @ self._whitener
        pairs = sensitivity * self._kernel * self._kernel * self._kernel * (-5 / 12)
        numbers, indicators = self._numbers, self._indicators
        of_numbers = 2 * (pairs.sum(axis=1) @ numbers**2 - ((pairs @ numbers) * numbers).sum(axis=0))
        agreeing = ((pairs @ indicators) * indicators).sum(axis=0)
        of_labels = pairs.sum() - np.bincount(self._present // self._stride, agreeing, len(self._label_weights))
        of_noise = sensitivity.trace() * self._nugget / 2
        self.relevance.climb(np.concatenate([of_numbers, of_labels * self._label_weights, [of_noise]]))

    def _codes(self, labels: Ints) -> Ints:
        codes: Ints = np.minimum(labels + 1, self._stride - 1) + self._stride * np.arange(labels.shape[1])
        return codes

    def _one_hot(self, labels: Ints) -> Floats:
        """One column for each label that occurs in the data."""
        return np.array(self._codes(labels)[:, self._present // self._stride] == self._present, dtype=float)

    def _covariances(self, features: Features) -> Floats:
        numbers = (features.numbers - self._origin) * np.sqrt(self._number_weights)
        squares: Floats = (-2 * numbers) @ self._numbers.T
        squares += np.einsum("ij,ij->i", numbers, numbers)[:, None]
        squares += np.einsum("ij,ij->i", self._numbers, self._numbers)
        if len(self._present):
            weighted = self._one_hot(features.labels) * self._label_weights[self._present // self._stride]
            squares += self._label_weights.sum() - weighted @ self._indicators.T
        np.maximum(squares, 0, out=squares)
        squares += 3 / 5
        return np.divide(math.sqrt(3 / 5), np.sqrt(squares, out=squares), out=squares)
