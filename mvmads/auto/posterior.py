"""What the evaluations so far suggest about any design, by a Gaussian process."""

import math
from contextlib import suppress

import numpy as np

from mvmads.arrays import Floats, Ints, Mask
from mvmads.engine.descent import Descent
from mvmads.engine.subspace import Subspaces
from mvmads.local.models.gaussian_process import Features, GaussianProcess, Relevance
from mvmads.local.models.smoothing import log_improvement
from mvmads.results.evaluation import Evaluation
from mvmads.surrogate.dataset import Dataset, outputs_of

_ROWS = 100  # in a fit
_FEWEST = 4
_CELLS = 50  # across the range of a number
_WARP = 0.25  # the quantile of the values above which they are compressed
_MOST_CONSTRAINTS = 40


class Encoding:
    """Turns the columns of a `Dataset` into features. It grows as new paths occur."""

    def __init__(self) -> None:
        self.log, self.periodic = np.zeros(0, dtype=bool), np.zeros(0, dtype=bool)
        self.middle, self.span = np.zeros(0), np.zeros(0)
        self.levels, self.ordered = np.zeros(0, dtype=int), np.zeros(0, dtype=bool)
        self.relevance = Relevance(0)
        self.fits = 0

    def update(self, dataset: Dataset, subspaces: Subspaces) -> None:
        if (len(self.log), len(self.levels)) == (len(dataset.numeric_columns), len(dataset.label_columns)):
            return
        self.log = np.zeros(len(dataset.numeric_columns), dtype=bool)
        self.periodic = self.log.copy()
        self.middle, self.span = np.zeros(len(self.log)), np.ones(len(self.log))
        self.levels = np.ones(len(dataset.label_columns), dtype=int)
        self.ordered = np.zeros(len(self.levels), dtype=bool)
        for point in {each._point.shape: each._point for each in dataset.evaluations}.values():
            numbers, labels = dataset.columns(point.shape)
            axes = subspaces.declared(point)
            low, high = axes.coordinates(axes.low), axes.coordinates(axes.high)
            middle, span = (low + high) / 2, np.where(axes.period > 0, axes.period, high - low)
            self.periodic[numbers] = axes.period > 0
            middle[axes.unbounded] = axes.coordinates(point.values)[axes.unbounded]
            span[axes.unbounded] = 10 * axes.first_size[axes.unbounded]
            self.log[numbers], self.middle[numbers], self.span[numbers] = axes.log, middle, np.where(span > 0, span, 1)
            self.levels[labels] = [len(each.choices) for each in point.shape.categoricals]
            self.ordered[labels] = [each.ordered for each in point.shape.categoricals]
        self.relevance, self.fits = Relevance(len(self.log) + int(self.periodic.sum()) + len(self.levels)), 0

    def features(self, values: Floats, labels: Ints) -> Features:
        """An inactive number counts as the middle of its range, and an inactive label as one more label."""
        values, labels = values[:, : len(self.log)], labels[:, : len(self.levels)]
        if self.log.any():
            values = np.where(self.log, np.log(values), values)
        numbers = (values - self.middle) / self.span
        numbers[np.isnan(numbers)] = 0
        if self.periodic.any():
            angles = 2 * np.pi * numbers[:, self.periodic]
            numbers[:, self.periodic] = np.sin(angles) / 3
            numbers = np.hstack([numbers, np.cos(angles) / 3])
        if self.ordered.any():
            return Features(np.hstack([numbers, (labels / self.levels)[:, self.ordered]]), labels[:, ~self.ordered])
        return Features(numbers, labels)


class Posterior:
    """A process fitted to the evaluations of a descent that are nearest to its center, or best."""

    def __init__(self, descent: Descent, dataset: Dataset, encoding: Encoding) -> None:
        self.dataset = dataset
        encoding.update(dataset, descent.run.subspaces)
        self.encoding = encoding
        self.rows = rows = self._choose(descent)
        incumbent, fun = descent.incumbent, dataset.fun[rows]
        ran = dataset.have_run(rows)
        lowest = fun[ran].min()
        above = np.sort(fun[ran & (fun > lowest)]) - lowest
        # The logarithm keeps a few very bad values from hiding the differences among the good ones.
        scale = above[int(_WARP * len(above))] if len(above) else 1.0
        warped = np.log1p((np.where(ran, fun, fun[ran].max()) - lowest) / scale)
        value = outputs_of(incumbent, dataset.aim)[0]
        self.best = math.log1p(max(value - lowest, 0) / scale) if incumbent.feasible else math.inf
        outputs = np.column_stack([warped, *limit_outputs(dataset, rows, ran, incumbent)])
        if not ran.all():
            outputs[~ran, 0] = np.median(warped[ran])
        features = encoding.features(dataset.values[rows], dataset.labels[rows])
        for _ in range(1 if encoding.fits else 6):
            self.process = GaussianProcess(features, outputs, encoding.relevance)
            if len(rows) < 50 or encoding.fits % 2 == 0:
                self.process.learn()
        encoding.fits += 1

    def promise(self, values: Floats, labels: Ints) -> Floats:
        """The logarithm of the expected improvement times the chance of being feasible."""
        from scipy.special import log_ndtr

        mean, deviation = self.process.predict(self.encoding.features(values, labels))
        score: Floats = log_ndtr(-mean[:, 1:] / deviation[:, 1:]).sum(axis=1)
        if self.best < math.inf:
            score += log_improvement(self.best, mean[:, 0], deviation[:, 0])
        return score

    def _choose(self, descent: Descent) -> Ints:
        dataset = self.dataset
        rows = np.flatnonzero(dataset.serial >= descent.trail.since)
        if len(rows) <= _ROWS:
            return rows
        features = self.encoding.features(dataset.values[rows], dataset.labels[rows])
        center = self.encoding.features(*dataset.encoded([descent.mesh.center]))
        weights = np.exp(self.encoding.relevance.logs[:-1] / 2)
        differences = np.hstack([(features.numbers - center.numbers) ** 2, features.labels != center.labels])
        order = np.argsort(differences @ weights, kind="stable")
        # Of the many close points that a converging descent leaves, one in each small cell is enough.
        cells = np.rint(features.numbers * _CELLS) @ np.sqrt(2.0 + np.arange(features.numbers.shape[1])) ** 1.1
        cells = cells + features.labels @ np.log(7.3 + np.arange(features.labels.shape[1])) * np.pi
        by_merit = np.lexsort((dataset.fun[rows], dataset.violation[rows]))
        firsts = by_merit[np.sort(np.unique(cells[by_merit], return_index=True)[1])]
        priority = np.full(len(rows), np.inf)
        priority[firsts] = 2.0 * np.arange(len(firsts))
        nearest = order[np.isfinite(priority[order])]
        priority[nearest] = np.minimum(priority[nearest], np.arange(len(nearest)))
        priority[-10:] = -1
        chosen = np.argsort(priority, kind="stable")[:_ROWS]
        return rows[chosen[priority[chosen] < np.inf]]


def limit_outputs(dataset: Dataset, rows: Ints, ran: Mask, like: Evaluation) -> list[Floats]:
    """Outputs that must be at most 0: the constraints that some row violates, and failure."""
    columns = []
    violation = dataset.violation[rows]
    if (violation[ran] > 0).any():
        if dataset.comparable(rows, like):
            known = dataset.outputs(rows[ran])[:, 1:]
            known = known[:, np.argsort(-(known > 0).sum(axis=0), kind="stable")[:_MOST_CONSTRAINTS]]
            known = known[:, (known > 0).any(axis=0)]
        else:
            slack = np.median(violation[ran & (violation > 0)])
            known = np.where(violation[ran] > 0, violation[ran], -slack)[:, None]
        typical = np.median(np.abs(known), axis=0)
        squashed = np.arcsinh(known / np.where(typical > 0, typical, np.abs(known).max(axis=0)))
        filled = np.tile(np.median(squashed, axis=0), (len(rows), 1))
        filled[ran] = squashed
        columns += list(filled.T)
    return columns if ran.all() else [*columns, np.where(ran, -1.0, 1.0)]


class Posteriors:
    """The posterior of the descent that asked last, fitted again when there are new evaluations."""

    def __init__(self, dataset: Dataset) -> None:
        self.dataset, self.encoding = dataset, Encoding()
        self._key: object = None
        self._posterior: Posterior | None = None

    def of(self, descent: Descent) -> Posterior | None:
        dataset = self.dataset.update(descent.run, descent.barrier.aim)
        if self._key != (key := (descent, len(descent.run.cache.records))):
            self._key, self._posterior = key, None
            if np.isfinite(dataset.fun[dataset.serial >= descent.trail.since]).sum() >= _FEWEST:
                with suppress(np.linalg.LinAlgError):
                    self._posterior = Posterior(descent, dataset, self.encoding)
        return self._posterior
