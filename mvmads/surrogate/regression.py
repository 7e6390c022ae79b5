"""Fitting a process to the samples of some outputs, in spite of huge values, repeats and heavy tails."""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from mvmads.arrays import Floats, Ints, Mask
from mvmads.surrogate.gaussian_process import Features, GaussianProcess, Observations, Posterior
from mvmads.surrogate.hyperparameters import Prior

_SOFTNESS = np.array([1.0, 5.0, 100.0])  # in typical heights: where the compression may set in
_TYPICAL = 0.3  # the quantile of the heights that is typical
_SIGNAL = 1000  # standard deviations of the noise, up to which nothing is compressed: that would bias the mean
_FREEDOM = 4  # of Student's t, for heavy tails
_FIRST_STEPS = 8
_UNKNOWN = 3.0  # typical heights


class Samples(NamedTuple):
    """Values of some outputs (columns), each row from one evaluation.

    Attributes
    ----------
    owners
        The row of the features to which each belongs. Repeats of a design have the same.
    levels
        For each output, the value near which the fit matters.
    deviation
        Roughly that of the noise in the first output, or 0 if it is exact.
    errors
        The standard errors that were given for the first output, or 0.
    """

    values: Floats
    owners: Ints
    levels: Floats
    deviation: float = 0.0
    errors: Floats | None = None


@dataclass
class Memory:
    """What a regression takes from the last one of the same output, which is a good start."""

    parameters: Floats | None = None
    softness: int = 1


class Regression:
    """Models s × asinh((y - level) / s), which is linear up to s and logarithmic beyond (after Snelson's warping).

    That keeps a few very bad values from hiding the differences among the good ones. An exact output takes the
    likeliest s. Predictions are of this warped output, in a unit of its own.

    Parameters
    ----------
    steps
        Toward the best parameters, from those in `memory`.
    contenders
        For a noisy goal, the rows whose lowest mean is where the fit matters. Its tails may then be discounted.
    """

    def __init__(
        self,
        features: Features,
        samples: Samples,
        memory: Memory | None = None,
        *,
        steps: int = 1,
        contenders: Mask | None = None,
    ) -> None:
        memory, self._samples, self.floor = memory or Memory(), samples, 0.0
        self.is_noisy, self._counts = samples.deviation > 0, np.bincount(samples.owners).astype(float)
        self._is_binary = self.is_noisy and len(np.unique(samples.values[:, 0])) <= 2
        self._fewest = 3 * (features.numbers.shape[1] + 1) * self.is_noisy
        self._typical = _typical(samples.values - samples.levels, self._fewest)
        self._trend_levels, self._trend_units = self._matched(features.trends)
        self._warp(memory.softness)
        is_core = self._means(np.abs(self._values[:, 0])) <= self._softness[0] / self.units[0]
        core = features.at(is_core) if self.is_noisy and is_core.sum() > 1 else features
        prior = Prior(core, noisy=self.is_noisy, sloped=self.is_noisy and not self._is_binary)
        is_first = memory.parameters is None or len(memory.parameters) != len(prior.mean)
        start = prior.mean if memory.parameters is None or is_first else prior.within(memory.parameters)
        data = self._observations(self._means(self._values[:, 0]), np.ones(len(self._values)))
        try:
            self.process = GaussianProcess(self._warped(features), data, start)
        except np.linalg.LinAlgError:
            self.process, is_first = GaussianProcess(self._warped(features), data, prior.mean), True
        if is_first:
            self.process = prior.learned(self.process, _FIRST_STEPS)
        with suppress(np.linalg.LinAlgError):
            if self.is_noisy:
                self.process = self.process.with_data(self._reweighted(contenders))
            elif steps and (softness := self._likeliest_softness()) != memory.softness:
                other = copy(self)
                other._warp(softness)
                data = other._observations(data.heights, np.ones(len(self._values)))
                other.process = GaussianProcess(other._warped(features), data, self.process.parameters)
                memory.softness, self.__dict__ = softness, other.__dict__
        self.process = prior.learned(self.process, _FIRST_STEPS if is_first else steps)
        memory.parameters = self.process.parameters

    @property
    def nugget(self) -> float:
        """For an exact output, the standard deviation of the detail that is too fine to predict."""
        return 0.0 if self.is_noisy else float(np.sqrt(self.process.noise[0]))

    def posterior(self, features: Features) -> Posterior:
        return Posterior(self.process, self._warped(features))

    def mean(self, features: Features) -> Floats:
        return self.process.mean(self._warped(features))

    def conditioned(self, features: Features) -> Self:
        """As it will be when `features` have been evaluated, if they turn out as expected."""
        other = copy(self)
        with suppress(np.linalg.LinAlgError):
            other.process = self.process.conditioned(self._warped(features))
        return other

    def warped(self, values: Floats) -> Floats:
        """Outputs (the last axis) as the process has them."""
        ratios = ((values - self._samples.levels) / self._softness).clip(-1e300, 1e300)
        return np.asarray(np.arcsinh(ratios) * (self._softness / self.units))

    def unwarped(self, warped: Floats, column: int = 0) -> Floats:
        softness = self._softness[column]
        heights = softness * np.sinh(np.clip(warped * (self.units[column] / softness), -50, 50))
        return np.asarray(self._samples.levels[column] + heights)

    def sample_variance(self, posterior: Posterior, mean: Floats, repeats: int = 1, *, misfit: bool = True) -> Floats:
        """By which the average of some `repeats` may depart from the process, at designs with this `mean`."""
        heights = self._heights(mean)
        lasting = self.process.misfit_at(heights) + self._nuggets(mean) if misfit else 0.0
        return self.process.noise_at(posterior.features, heights) / repeats + lasting

    def _warp(self, softness: int) -> None:
        samples = self._samples
        self._softness = self._typical * (1.0 if self.is_noisy else _SOFTNESS[softness])
        self._softness[0] = max(self._softness[0], _SIGNAL * samples.deviation)
        self.units = np.ones(len(self._softness))
        values = self.warped(samples.values)
        counted = np.abs(values) <= self._softness if self.is_noisy else np.ones(values.shape, dtype=bool)
        largest = np.abs(values * counted).max(axis=0)
        shares = values * counted / np.where(largest > 0, largest, 1.0)
        sizes = largest * np.sqrt((shares * shares).sum(axis=0) / np.maximum(counted.sum(axis=0), 1))
        self.units = np.where(sizes > 0, sizes, self._softness)
        self._values = values / self.units

    def _likeliest_softness(self) -> int:
        """With the kernel as it is. The Jacobian of the warping makes the likelihoods comparable."""
        ratios = (
            self._means(self._samples.values[:, 0] - self._samples.levels[0])[:, None] / self._typical[0] / _SOFTNESS
        )
        whitened = self.process.whitener @ (np.arcsinh(ratios) * _SOFTNESS)
        costs = np.log((whitened * whitened).sum(axis=0) + 1e-300) / 2 + np.log(np.hypot(1, ratios)).mean(axis=0)
        return int(costs.argmin())

    def _matched(self, trends: Floats) -> tuple[Floats, Floats]:
        """The level and the typical height of each trend that correspond to the first output's."""
        if not trends.shape[1]:
            return np.zeros(0), np.zeros(0)
        columns = [column[~np.isnan(column)] for column in trends.T]
        share = (self._samples.values[:, 0] < self._samples.levels[0]).mean()
        levels = np.array([np.quantile(column, share) if len(column) else 0.0 for column in columns])
        return levels, _typical(np.nan_to_num(trends - levels), self._fewest)

    def _warped(self, features: Features) -> Features:
        """Where a trend is unknown, it counts as high."""
        if not features.trends.shape[1]:
            return features
        heights = np.nan_to_num((features.trends - self._trend_levels) / self._trend_units, nan=_UNKNOWN)
        heights = heights.clip(-1e100, 1e100) * (self._typical[0] / self._softness[0])
        return features._replace(trends=np.arcsinh(heights) * (self._softness[0] / self.units[0]))

    def _means(self, values: Floats) -> Floats:
        return np.asarray(np.bincount(self._samples.owners, values) / self._counts)

    def _heights(self, means: Floats) -> Floats:
        return np.asarray(np.abs(means - self.floor) * (self.is_noisy and not self._is_binary))

    def _nuggets(self, means: Floats) -> Floats:
        """Under noise, compressed values only mark where designs are bad, and need not be fitted closely."""
        return np.asarray((0.3 * np.maximum(np.abs(means) - self._softness[0] / self.units[0], 0)) ** 2 * self.is_noisy)

    def _observations(self, means: Floats, weights: Floats) -> Observations:
        owners, errors = self._samples.owners, self._samples.errors
        totals = np.bincount(owners, weights).astype(float)
        averages = np.column_stack([np.bincount(owners, weights * column) / totals for column in self._values.T])
        nuggets = self._nuggets(averages[:, 0])
        is_plain = (nuggets == 0) & self.is_noisy
        scatter = np.bincount(owners, weights * (self._values[:, 0] - averages[owners, 0]) ** 2) * is_plain
        repeats = (self._counts - 1) * is_plain
        if errors is not None:
            slopes = np.hypot(1, (self._samples.values[:, 0] - self._samples.levels[0]) / self._softness[0])
            given = self._means(np.minimum(errors / slopes / self.units[0], 1e3) ** 2) / self._counts
            nuggets, scatter, repeats = nuggets + given, scatter * (given == 0), repeats * (given == 0)
        return Observations(averages, totals, scatter, repeats, self._heights(means), nuggets)

    def _reweighted(self, contenders: Mask | None) -> Observations:
        """The data with heights from the fit, since weights that depend on a sample's own noise would bias it."""
        process, owners = self.process, self._samples.owners
        (means, variances), weights = process.fitted(), np.ones(len(owners))
        if contenders is not None:
            self.floor = float(means[contenders].min())
            errors = process.noise + process.misfit_at(process.data.heights) + process.data.nuggets
            residuals = (self._values[:, 0] - means[owners]) / np.sqrt(errors)[owners]
            if not self._is_binary and _has_heavy_tails(residuals[process.data.nuggets[owners] == 0]):
                weights = (_FREEDOM + 1) / (_FREEDOM + residuals**2 + (variances / errors)[owners])
        return self._observations(means, weights)


def _typical(heights: Floats, fewest: int) -> Floats:
    """A low quantile of the sizes in each column that are not 0, with the `fewest` below it if there are so many."""
    ranked = np.sort(np.abs(heights), axis=0)
    counts = (ranked > 0).sum(axis=0)
    places = len(ranked) - counts + np.minimum(np.maximum((_TYPICAL * counts).astype(int), fewest), counts - 1)
    return np.where(counts > 0, ranked[places, np.arange(len(counts))], 1.0)


def _has_heavy_tails(residuals: Floats) -> bool:
    """Whether there are outliers on both sides. Those on one side only are part of the mean, and must count in full."""
    if len(residuals) < 30:
        return False
    centered = residuals - np.median(residuals)
    width = 1.48 * np.median(np.abs(centered))
    beyond = centered - np.clip(centered, -2 * width, 2 * width)
    return bool(centered.std() > 1.2 * width > 0 and abs(beyond.sum()) < 0.6 * np.abs(beyond).sum())
