"""The shared Gaussian process, set up for the change of one output around a center.

A search leaves evaluations at distances that span many powers of ten. So the process sees the direction of each and the
logarithm of its distance, and learns the change divided by how a slope or a parabola would grow. A kink at the center
is then as smooth as a bowl, and near and far evaluations each count for what they are worth.
"""

import numpy as np

from mvmads.arrays import Floats
from mvmads.surrogate.gaussian_process import Features, GaussianProcess, Observations, Posterior
from mvmads.surrogate.hyperparameters import Prior

_STEPS = 10
_POWERS, _PRODUCT, _KINK = (1, 1, 0.1, 0.03), 0.3, 0.1  # the sizes that the terms of the trend are expected to have
_ALL_PAIRS, _LAGS = 10, 3  # with more numbers than the first, only neighbors in a list have a product in the trend


class LocalModel:
    """The offsets from the center and the changes should both be of order 1.

    Attributes
    ----------
    misses
        The error at each evaluation, when it is left out of the fit.
    noise
        The standard deviation of an evaluation's noise, which is 0 unless `is_noisy`.
    """

    def __init__(self, offsets: Floats, changes: Floats, *, is_noisy: bool) -> None:
        self._is_noisy = is_noisy
        fits = {}
        for degree in (2, len(_POWERS)):
            features, growth = self._features(offsets, degree)
            data = Observations.single((changes / growth)[:, None])._replace(heights=np.abs(changes) * is_noisy)
            prior = Prior(features, noisy=is_noisy)
            fits[degree] = prior.learned(GaussianProcess(features, data, prior.mean), _STEPS)
        self._degree, self._process = min(fits.items(), key=lambda fit: fit[1].negative_log_likelihood)
        self.misses = self._process.left_out()[0] * growth
        self.noise = float(np.sqrt(np.median(self._process.noise))) * is_noisy

    def predict(self, offsets: Floats) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the change at each offset."""
        if self._is_noisy:  # the value at the center is an estimate too
            features, _ = self._features(np.vstack([0 * offsets[:1], offsets]), self._degree)
            return differences(Posterior(self._process, features))
        features, growth = self._features(offsets, self._degree)
        posterior, unexplained = Posterior(self._process, features), self._process.noise_at(features, 0 * growth)
        return posterior.mean[:, 0] * growth, np.sqrt(np.maximum(posterior.variance, 0) + unexplained) * growth

    def _features(self, offsets: Floats, degree: int) -> tuple[Features, Floats]:
        first, second = np.triu_indices(offsets.shape[1], 1)
        kept = (second - first <= _LAGS) | (offsets.shape[1] <= _ALL_PAIRS)
        products = offsets[:, first[kept]] * offsets[:, second[kept]]
        powers = [weight * offsets**power for power, weight in enumerate(_POWERS[:degree], 1)]
        trends = np.hstack([*powers, _PRODUCT * products, _KINK * np.abs(offsets)])
        if self._is_noisy:  # noise does not shrink toward the center
            return Features.of(offsets)._replace(trends=trends), np.ones(len(offsets))
        radii = np.linalg.norm(offsets, axis=1) + 1e-30
        growth, polar = radii * np.hypot(1, radii), np.column_stack([offsets / radii[:, None], np.log(radii) / 1.4])
        return Features.of(polar)._replace(trends=trends / growth[:, None]), growth


def differences(posterior: Posterior) -> tuple[Floats, Floats]:
    """The mean and the standard deviation of the first output at each later design, less that at the first design."""
    variances = posterior.variance + posterior.variance[0] - 2 * posterior.covariance(slice(1))[:, 0]
    return posterior.mean[1:, 0] - posterior.mean[0, 0], np.sqrt(np.maximum(variances[1:], 0))
