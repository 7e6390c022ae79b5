"""What the evaluations so far suggest about the goals and the constraints of any design."""

from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats, Ints, Mask
from mvmads.auto.models.gaussian_process import Features, GaussianProcess, Relevance
from mvmads.auto.posterior import Encoding, limit_outputs
from mvmads.auto.table import Table
from mvmads.engine.run import Run
from mvmads.front.archive import HUGE, Archive
from mvmads.results.evaluation import Evaluation

_ROWS = 120  # in a fit
_LATEST = 10  # of those, so that a model learns from its last mistakes
_FIRST_STEPS = 8  # up the marginal likelihood
_KNEE = 1.0  # the scaled value above which a goal is compressed


class Prediction(NamedTuple):
    """For each design: its scaled goals, their standard deviations, and the chance that it is feasible."""

    mean: Floats
    deviation: Floats
    chance: Floats


class FrontTable(Table):
    """A table that keeps members of the front when it is full, where another keeps the lowest values."""

    def __init__(self, archive: Archive) -> None:
        super().__init__()
        self._archive = archive

    @property
    def losses(self) -> Floats:
        return np.clip(self._losses[: len(self.evaluations), : len(self._archive.span)], -HUGE, HUGE)

    def members(self) -> tuple[Mask, Ints]:
        """Which rows are on the front, and the places of those in the archive."""
        serials = self._archive.serials
        places = np.minimum(np.searchsorted(serials, self.serial), len(serials) - 1)
        is_member = serials[places] == self.serial
        return is_member, places[is_member]

    def _thin(self) -> None:
        is_member, places = self.members()
        self.fun[self.fun < np.inf] = 1.0
        self.fun[is_member] = -self._archive.room[places]
        super()._thin()


class Forecaster:
    """Gaussian processes for the part of the space around one evaluation: one for each goal, one for the limits."""

    def __init__(self, run: Run, archive: Archive) -> None:
        self._run, self._archive = run, archive
        self.table, self.encoding = FrontTable(archive), Encoding()
        self._relevances: list[Relevance] = []
        self._processes: list[GaussianProcess] = []
        self._fits = 0

    def fit(self, focus: Evaluation, *, everywhere: bool) -> Ints:
        """Fit the processes near `focus` or `everywhere`, and return the rows that they have learned from."""
        table, encoding, archive = self.table.update(self._run), self.encoding, self._archive
        encoding.update(table, self._run.subspaces)
        if not self._relevances or len(self._relevances[0].logs) != len(encoding.relevance.logs):
            count = len(encoding.relevance.logs) - 1
            self._relevances, self._fits = [Relevance(count) for _ in range(len(archive.span) + 1)], 0
        rows = self._rows(focus, everywhere)
        ran = (table.fun[rows] < np.inf) & ~archive.are_penalties(table.losses[rows]).any(axis=1)
        if not ran.any():
            raise np.linalg.LinAlgError
        features = encoding.features(table.values[rows], table.labels[rows])
        scaled = archive.scaled(table.losses[rows[ran]])
        compressed = np.minimum(scaled, _KNEE) + np.log1p(np.maximum(scaled - _KNEE, 0))
        successes = Features(features.numbers[ran], features.labels[ran])
        data = [(successes, values[:, None]) for values in compressed.T]
        if limits := limit_outputs(table, rows, ran, focus):
            data.append((features, np.roll(np.column_stack(limits), self._fits // 4, axis=1)))
        self._processes = [self._learned(*each, own) for each, own in zip(data, self._relevances, strict=False)]
        self._fits += 1
        return rows

    def predict(self, values: Floats, labels: Ints) -> Prediction:
        from scipy.special import ndtr

        features, goals = self.encoding.features(values, labels), len(self._archive.span)
        means, deviations = zip(*(process.predict(features) for process in self._processes), strict=True)
        chance = ndtr(-means[-1] / deviations[-1]).prod(axis=1) if len(means) > goals else np.ones(len(values))
        return Prediction(np.hstack(means[:goals]), np.hstack(deviations[:goals]), chance)

    def _learned(self, features: Features, outputs: Floats, relevance: Relevance) -> GaussianProcess:
        for _ in range(1 if self._fits else _FIRST_STEPS):
            process = GaussianProcess(features, outputs, relevance)
            process.learn()
        return process

    def _rows(self, focus: Evaluation, everywhere: bool) -> Ints:
        table, encoding = self.table, self.encoding
        if len(table.evaluations) <= _ROWS:
            return np.arange(len(table.evaluations))
        features = encoding.features(table.values, table.labels)
        if everywhere:
            return _spread_out(features, int(self._run.rng.integers(len(table.evaluations))))
        center = encoding.features(*table.encoded([focus._point]))
        weights = sum(np.exp(each.logs[:-1] - each.logs[:-1].max()) for each in self._relevances)
        distances = np.hstack([(features.numbers - center.numbers) ** 2, features.labels != center.labels]) @ weights
        distances[-_LATEST:] = -1
        return np.argpartition(distances, _ROWS)[:_ROWS]


def _spread_out(features: Features, first: int) -> Ints:
    """Rows that cover the space: each is the farthest from those before it."""
    coordinates = np.hstack([features.numbers, np.sin(features.labels * 2.4) / 3, np.cos(features.labels * 2.4) / 3])
    squares, rows, distances = (coordinates * coordinates).sum(axis=1), [first], np.full(len(coordinates), np.inf)
    for _ in range(_ROWS - 1):
        np.minimum(distances, squares + squares[rows[-1]] - 2 * (coordinates @ coordinates[rows[-1]]), out=distances)
        distances[rows[-1]] = -1
        rows.append(int(distances.argmax()))
    return np.array(rows)


def expanded(compressed: Floats) -> Floats:
    """The scaled values that a forecast stands for."""
    scaled: Floats = np.minimum(compressed, _KNEE) + np.expm1(np.clip(compressed - _KNEE, 0, 50))
    return scaled
