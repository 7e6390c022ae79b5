"""The progress of runs as one number after each evaluation, and by how much one run leads another."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats
from mvmads.testing.comparing.course import Course

_TIE = 1e-6  # of the gain after the opening
_OPENING = 0.05  # of the budget; a poor start must not make real differences look small
_ROUNDING = 1e-12
_HUGE = 1e300
_REFERENCE = 1.1
_RAYS = 2048


class Curve(NamedTuple):
    """A loss that falls in steps: `losses[k]` holds from `counts[k]` evaluations on."""

    counts: Floats
    losses: Floats

    @property
    def end(self) -> float:
        return float(self.losses[-1]) if len(self.losses) else math.inf

    def at(self, counts: Floats) -> Floats:
        losses: Floats = np.append(math.inf, self.losses)[np.searchsorted(self.counts, counts, side="right")]
        return losses

    def reaches(self, loss: float) -> float:
        """The evaluations that it took to be that good."""
        return float(self.counts[np.argmax(self.losses <= loss)])


def curves_of(courses: Sequence[Course], goals: int, floor: float = -math.inf) -> list[Curve]:
    """With one goal, the best loss so far, down to the `floor` of a target. With several, minus the hypervolume."""
    tables = [np.clip(np.reshape(each.gains, (-1, 1 + goals)), -_HUGE, _HUGE) for each in courses]
    if goals == 1:
        return [Curve(table[:, 0], np.maximum(table[:, 1], floor)) for table in tables]
    best, span = _box([table[:, 1:] for table in tables if len(table)], goals)
    return [Curve(table[:, 0], -hypervolumes((table[:, 1:] - best) / span)) for table in tables]


def hypervolumes(points: Floats) -> Floats:
    """The share of the box from 0 to `_REFERENCE` that the first point dominates, the first two, and so on.

    It is integrated along rays from the box's far corner, which takes little time for any number of goals.
    """
    from scipy.stats import norm, qmc  # slow to import

    goals = points.shape[1]
    rays = norm.ppf(0.5 + (qmc.Sobol(goals, scramble=False).random(_RAYS) + 0.5 / _RAYS) / 2)
    reach, volumes = np.zeros(_RAYS), []
    weights = np.linalg.norm(rays, axis=1) ** goals
    whole = np.mean(weights * (_REFERENCE / rays).min(axis=1) ** goals)
    for point in np.clip(points, 0, _REFERENCE):
        reach = np.maximum(reach, ((_REFERENCE - point) / rays).min(axis=1))
        volumes.append(np.mean(weights * reach**goals) / whole)
    return np.array(volumes)


def tolerance(curves: Sequence[Curve], budget: int) -> float:
    """How close two final values must be to count as the same."""
    if not (found := [each for each in curves if len(each.losses)]):
        return 0.0
    best = min(each.end for each in found)
    early = np.median([min(each.at(np.array([_OPENING * budget]))[0], each.losses[0]) for each in found])
    return max(_TIE * (float(early) - best), _ROUNDING * abs(best))


def lead(one: Curve, other: Curve, budget: int, tolerance: float) -> float:
    """How many evaluations `one` is ahead. It changes sign when the two change places.

    The run that ends better leads by the budget that it had left when it passed the other's final value. Of two that
    end level, the one that got there first leads by the evaluations that it saved.
    """
    if one.end == other.end == math.inf:
        return 0.0
    if one.end > other.end:
        return -lead(other, one, budget, tolerance)
    if one.end < other.end - tolerance:
        return budget + 1 - one.reaches(min(other.end - tolerance, _HUGE))
    return other.reaches(other.end + tolerance) - one.reaches(other.end + tolerance)


def margin(one: Curve, other: Curve, tolerance: float) -> float:
    """By how much `one` ends better. It stands in for `lead` where only the final values are known."""
    difference = min(other.end, _HUGE) - min(one.end, _HUGE)
    return difference if abs(difference) > tolerance else 0.0


def _box(gains: Sequence[Floats], goals: int) -> tuple[Floats, Floats]:
    """The best value of each goal, and its distance to the far end of a typical run's front."""
    if not gains:
        return np.zeros(goals), np.ones(goals)
    best = np.min([each.min(axis=0) for each in gains], axis=0)
    ends = np.array([_front(each).max(axis=0) for each in gains])
    span = np.median(ends, axis=0) - best
    span = np.where(span > 0, span, ends.max(axis=0) - best)
    return best, np.where(span > 0, span, 1.0)


def _front(gains: Floats) -> Floats:
    """A gain can be dominated only by a later one."""
    return np.array([row for place, row in enumerate(gains) if not (gains[place + 1 :] <= row).all(axis=1).any()])
