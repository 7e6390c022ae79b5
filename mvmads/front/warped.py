"""A Gaussian process on an output that is compressed as far as the data suggest (after Snelson's warped processes)."""

import numpy as np

from mvmads.arrays import Floats
from mvmads.local.models.gaussian_process import Features, GaussianProcess, Relevance

_SOFTNESS = np.array([1.0, 5.0, 100.0])
_FIRST_STEPS = 8  # up the marginal likelihood


class WarpedProcess:
    """Models s × asinh(y / s), which has the sign of y, and is linear below s and logarithmic above.

    Each fit picks the likeliest s, and takes one step toward the likeliest kernel.
    """

    def __init__(self, variables: int) -> None:
        self.relevance = Relevance(variables)
        self._softness = _SOFTNESS
        self._process: GaussianProcess | None = None
        self._chosen = 0

    def fit(self, features: Features, values: Floats) -> None:
        for _ in range(1 if self._process else _FIRST_STEPS):
            self._softness = np.roll(self._softness, -self._chosen)  # the kernel learns from the first column
            ratios = values[:, None] / self._softness
            self._process = GaussianProcess(features, self._softness * np.arcsinh(ratios), self.relevance)
            self._process.learn()
            deviations = self._process.predict(Features(features.numbers[:1], features.labels[:1]))[1][0]
            self._chosen = int((np.log(deviations) + np.log(np.hypot(1, ratios)).mean(axis=0)).argmin())

    def predict(self, features: Features) -> tuple[Floats, Floats]:
        """The mean and the standard deviation of the compressed output, each as a column."""
        assert self._process is not None
        mean, deviation = self._process.predict(features)
        return mean[:, self._chosen, None], deviation[:, self._chosen, None]

    def expanded(self, compressed: Floats) -> Floats:
        """The outputs that `compressed` ones stand for."""
        softness = self._softness[self._chosen]
        values: Floats = softness * np.sinh(np.clip(compressed / softness, -50, 50))
        return values
