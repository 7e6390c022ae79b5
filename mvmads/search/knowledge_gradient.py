"""Choosing the evaluations that say most about where the optimum of a noisy goal is."""

import math
from functools import partial

import numpy as np

from mvmads.arrays import Floats, Mask
from mvmads.engine.run import Run
from mvmads.search.model_search import ModelSearch
from mvmads.space import Point
from mvmads.surrogate.encoding import joined
from mvmads.surrogate.estimates import CAUTION, MARGIN, Estimates
from mvmads.surrogate.model import Prediction

_AROUND, _HOPEFUL = 200, 60  # candidates around the optimum, and where the model is unsure
_HEIGHTS = (-2.5, 2.0)  # the first are 10 to these powers higher than the optimum, in deviations of the noise
_KNOWN = 30  # of the evaluated designs, those with the lowest estimates
_DRAWS = 200
_DOUBT = 1.5  # by which the uncertainty of the estimates is widened, since their model is only a guess
_ACTIVE = -0.02  # a constraint that is nearer to 0, in its typical size, counts as a boundary


class ConfidenceBound:
    """Low estimates, with so many `deviations` added, among the designs that keep each constraint by its margin."""

    def __init__(self, prediction: Prediction, deviations: float, margins: Floats | float) -> None:
        goal = prediction.goals[0]
        self.bounds = prediction.limits + margins * prediction.limit_deviations
        excess, values = np.maximum(self.bounds, 0).sum(axis=1), goal.mean[:, 0] + deviations * goal.deviation[:, 0]
        self._scores = np.fmax(np.where(excess > 0, -1e3 * (1 + excess), -values.clip(max=1e3)), -1e300)

    def scores(self) -> Floats:
        return self._scores.copy()

    def condition(self, row: int) -> None:
        pass


class Contenders:
    """The estimated optimum, and the designs that may be better.

    Parameters
    ----------
    caution
        The margin for the constraints that have no noise, in standard errors of their regressions.
    """

    @np.errstate(all="ignore")
    def __init__(self, run: Run, search: ModelSearch, estimates: Estimates, caution: float = 0.0) -> None:
        self._run, fit, rng, encoding = run, estimates.fit, run.rng, search.dataset.encoding
        center = estimates.last[estimates.best(MARGIN)]._point
        order = np.lexsort((estimates.means[:, 0], estimates.excess(0)))
        parents = joined([encoding.encode([center]), estimates.designs.at(order[: max(len(order) // 3, _KNOWN)])])
        at_center = fit.predict(parents.at(slice(1)))
        is_noisy = np.append(estimates.deviations[at_center.outputs] > 0, [False] * bool(fit.model.failure)).astype(
            bool
        )
        margins = np.where(is_noisy, MARGIN, caution)
        safe = partial(ConfidenceBound, deviations=CAUTION, margins=margins)
        hopeful = partial(ConfidenceBound, deviations=-2, margins=-1)
        scale, size = reach(search, estimates), len(center.values) + len(center.labels)
        near, scores = search.pool(fit, safe, parents, center, rounds=min(3 + size // 2, 12), scale=scale, most=1000)
        ranked = np.argsort(-scores, kind="stable")
        optimum = [*search.points(near, ranked[:50], center, run.allows), center][0]
        around = search.candidates.variations(
            joined([encoding.encode([optimum]), parents]), _AROUND, (0.05 * scale, scale), center, 0.7
        )
        near = joined([near, around])
        regression = fit.model.goal()
        heights = regression.mean(fit.inputs(joined([encoding.encode([optimum]), near])).of(0))[:, 0]
        noise = math.sqrt(regression.sample_variance(at_center.goals[0], np.array([regression.floor]))[0])
        heights = np.abs(heights[1:] - heights[0])
        rising = np.argsort(heights, kind="stable")
        wanted = np.searchsorted(heights[rising], max(noise, 1e-3) * 10 ** rng.uniform(*_HEIGHTS, _AROUND))
        far, hopes = search.pool(fit, hopeful, parents, center, everywhere=True, rounds=1, most=400)
        spread = np.argsort(-hopes, kind="stable")[
            np.unique(np.geomspace(1, len(hopes) // 2, _HOPEFUL).astype(int) - 1)
        ]
        points = [
            optimum,
            center,
            *search.points(near, rising[np.unique(wanted.clip(max=len(rising) - 1))], center, run.allows),
            *search.points(far, spread, center, run.allows),
            *(estimates.last[place]._point for place in order[:_KNOWN]),
        ]
        self._points = list(dict.fromkeys(points))
        self._prediction = fit.predict(encoding.encode(self._points))
        bound = safe(self._prediction)
        self._best = int(bound.scores().argmax())
        self._is_at_noisy_limit = bool((is_noisy & (bound.bounds[self._best] > _ACTIVE)).any())

    @property
    def optimum(self) -> Point:
        return self._points[self._best]

    @np.errstate(all="ignore")
    def picks(self, count: int, repeats: int) -> list[Point]:
        """The optimum, and the designs at which `repeats` evaluations would best tell the contenders from it.

        A contender is a design that is the best in some draw from the posterior. The expected loss of passing it over
        goes with the standard deviation of its difference from the optimum, so each pick lowers the sum of those most.
        """
        goal, regression, best = self._prediction.goals[0], self._prediction.model.goal(), self._best
        means, covariance = goal.mean[:, 0], goal.covariance()
        hopes = np.maximum(means - goal.deviation[:, 0], np.minimum(means, regression.floor))
        errors = regression.sample_variance(goal, hopes, repeats)
        wins, usable = self._wins(covariance)
        rivals, chosen = np.flatnonzero(wins), []
        for turn in range(count):
            leverage = covariance[rivals] - covariance[best]
            apart = np.sqrt(np.abs(leverage[np.arange(len(rivals)), rivals] - leverage[:, best])) + 1e-12
            totals = np.abs(covariance.diagonal()) + errors + 1e-14
            gains = (wins[rivals] / apart) @ leverage**2 / totals * usable
            is_due = not turn or (self._is_at_noisy_limit and turn % 3 == 0)  # its margin is learned at the optimum
            chosen.append(best if is_due or not gains.any() else int(np.argmax(gains)))
            column = covariance[chosen[-1]].copy()
            covariance -= np.outer(column, column / totals[chosen[-1]])
        return [self._points[place] for place in chosen]

    def _wins(self, covariance: Floats) -> tuple[Floats, Mask]:
        """In how many draws each design is the best, and whether it is likely to run."""
        rng, prediction, size = self._run.rng, self._prediction, len(self._points)
        draws = prediction.goals[0].mean[:, 0] + _DOUBT * rng.standard_normal((_DRAWS, size)) @ _root(covariance).T
        excess = np.zeros_like(draws)
        for mean, deviation in zip(prediction.limits.T, prediction.limit_deviations.T, strict=True):
            excess += np.maximum(mean + deviation * rng.standard_normal((_DRAWS, 1)), 0)
        usable = (
            prediction.limits[:, -1] < max(prediction.limits[self._best, -1], 0) + 1e-9
            if prediction.model.failure
            else np.full(size, True)
        )
        excess[:, ~usable] = np.inf
        draws[excess > excess.min(axis=1, keepdims=True)] = np.inf
        wins = np.bincount(draws.argmin(axis=1), minlength=size).astype(float)
        wins[self._best] = 0
        return wins, usable


def reach(search: ModelSearch, estimates: Estimates) -> float:
    """How far the designs extend whose estimates the noise can blur, as a share of the ranges."""
    heights = np.abs(estimates.means[:, 0] - estimates.means[estimates.best(0), 0])
    numbers = search.surrogate.features(estimates.designs).numbers
    count = max((heights <= 10 ** _HEIGHTS[1] * estimates.deviations[0]).sum(), 3 * numbers.shape[1] + 3)
    return (
        float(np.clip(4 * numbers[np.argsort(heights)[:count]].std(axis=0).max(initial=0), 1e-9, 1))
        if numbers.size
        else 1.0
    )


def _root(covariance: Floats) -> Floats:
    """A Cholesky factor, in spite of rounding."""
    for jitter in np.abs(covariance).max() * 10.0 ** np.arange(-10, 4) + 1e-300:
        try:
            return np.linalg.cholesky(covariance + jitter * np.eye(len(covariance))).astype(float)
        except np.linalg.LinAlgError:
            continue
    return np.zeros_like(covariance)
