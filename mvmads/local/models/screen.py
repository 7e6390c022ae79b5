"""Which of a population's offspring are worth an evaluation."""

import numpy as np

from mvmads.arrays import Floats, Mask
from mvmads.local.models.smoothing import Smoother, log_improvement

_LENGTHS, _NOISES = (2.0, 8.0), np.array([1e-8, 1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 1e-1])
_WALL_LENGTH, _WALL_NOISE = (6.0,), np.array([1e-3])
_MOST_CONSTRAINTS = 20


class Screen:
    """Models of the value, of the constraints, and of where designs go wrong.

    Parameters
    ----------
    places, ran
        Of the evaluations, nearest to the population first. The population spreads over a length of about 1.
    outputs
        The value and the constraints of those that ran.
    count
        How many of them a model takes.
    target
        The value to improve on, or None while no design is feasible.
    """

    def __init__(self, places: Floats, ran: Mask, outputs: Floats, count: int, target: float | None) -> None:
        is_binary = pass_or_fail(outputs[:count, 1:]) & (target is not None)
        is_flagged = (outputs[:, 1:][:, is_binary] > 0).any(axis=1)
        has_value = ~(is_flagged & (len(set(outputs[is_flagged, 0].tolist())) == 1))  # or else it is a placeholder
        if not has_value.any():
            raise np.linalg.LinAlgError
        rows = np.flatnonzero(ran)[has_value][:count]
        values, limits = outputs[has_value, 0][:count], outputs[has_value, 1:][:count]
        broken = (limits > 0).sum(axis=0) * ~is_binary
        limits = limits[:, np.argsort(-broken, kind="stable")[: min(np.count_nonzero(broken), _MOST_CONSTRAINTS)]]
        lowest = values.min()
        scale = 2 * np.sort(values)[3 * (len(values) - 1) // 4] - 2 * lowest or values.max() - lowest or 1.0
        # asinh keeps a few very bad outputs from hiding the differences among the good ones.
        sizes = np.sort(np.abs(limits), axis=0)
        typical = np.where(sizes[len(rows) // 2] > 0, sizes[len(rows) // 2], sizes[-1])
        warped = np.arcsinh(np.column_stack([(values - lowest) / scale, limits / (2 * typical)]))
        self._target = None if target is None else float(np.arcsinh((target - lowest) / scale))
        self._outputs = Smoother(places[rows], warped, _LENGTHS, _NOISES)
        is_wrong = ~ran
        is_wrong[ran] = is_flagged
        signs = np.where(is_wrong[:count, None], 1.0, -1.0)
        self._walls = Smoother(places[:count], signs, _WALL_LENGTH, _WALL_NOISE) if signs.max() > 0 else None

    def promise(self, places: Floats, caution: float) -> Floats:
        """The log of the expected improvement times the chance of being feasible. Walls count `caution` times."""
        from scipy.special import log_ndtr

        mean, deviation = self._outputs.predict(places)
        score: Floats = log_ndtr(-mean[:, 1:] / deviation[:, 1:]).sum(axis=1)
        if self._target is not None:
            score += log_improvement(self._target, mean[:, 0], deviation[:, 0])
        if self._walls:
            mean, deviation = self._walls.predict(places)
            score += caution * log_ndtr(-mean[:, 0] / deviation[:, 0])
        return score


def pass_or_fail(limits: Floats) -> Mask:
    """The columns that have one value where they hold, and one where they do not."""
    low, high = limits.min(axis=0), limits.max(axis=0)
    found: Mask = (low <= 0) & (high > 0) & ((limits == low) | (limits == high)).all(axis=0)
    return found
