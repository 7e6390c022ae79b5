"""Choosing the evaluations that say most about where the optimum is."""

import math
from collections import Counter
from collections.abc import Hashable

import numpy as np

from mvmads.arrays import Floats, Mask
from mvmads.engine.candidate import Candidate
from mvmads.engine.mesh import Mesh
from mvmads.engine.run import Run
from mvmads.noise.basin import Basin
from mvmads.noise.budget import ESTIMATE
from mvmads.noise.estimates import Estimates, Limit
from mvmads.noise.layout import Rows
from mvmads.space import Point
from mvmads.space.sampling import shaken, uniform

MARGIN = 2.5  # standard errors by which a design is chosen inside a noisy constraint
_BASINS = 5
_AROUND = 220
_NEIGHBORS = 40
_ANYWHERE = 50
_HEIGHTS = (-2.5, 2.0)  # the designs around an optimum are 10 to these powers higher, in deviations of the noise
_POLL_EVERY = 10  # picks, among which is about one neighbor that has been tried before
_DRAWS = 200
_DOUBT = 1.5  # by which the uncertainty of the estimates is widened, since their model is only a guess


class Plan:
    """One iteration on estimates. It is the active descent that plugins see.

    Attributes
    ----------
    place, incumbent
        The best of the designs that have been evaluated: its place among the sites, and its last evaluation.
    mesh
        Its poll size is the reach of the designs that the regression takes as they are, so it cannot collapse.
    optimum
        The best of all the designs that were considered.

    Parameters
    ----------
    caution
        The margin for the constraints that have no noise, in standard errors of their regressions.
    """

    def __init__(self, run: Run, estimates: Estimates, caution: float = 0.0) -> None:
        self._run, self._estimates, self._caution = run, estimates, caution
        self.place = estimates.best(MARGIN)
        site = estimates.sites[self.place]
        assert site.last is not None
        self.incumbent, center = site.last, site.point
        axes = run.subspaces.at(center)
        index = np.rint(np.log2(estimates.layout.reach(center) / axes.first_size)).astype(int)
        self.mesh = Mesh(run.rules, axes, center, np.minimum(index, 0))
        run.activate(self)
        run.iteration += 1
        self._pool: dict[Hashable, Candidate] = {}
        self._basins = self._gather(center)
        self._optima = {basin.point for basin in self._basins}
        self._candidates = list(self._pool.values())
        self._points = [each.point for each in self._candidates]
        self._rows = estimates.layout.rows(self._points)
        self._means, self._covariance = estimates.objective.process.joint(self._rows)
        excess = self._excess(self._points, self._rows)
        merit = self._means + 0.3 * np.sqrt(np.abs(self._covariance.diagonal()))
        self._best = int(np.lexsort((merit, np.maximum(excess - 1e-5, 0)))[0])
        self.optimum = self._candidates[self._best]

    def picks(self, count: int, repeats: int) -> list[Candidate]:
        """The optimum, and the designs at which `repeats` evaluations would best tell the contenders from it.

        A contender is a design that is the best in some draw from the posterior. The expected loss of passing it over
        goes with the standard deviation of its difference from the optimum, so each pick lowers the sum of those most.
        """
        objective, best = self._estimates.objective, self._best
        covariance = self._covariance.copy()
        spread = np.sqrt(np.abs(covariance.diagonal()))
        hopeful = np.maximum(self._means - spread, np.minimum(self._means, objective.floor))
        errors = objective.noise(self._rows, hopeful) / repeats + objective.misfit(hopeful)
        wins, usable = self._wins()
        rivals = np.flatnonzero(wins)
        at_limit = self._basins[0].is_at_noisy_limit
        polled = self._poll(count)
        chosen: list[int] = []
        for turn in range(count):
            leverage = covariance[rivals] - covariance[best]
            apart = np.sqrt(np.abs(leverage[np.arange(len(rivals)), rivals] - leverage[:, best])) + 1e-12
            totals = np.abs(covariance.diagonal()) + errors + 1e-14
            gains = (wins[rivals] / apart) @ leverage**2 / totals * usable
            is_due = not turn or (at_limit and turn % 3 == 0)  # a constraint's margin is learned at the optimum itself
            pick = best if is_due or not gains.any() else int(np.argmax(gains))
            chosen.append(polled.pop() if len(polled) == count - turn else pick)
            column = covariance[chosen[-1]].copy()
            covariance -= np.outer(column, column / totals[chosen[-1]])
        picks = [self._candidates[place] for place in chosen]
        if suspect := self._estimates.suspect(self.place):
            picks[min(1, count - 1)] = Candidate(suspect, ESTIMATE)
        return picks

    def _poll(self, count: int) -> list[int]:
        """The neighbors to try whatever the estimates say, since a label may hide what no other design hints at.

        They are the most promising of those whose labels and integers have been tried least. Untried ones come at once.
        """
        tries = Counter(point.discrete for point in self._estimates.tried)
        places = [place for place, each in enumerate(self._candidates) if each.step == "neighbor"]
        places.sort(key=lambda place: tries[self._points[place].discrete])
        untried = sum(not tries[self._points[place].discrete] for place in places)
        is_due = count >= _POLL_EVERY or self._run.iteration % 3 == 0
        return places[: min(max(min(untried, math.ceil(count / 5)), is_due), count - 1)]

    def _margin(self, limit: Limit) -> float:
        return MARGIN if limit.is_noisy else self._caution

    def _excess(self, points: list[Point], rows: Rows, hopeful: bool = False) -> Floats:
        excess = np.zeros(len(points))
        for limit in self._estimates.limits:
            applies = [limit.applies(point.shape) for point in points]
            excess += np.maximum(limit.bound(rows, -1.0 if hopeful else self._margin(limit)), 0) * applies
        return excess

    def _wins(self) -> tuple[Floats, Mask]:
        """In how many draws each design is the best, and whether evaluating it is likely to teach anything."""
        rng, size = self._run.rng, len(self._points)
        draws = self._means + _DOUBT * rng.standard_normal((_DRAWS, size)) @ _root(self._covariance).T
        usable = self._estimates.is_near_the_core(self._rows)  # elsewhere the regression is no guide
        usable |= [each.step != ESTIMATE or each.point in self._optima for each in self._candidates]
        excess = np.zeros_like(draws)
        for limit in self._estimates.limits:
            mean, spread = limit.regression.process.marginals(self._rows)
            applies = [limit.applies(point.shape) for point in self._points]
            excess += np.maximum(mean + spread * rng.standard_normal((_DRAWS, 1)), 0) * applies
            usable &= mean < 0 if limit.is_failure else True
        excess[:, ~usable] = np.inf
        draws[excess > excess.min(axis=1, keepdims=True)] = np.inf
        wins = np.bincount(draws.argmin(axis=1), minlength=size).astype(float)
        wins[self._best] = 0
        return wins, usable

    def _gather(self, center: Point) -> list[Basin]:
        """Fill the pool: the neighbors, the optima of the most promising kinds with what is around them, and more."""
        run, estimates, rng = self._run, self._estimates, self._run.rng
        neighbors = run.neighborhood.of(center)
        kinds: dict[Hashable, Candidate] = {}
        for place in np.argsort(estimates.means, kind="stable"):
            kinds.setdefault(estimates.sites[place].point.structure, Candidate(estimates.sites[place].point, ESTIMATE))
        others = self._by_promise([*neighbors, *list(kinds.values())[: 4 * _NEIGHBORS]])
        if len(others) > _NEIGHBORS:  # some places go by lot, so that every neighbor gets its turn
            lots = rng.choice(np.arange(_NEIGHBORS - 10, len(others)), 10, replace=False)
            others = others[: _NEIGHBORS - 10] + [others[place] for place in lots]
        self._add([Candidate(center, ESTIMATE), *(each for each, _ in others)])
        best = float(estimates.means[self.place])
        trigger = run.trigger(best, lambda: math.inf)
        starts = {center.structure: center}
        for each, hope in others if trigger else ():
            if hope < best + trigger:
                starts.setdefault(each.point.structure, each.point)
        points = list(starts.values())
        if len(points) > _BASINS:  # the last place is drawn by lot, since a kind may be good only with other numbers
            points[_BASINS - 1 :] = [points[rng.integers(_BASINS - 1, len(points))]]
        basins = [Basin(run, estimates, point, self._margin) for point in points]
        for basin in basins:
            basin.descend()
        self._add([Candidate(basin.point, ESTIMATE) for basin in basins])
        rows = estimates.rows.at(np.array([self.place]))
        noise = math.sqrt(estimates.objective.noise(rows, np.array([estimates.objective.floor]))[0])
        for place, basin in enumerate(basins):
            count = _AROUND if len(basins) == 1 else _AROUND // 2 // (len(basins) - 1 if place else 1)
            heights = max(noise, 1e-3) * 10 ** rng.uniform(*_HEIGHTS, count)
            self._add([Candidate(point, ESTIMATE) for point in basin.around(heights)])
        for turn in range(_ANYWHERE):
            point = (
                shaken(run.space, center, rng.uniform(0.05, 0.6), rng) if turn % 2 else uniform(run.space, rng, center)
            )
            if run.allows(point := run.subspaces.confined(point, center)):
                self._add([Candidate(point, ESTIMATE)])
        return basins

    def _by_promise(self, candidates: list[Candidate]) -> list[tuple[Candidate, float]]:
        """Each with a hopeful estimate of its value, best first."""
        points, objective = [each.point for each in candidates], self._estimates.objective
        rows = self._estimates.layout.rows(points)
        mean, spread = objective.process.marginals(rows)
        hopes = objective.value(mean - 2 * spread)
        order = np.lexsort((hopes, self._excess(points, rows, hopeful=True) > 0))
        return [(candidates[place], float(hopes[place])) for place in order]

    def _add(self, candidates: list[Candidate]) -> None:
        for candidate in candidates:
            self._pool.setdefault(self._run.space._key(candidate.point), candidate)


def _root(covariance: Floats) -> Floats:
    """A Cholesky factor, in spite of rounding."""
    for jitter in np.abs(covariance).max() * 10.0 ** np.arange(-10, 4) + 1e-300:
        try:
            return np.linalg.cholesky(covariance + jitter * np.eye(len(covariance))).astype(float)
        except np.linalg.LinAlgError:
            continue
    return np.zeros_like(covariance)
