"""Noticing noise in a run that was not told of it, and so has repeated nothing."""

import warnings
from collections.abc import Sequence

import numpy as np

from mvmads.arrays import Floats
from mvmads.engine.axes import Axes
from mvmads.errors import MvmadsWarning
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Result

_CLOSE = 1e-3  # first poll sizes, within which designs are compared
_FINE = 2e-5  # the nearer half of them must be this close, where a rough function is smooth again
_FEWEST, _MOST = 6, 20  # designs in each half
_APART = 30  # times as far is the farther half
_ROUNDING = 3e-7  # of a value, as in single precision
_NEGLIGIBLE = 1e-5  # of the spread of the run's values, as from a solver's tolerance


def warn_if_noisy(result: Result) -> None:
    ran = [each for each in result.history if not each.error]
    if result.standard_error is not None or len(result.goals) > 1 or not result.best:
        return
    if len(ran) <= 2 * _FEWEST:
        return
    first = np.array([each._loss for each in ran[:32]]).clip(-1e100, 1e100)
    least = _NEGLIGIBLE * float(np.median(first) - first.min())
    for center in (result.best, min(ran, key=lambda each: each.frame_size)):
        if (size := _noise_around(center, ran)) > max(least, _ROUNDING * abs(center._loss)):
            message = (
                f"the objective looks noisy: designs that are all but equal gave values about {size:.2g} apart. "
                "The best value is then only a lucky draw. If the same design can give different values, "
                "use noisy=True (--noisy)"
            )
            warnings.warn(message, MvmadsWarning, stacklevel=2)
            return


def _noise_around(center: Evaluation, evaluations: Sequence[Evaluation]) -> float:
    """The scatter of the values near `center`, if neither it nor their level falls with the distance. Otherwise 0."""
    here = center._point
    axes = Axes.of(
        here.shape.numerics, evaluations[0]._point.values if evaluations[0]._point.shape == here.shape else here.values
    )
    kind = here.discrete
    others = [each for each in evaluations if each._point.labels == here.labels and each._point.discrete == kind]
    if len(others) <= 2 * _FEWEST or not axes.continuous.any():
        return 0.0
    # Wide bounds do not make a step small: it must be small beside the variable's own value too.
    unit = np.minimum(axes.first_size, np.where(axes.log, 1, np.maximum(np.abs(here.values), 1e-3 * axes.first_size)))
    distances = np.abs(axes.apart(np.array([each._point.values for each in others]), here.values) / unit).max(axis=1)
    order = [place for place in np.argsort(distances) if 0 < distances[place] <= _CLOSE]
    if (count := min(len(order) // 2, _MOST)) < _FEWEST:
        return 0.0
    values = np.array([each._loss for each in others]).clip(-1e100, 1e100)
    near, far = order[:count], order[-count:]
    inner, outer = np.median(distances[near]), np.median(distances[far])
    size, farther_size = _scatter(values[near]), _scatter(values[far])
    is_fine = inner <= _FINE and outer >= _APART * inner
    keeps_its_size = size > farther_size / 4
    keeps_its_level = abs(np.median(values[near]) - np.median(values[far])) < 1.5 * min(size, 2 * farther_size)
    return size if is_fine and keeps_its_size and keeps_its_level else 0.0


def _scatter(values: Floats) -> float:
    """About the standard deviation of noise. It comes from the gaps between values, so a few jumps add nothing."""
    return float(np.median(np.diff(np.sort(values)))) * len(values) / 2.5
