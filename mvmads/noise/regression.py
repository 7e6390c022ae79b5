"""Fitting a process to the samples of one output, in spite of huge values and heavy tails."""

from collections.abc import Hashable
from contextlib import suppress
from typing import TypeAlias

import numpy as np

from mvmads.arrays import Floats, Mask
from mvmads.noise.layout import Layout, Rows
from mvmads.noise.process import Data, Parameters, Process, learned

_SIGNAL = 1000  # standard deviations of the noise, up to which heights are taken as they are
_CORE_SHARE = 0.3  # of the designs are taken as they are in any case
_FREEDOM = 4  # of Student's t, for heavy tails
_STEPS = 2  # toward the best parameters, from those of the last fit
_FIRST_STEPS = 8

Memory: TypeAlias = dict[Hashable, float]
"""The parameters of the last fit by name, in units that do not depend on the data."""


def ceiling(heights: Floats, deviation: float, size: int) -> float:
    """The height up to which designs form the core. `size` is the number of variables."""
    heights = np.sort(heights[heights > 0])
    least = heights[min(max(int(_CORE_SHARE * len(heights)), 3 * size + 3), len(heights) - 1)] if len(heights) else 0
    return max(_SIGNAL * deviation, float(least)) or 1.0


class Regression:
    """The mean of one output. Its `process` works in other units, which `value` turns back.

    Parameters
    ----------
    level
        The value near which the fit matters. Samples more than `top` away from it are compressed.
    contenders
        For an objective, the rows whose lowest mean is where the fit matters. Its tails may then be discounted.
    """

    def __init__(
        self,
        layout: Layout,
        rows: Rows,
        samples: list[list[float]],
        *,
        level: float,
        top: float,
        memory: Memory,
        contenders: Mask | None = None,
    ) -> None:
        self._level, self._top, self._contenders = level, top, contenders
        counts = np.array([len(each) for each in samples])
        self._owners = np.repeat(np.arange(len(samples)), counts)
        offsets = np.concatenate(samples) - level
        means = np.bincount(self._owners, offsets) / counts
        self._is_plain = np.abs(means) <= top
        plain = offsets[self._is_plain[self._owners]]
        self.unit = float(np.linalg.norm(plain) / np.sqrt(max(len(plain), 1))) or top
        self._samples = (
            np.where(self._is_plain[self._owners], offsets, self._compressed(means)[self._owners]) / self.unit
        )
        self._repeats = (counts - 1.0) * self._is_plain
        self.floor = 0.0
        names, shifts = self._scales(layout)
        prior = Parameters.prior(len(layout.numbers), len(layout.labels) + 1)[0]
        recalled = np.array([memory.get(name, np.nan) for name in names]) - shifts
        parameters = prior.like(np.where(np.isnan(recalled), prior.flat(), recalled))
        data = self._data(self._compressed(means) / self.unit, np.ones(len(offsets)))
        try:
            self.process = Process(rows, data, parameters)
        except np.linalg.LinAlgError:
            self.process = Process(rows, data, prior)
        if not memory:
            self.process = learned(self.process, _FIRST_STEPS)
        with suppress(np.linalg.LinAlgError):
            reweighted = Process(rows, self._reweighted(), self.process.parameters)
            self.process = learned(reweighted, _STEPS if memory else _FIRST_STEPS)
        memory.update(zip(names, (self.process.parameters.flat() + shifts).tolist(), strict=True))

    def value(self, mean: Floats) -> Floats:
        """A mean of the process in the output's own units. Beyond the core, only its order is right."""
        return self._level + self.unit * mean

    def misfit(self, mean: Floats) -> Floats:
        """The variance by which a design with this mean may depart from the process, however often it is repeated."""
        return self.process.misfit_at(mean - self.floor) + self._doubts(mean)

    def noise(self, rows: Rows, mean: Floats) -> Floats:
        """The variance of one sample, in the units of the process."""
        return self.process.noise_at(rows, np.abs(mean - self.floor))

    def _compressed(self, offsets: Floats) -> Floats:
        excess = np.log1p(np.log(np.maximum(np.abs(offsets) / self._top, 1)))
        return np.where(excess > 0, np.sign(offsets) * self._top * (1 + excess), offsets)

    def _doubts(self, means: Floats) -> Floats:
        """Compressed values only mark where designs are bad, and need not be fitted closely."""
        doubts: Floats = (0.3 * np.maximum(np.abs(means) - self._top / self.unit, 0)) ** 2
        return doubts

    def _data(self, means: Floats, weights: Floats) -> Data:
        totals = np.bincount(self._owners, weights)
        averages = np.bincount(self._owners, weights * self._samples) / totals
        scatter = np.bincount(self._owners, weights * (self._samples - averages[self._owners]) ** 2)
        doubts = self._doubts(averages)
        return Data(
            averages, totals.astype(float), scatter.astype(float), self._repeats, np.abs(means - self.floor), doubts
        )

    def _reweighted(self) -> Data:
        """The data with heights from the fit, since weights that depend on a sample's own noise would bias it."""
        means, variances = self.process.fitted()
        weights = np.ones(len(self._samples))
        if self._contenders is not None:
            self.floor = float(means[self._contenders].min())
            errors = self.process.noise + self.process.misfit_at(self.process.data.heights) + self.process.data.doubts
            residuals = (self._samples - means[self._owners]) / np.sqrt(errors)[self._owners]
            if _has_heavy_tails(residuals[self._is_plain[self._owners]]):
                weights = (_FREEDOM + 1) / (_FREEDOM + residuals**2 + (variances / errors)[self._owners])
        return self._data(means, weights)

    def _scales(self, layout: Layout) -> tuple[list[Hashable], Floats]:
        """The name of each parameter, and what turns it into units that last from one fit to the next."""
        labels, square = [*layout.labels, "shape"], 2 * np.log(self.unit)
        groups = range(6), layout.numbers, layout.numbers, labels, labels
        names: list[Hashable] = [(place, name) for place, group in enumerate(groups) for name in group]
        shifts = np.append([square, square, 0, square, 0, 0], -2 * np.log(layout.spread))
        return names, np.pad(shifts, (0, len(names) - len(shifts)))


def _has_heavy_tails(residuals: Floats) -> bool:
    """Whether there are outliers on both sides. Those on one side only are part of the mean, and must count in full."""
    if len(residuals) < 30:
        return False
    centered = residuals - np.median(residuals)
    width = 1.48 * np.median(np.abs(centered))
    beyond = centered - np.clip(centered, -2 * width, 2 * width)
    return bool(centered.std() > 1.2 * width > 0 and abs(beyond.sum()) < 0.6 * np.abs(beyond).sum())
