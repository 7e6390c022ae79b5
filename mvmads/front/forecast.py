"""What the evaluations so far suggest about the goals and the constraints of any design."""

from collections.abc import Hashable
from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats, Ints, Mask
from mvmads.auto.posterior import Encoding
from mvmads.engine.run import Run
from mvmads.front.archive import HUGE, Archive
from mvmads.front.variation import Designs
from mvmads.front.warped import WarpedProcess
from mvmads.local.models.gaussian_process import Features
from mvmads.results.evaluation import Evaluation
from mvmads.surrogate.dataset import Dataset

ROWS = 120  # in a fit
_MOST_LIMITS = 4  # constraints with a process of their own
_LATEST = 10  # of those, so that a model learns from its last mistakes


class Prediction(NamedTuple):
    """For each design: draws of its scaled goals, their medians, and the chance that it is feasible."""

    draws: Floats
    medians: Floats
    chance: Floats


class FrontTable(Dataset):
    """A dataset that keeps members of the front when it is full, where another keeps the lowest values."""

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
    """Gaussian processes, one for each goal and each limit that matters, near a design or `everywhere`."""

    def __init__(
        self, run: Run, archive: Archive, dataset: FrontTable, encoding: Encoding, *, everywhere: bool
    ) -> None:
        self._run, self._archive, self._dataset, self._encoding = run, archive, dataset, encoding
        self._everywhere = everywhere
        self._processes: dict[Hashable, WarpedProcess] = {}
        self._goals: list[WarpedProcess] = []
        self._limits: list[WarpedProcess] = []

    def fit(self, focus: Evaluation) -> Ints:
        """Fit the processes, and return the rows of the dataset that they have learned from."""
        dataset, encoding, archive = self._dataset.update(self._run), self._encoding, self._archive
        encoding.update(dataset, self._run.subspaces)
        if any(len(each.relevance.logs) != len(encoding.relevance.logs) for each in self._processes.values()):
            self._processes, self._goals, self._limits = {}, [], []
        rows = self._rows(focus)
        ran = (dataset.fun[rows] < np.inf) & ~archive.are_penalties(dataset.losses[rows]).any(axis=1)
        if not ran.any():
            raise np.linalg.LinAlgError
        features = encoding.features(dataset.values[rows], dataset.labels[rows])
        successes = Features(features.numbers[ran], features.labels[ran])
        goals = enumerate(archive.scaled(dataset.losses[rows[ran]]).T)
        self._goals = [self._fitted(goal, successes, values) for goal, values in goals]
        limits = _constraints(dataset, rows[ran], focus).items()
        self._limits = [self._fitted(key, successes, values) for key, values in limits]
        if not ran.all():
            self._limits.append(self._fitted("failure", features, np.where(ran, -1.0, 1.0)))
        return rows

    def predict(self, designs: Designs, luck: Floats) -> Prediction:
        """Each row of `luck` gives a draw, as a number of standard deviations for each goal."""
        from scipy.special import ndtr

        features = self._encoding.features(designs.values, designs.labels)
        draws, chance = [], np.ones(len(designs.origins))
        for process, deviations in zip(self._goals, luck.T, strict=True):
            mean, deviation = process.predict(features)
            draws.append(process.expanded(mean + deviation * np.append(0, deviations)))
        for mean, deviation in (process.predict(features) for process in self._limits):
            chance *= ndtr(-mean / deviation)[:, 0]
        stacked = np.stack(draws, axis=2)
        return Prediction(stacked[:, 1:], stacked[:, 0], chance)

    def _fitted(self, key: Hashable, features: Features, values: Floats) -> WarpedProcess:
        if key not in self._processes:
            self._processes[key] = WarpedProcess(len(self._encoding.relevance.logs) - 1)
        self._processes[key].fit(features, values)
        return self._processes[key]

    def _rows(self, focus: Evaluation) -> Ints:
        dataset, encoding = self._dataset, self._encoding
        if len(dataset.evaluations) <= ROWS:
            return np.arange(len(dataset.evaluations))
        features = encoding.features(dataset.values, dataset.labels)
        if self._everywhere:
            return _spread_out(features, int(self._run.rng.integers(len(dataset.evaluations))))
        center = encoding.features(*dataset.encoded([focus._point]))
        logs = [each.relevance.logs[:-1] for each in self._goals + self._limits] or [encoding.relevance.logs[:-1]]
        weights = sum(np.exp(each - each.max()) for each in logs)
        distances = np.hstack([(features.numbers - center.numbers) ** 2, features.labels != center.labels]) @ weights
        distances[-_LATEST:] = -1
        return np.argpartition(distances, ROWS)[:ROWS]


def _constraints(dataset: Dataset, rows: Ints, like: Evaluation) -> dict[Hashable, Floats]:
    """The constraints that most of `rows` violate, and the largest of the others, each in its typical size."""
    if not (violation := dataset.violation[rows]).any():
        return {}
    if not dataset.comparable(rows, like):
        return {"violation": np.where(violation > 0, violation / np.median(violation[violation > 0]), -1.0)}
    values = dataset.outputs(rows)[:, 1:]
    counts, sizes = (values > 0).sum(axis=0), np.median(np.abs(values), axis=0)
    values = values / np.where(sizes > 0, sizes, np.maximum(np.abs(values).max(axis=0), 1 / HUGE))
    violated = np.argsort(-counts, kind="stable")[: np.count_nonzero(counts)].tolist()
    own: dict[Hashable, Floats] = {("limit", column): values[:, column] for column in violated[:_MOST_LIMITS]}
    return own | {"others": values[:, violated[_MOST_LIMITS:]].max(axis=1)} if violated[_MOST_LIMITS:] else own


def _spread_out(features: Features, first: int) -> Ints:
    """Rows that cover the space: each is the farthest from those before it."""
    coordinates = np.hstack([features.numbers, np.sin(features.labels * 2.4) / 3, np.cos(features.labels * 2.4) / 3])
    squares, rows, distances = (coordinates * coordinates).sum(axis=1), [first], np.full(len(coordinates), np.inf)
    for _ in range(ROWS - 1):
        np.minimum(distances, squares + squares[rows[-1]] - 2 * (coordinates @ coordinates[rows[-1]]), out=distances)
        distances[rows[-1]] = -1
        rows.append(int(distances.argmax()))
    return np.array(rows)
