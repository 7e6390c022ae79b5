"""What all the evaluations together say about the mean of each output."""

import math
from collections import Counter
from collections.abc import Hashable
from statistics import stdev
from typing import TypeAlias

import numpy as np

from mvmads.arrays import Floats, Mask
from mvmads.engine.cache import without_penalties
from mvmads.noise.layout import Layout, Rows
from mvmads.noise.regression import Memory, Regression, ceiling
from mvmads.noise.sites import VALUE, Site, deviation, noisy_outputs, outputs
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point, Shape

_MOST_SITES = 400  # in a fit, so that it costs the same late in a run
_MOST_LIMITS = 12
_CAUTION = 0.3  # standard deviations that count against a design's estimate
_SURPRISE = 3.5  # standard errors
_ENOUGH = 4  # samples of one design, to stand against the regression
_FAILURE = "failure"

Memories: TypeAlias = dict[Hashable, Memory]


class Limit:
    """The regression of an output that must be at most 0, in designs of the `shapes` that have it."""

    def __init__(self, key: Hashable, regression: Regression, shapes: set[Shape] | None, is_noisy: bool) -> None:
        self.key, self.regression, self.shapes, self.is_noisy = key, regression, shapes, is_noisy

    @property
    def is_failure(self) -> bool:
        return self.key == _FAILURE

    def applies(self, shape: Shape) -> bool:
        return self.shapes is None or shape in self.shapes

    def is_broken_by(self, evaluation: Evaluation) -> bool:
        """Whether one evaluation proves it violated."""
        return not self.is_noisy and outputs(evaluation).get(self.key, 0.0) > 0

    def bound(self, rows: Rows, margin: float) -> Floats:
        """The mean plus `margin` standard deviations of it, in a typical size of the output."""
        if not margin:
            return self.regression.process.mean(rows)
        mean, spread = self.regression.process.marginals(rows)
        return mean + margin * spread


class Estimates:
    """Regressions of the objective, of the constraints that some design has violated, and of failure.

    Attributes
    ----------
    tried, sites
        The designs in the fit, and those of them that have a value.
    means, errors
        The objective's estimate at each site, and the standard error of that.
    """

    def __init__(self, sites: list[Site], memories: Memories) -> None:
        self._noisy = set(noisy_outputs(sites))
        self._memories = memories
        tried = _chosen(sites)
        highest = without_penalties(sorted({site.mean() for site in tried if site.count}))[-1]
        ran = np.array([site.count > 0 and site.mean() <= highest for site in tried])
        self.sites = [site for site, has_value in zip(tried, ran, strict=True) if has_value]
        values, misses = np.array([site.mean() for site in self.sites]), np.array(list(map(_misses, self.sites)))
        contenders = misses == misses.min()
        level = float(values[contenders].min())
        self._size = len(self.sites[-1].point.values) + len(self.sites[-1].point.labels)
        top = ceiling(np.abs(values - level), deviation(sites), self._size)
        core = ran.copy()
        core[ran] = np.abs(values - level) <= top
        self.tried = [site.point for site in tried]
        self.layout = Layout(self.tried, core)
        rows = self.layout.rows(self.tried)
        self.rows, self._all_rows, self._core = rows.at(ran), rows, core
        self.objective = self._fit(
            VALUE, self.rows, [site.samples[VALUE] for site in self.sites], level, top, contenders
        )
        means, variances = self.objective.process.fitted()
        self.means, self.errors = self.objective.value(means), self.objective.unit * np.sqrt(variances)
        self._heed_samples(values)
        self.limits = [self._limit(key) for key in self._violated()]
        if not ran.all():
            self.limits.append(self._failure(rows, ran))

    def is_near_the_core(self, rows: Rows) -> Mask:
        """Whether the nearest design to each row has a value that the regression takes as it is."""
        from scipy.spatial.distance import cdist

        differing = cdist(rows.labels, self._all_rows.labels, "hamming") * rows.labels.shape[1]
        near: Mask = self._core[(cdist(rows.numbers, self._all_rows.numbers, "sqeuclidean") + differing).argmin(axis=1)]
        return near

    def limits_at(self, place: int) -> dict[Hashable, tuple[float, float]]:
        """The estimate of each limit at one of `sites`, and its standard error."""
        site, rows = self.sites[place], self.rows.at(np.array([place]))
        found = {key: (site.mean(key), self._plain_error(site, key)) for key in site.samples if key != VALUE}
        for limit in self.limits:
            if limit.is_noisy and limit.key in found and (site.count < 5 or site.varies(limit.key)):
                mean, spread = limit.regression.process.marginals(rows)
                found[limit.key] = float(limit.regression.value(mean)[0]), float(limit.regression.unit * spread[0])
        return found

    def excess(self, place: int, margin: float) -> float:
        """By how much one of `sites` misses its limits, with `margin` standard errors added to each."""
        units = {limit.key: limit.regression.unit for limit in self.limits}
        bounds = ((mean + margin * error) / units.get(key, 1.0) for key, (mean, error) in self.limits_at(place).items())
        return math.hypot(*(max(bound, 0.0) for bound in bounds))

    def best(self, margin: float) -> int:
        """The place of the site with the lowest estimate among those that keep their limits, or of the closest."""
        excesses = {}
        for place in np.argsort(self.means + _CAUTION * self.errors, kind="stable").tolist():
            excesses[place] = self.excess(place, margin)
            if not excesses[place]:
                return int(place)
        return int(min(excesses, key=excesses.__getitem__))

    def suspect(self, best: int) -> Point | None:
        """A design whose few samples are far below the estimate of the `best`: an outlier, or a narrow optimum."""
        surprises = [
            ((site.mean() - self.means[best]) / error, place)
            for place, (site, error) in enumerate(zip(self.sites, self._own_errors, strict=True))
            if site.count < _ENOUGH and error and not _misses(site)
        ]
        surprise, place = min(surprises, default=(0.0, best))
        return self.sites[place].point if surprise < -_SURPRISE else None

    def _heed_samples(self, values: Floats) -> None:
        """Where a design's own repeats contradict the regression, as in a narrow optimum, they are its estimate."""
        counts = np.array([site.count for site in self.sites])
        noise = self.objective.unit * np.sqrt(self.objective.process.noise)
        own = [stdev(site.samples[VALUE]) if site.count > 1 else 0.0 for site in self.sites]
        self._own_errors = np.maximum(noise, own) / np.sqrt(counts) * (VALUE in self._noisy)
        is_contradicted = (counts >= _ENOUGH) & (np.abs(values - self.means) > _SURPRISE * self._own_errors)
        stands_alone = is_contradicted | (VALUE not in self._noisy)
        self.means = np.where(stands_alone, values, self.means)
        self.errors = np.where(stands_alone, self._own_errors, self.errors)

    def _plain_error(self, site: Site, key: Hashable) -> float:
        """For a limit with no regression. One that no sample has violated needs no margin."""
        is_doubtful = key in self._noisy and key in self._unfitted
        return self._unfitted[key] / math.sqrt(site.count) if is_doubtful else 0.0

    def _violated(self) -> list[Hashable]:
        """The limits to fit: those that the latest designs have violated most often."""
        counts = Counter[Hashable]()
        for age, site in enumerate(self.sites, 1):
            counts.update({key: age for key, values in site.samples.items() if key != VALUE and max(values) > 0})
        keys = [key for key, _ in counts.most_common()]
        self._unfitted = {key: deviation(self.sites, key) for key in keys[_MOST_LIMITS:]}
        return keys[:_MOST_LIMITS]

    def _limit(self, key: Hashable) -> Limit:
        has_it = np.array([key in site.samples for site in self.sites])
        sites = [site for site in self.sites if key in site.samples]
        top = ceiling(np.abs([site.mean(key) for site in sites]), deviation(sites, key), self._size)
        regression = self._fit(key, self.rows.at(has_it), [site.samples[key] for site in sites], 0.0, top)
        return Limit(
            key, regression, None if has_it.all() else {site.point.shape for site in sites}, key in self._noisy
        )

    def _failure(self, rows: Rows, ran: Mask) -> Limit:
        """Designs are shunned where more fail than elsewhere, and more than half."""
        tolerated = max(0.5, 1.1 - ran.mean())
        samples = [[float(not has_value) - tolerated] for has_value in ran]
        return Limit(_FAILURE, self._fit(_FAILURE, rows, samples, 0.0, 2.0), None, is_noisy=False)

    def _fit(
        self, key: Hashable, rows: Rows, samples: list[list[float]], level: float, top: float, among: Mask | None = None
    ) -> Regression:
        memory = self._memories.setdefault(key, {})
        return Regression(self.layout, rows, samples, level=level, top=top, memory=memory, contenders=among)


def _misses(site: Site) -> int:
    return sum(site.mean(key) > 0 for key in site.samples if key != VALUE)


def _chosen(sites: list[Site]) -> list[Site]:
    """The sites to fit: the best, the best of each kind, the most repeated, and then the latest."""
    if len(sites) <= _MOST_SITES:
        return sites
    by_merit = sorted((site for site in sites if site.count), key=lambda site: (_misses(site), site.mean()))
    kinds: dict[Hashable, list[Site]] = {}
    for site in by_merit:
        kinds.setdefault(site.point.structure, []).append(site)
    share = _MOST_SITES // 8
    leaders = [site for kind in kinds.values() for site in kind[:3]][:share]
    repeated = sorted(by_merit, key=lambda site: -site.count)[:share]
    kept = set(list(dict.fromkeys([*by_merit[:share], *leaders, *repeated, *reversed(sites)]))[:_MOST_SITES])
    return [site for site in sites if site in kept]
