"""A Bayesian Taylor expansion around the best design.

It is a Gaussian process whose covariance is a sum of parts: polynomials of each degree, kinks at the center, and a
remainder that grows with the distance from it. So the close evaluations of a converged run and the far ones of its
start each count for what they are worth. The variances of the parts maximize the likelihood, by the fixed-point rule
of MacKay (1992), "Bayesian interpolation".
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from mvmads.arrays import Floats

_REMAINDERS = np.array([0, 1, 2, 3, 5])  # the powers of the distance; 0 is noise
_JITTER = 1e-11
_LAGS = 3
_ROUNDS = 25
_MOST_BREAKS = 4
_FEWEST_BEYOND = 5
_EVIDENCE = 5.0  # standard deviations


class Break(NamedTuple):
    """A jump between two values of one variable, or a kink at the first of them. `side` points away from the center."""

    column: int
    side: int
    inner: float
    outer: float
    is_jump: bool

    def __call__(self, offsets: Floats) -> Floats:
        beyond = np.maximum(self.side * offsets[:, self.column] - self.inner, 0)
        return np.asarray(np.minimum(beyond / (self.outer - self.inner), 1) if self.is_jump else beyond)


class Taylor:
    """The change of one output, as a function of the offset from the center. Both should be of order 1.

    Attributes
    ----------
    misses
        The error at each evaluation, when it is left out of the fit.
    noise
        The standard deviation of an evaluation's noise, which is 0 unless `is_noisy`.
    """

    def __init__(self, offsets: Floats, changes: Floats, *, is_noisy: bool) -> None:
        self._offsets, self._changes, self._is_noisy = offsets, changes, is_noisy
        self._breaks: list[Break] = []
        self._remainders = np.linalg.norm(offsets, axis=1) ** (2 * _REMAINDERS[:, None])
        self._spreads = np.full(len(_REMAINDERS), 1e-3)
        self._parts = np.array(list(self._covariances(offsets, offsets)))
        self._variances = np.full(len(self._parts), 0.1)
        self._fit()
        while len(self._breaks) < _MOST_BREAKS and (found := self._clearest_break()):
            self._breaks.append(found)
            self._parts = np.concatenate([self._parts, [np.outer(found(offsets), found(offsets))]])
            self._variances = np.append(np.maximum(self._variances, 1e-6), 1.0)
            self._fit()
        self.misses = self._weights / np.diag(self._inverse)
        self.noise = float(np.sqrt(self._spreads[0])) * is_noisy

    def predict(self, offsets: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the change at each offset."""
        across = np.tensordot(self._variances, list(self._covariances(offsets, self._offsets)), 1)
        own = self._variances @ np.array([np.diag(part) for part in self._covariances(offsets, offsets)])
        explained = np.sum(across.T * cho_solve(self._factor, across.T, check_finite=False), axis=0)
        remainders = np.linalg.norm(offsets, axis=1) ** (2 * _REMAINDERS[:, None])
        variance = np.abs(own - explained) + (self._spreads @ remainders) - self.noise**2
        for each, size in zip(self._breaks, self._variances[::-1][: len(self._breaks)][::-1], strict=True):
            variance += size * each(offsets) * (1 - each(offsets)) * each.is_jump  # it may be anywhere in its gap
        return across @ self._weights, np.sqrt(np.maximum(variance, 0))

    def _covariances(self, left: Floats, right: Floats) -> Iterator[Floats]:
        linear = left @ right.T
        square = linear * linear
        yield linear
        for power in (2, 3, 4):  # each variable by itself
            yield left**power @ (right**power).T
        yield from (square, square * linear, square * square)
        for lag in range(1, _LAGS + 1) if left.shape[1] > 2 * _LAGS else ():  # neighbors in a list tend to interact
            yield (left[:, lag:] * left[:, :-lag]) @ (right[:, lag:] * right[:, :-lag]).T
        yield np.abs(left) @ np.abs(right).T
        # Kinks and bends in any direction: a Matérn covariance over directions and the logarithm of the distance.
        sizes = [np.linalg.norm(each, axis=1) + 1e-30 for each in (left, right)]
        product, ratio = np.outer(*sizes), np.subtract.outer(np.log(sizes[0]), np.log(sizes[1]))
        apart = np.sqrt(np.maximum(2 - 2 * linear / product, 0) + ratio**2 / 2)
        matern = (1 + apart) * np.exp(-apart)
        yield from (matern * product, matern * product**2)
        yield from (np.outer(each(left), each(right)) for each in self._breaks)

    def _fit(self) -> None:
        flat = self._parts.reshape(len(self._parts), -1)
        for _ in range(_ROUNDS):
            self._solve()
            weights, inverse = self._weights, self._inverse
            self._variances *= _gain(flat @ np.outer(weights, weights).ravel(), flat @ inverse.ravel())
            # A slope or a curvature that the data cannot see is unknown, and must not pass for 0.
            self._variances[:2] = np.maximum(self._variances[:2], 1)
            self._spreads *= _gain(self._remainders @ weights**2, self._remainders @ np.diag(inverse))
        self._solve()

    def _solve(self) -> None:
        covariance = np.tensordot(self._variances, self._parts, 1)
        diagonal = np.diag(covariance) * (1 + _JITTER) + self._spreads @ self._remainders
        np.fill_diagonal(covariance, diagonal)
        if self._is_noisy:  # the value at the center is an estimate too
            covariance += self._spreads[0]
        self._factor = cho_factor(covariance, check_finite=False)
        self._inverse = cho_solve(self._factor, np.eye(len(covariance)), check_finite=False)
        self._weights = cho_solve(self._factor, self._changes, check_finite=False)

    def _clearest_break(self) -> Break | None:
        """The break that would explain the most, by the test of Tipping and Faul (2003), if the evidence is strong."""
        best, evidence = None, _EVIDENCE**2
        for column in range(self._offsets.shape[1]):
            for side in (-1, 1):
                along = side * self._offsets[:, column]
                knots = np.unique(np.maximum(np.append(along, 0), 0))
                inner, outer = knots[:-_FEWEST_BEYOND], knots[1 : 1 - _FEWEST_BEYOND]
                if not inner.size:
                    continue
                beyond = np.maximum(along[:, None] - inner, 0)
                for is_jump, features in ((True, np.sign(beyond)), (False, beyond)):
                    sparsity = np.sum(features * (self._inverse @ features), axis=0)
                    scores = (self._weights @ features) ** 2 / np.where(sparsity > 0, sparsity, np.inf)
                    if scores[place := int(scores.argmax())] > evidence:
                        best, evidence = Break(column, side, inner[place], outer[place], is_jump), scores[place]
        return best


def _gain(fitted: Floats, expected: Floats) -> Floats:
    return np.clip(fitted / np.where(expected > 0, expected, np.inf), 0.1, 100)
