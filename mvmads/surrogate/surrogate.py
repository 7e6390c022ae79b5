"""Fitting models to a dataset, with all else that is known: running designs, earlier data and other models."""

import math
from collections import Counter, defaultdict
from collections.abc import Callable, Collection, Hashable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.engine.violation import Violation, limits
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point
from mvmads.surrogate.dataset import Dataset
from mvmads.surrogate.encoding import Designs, joined
from mvmads.surrogate.features import FeatureMap
from mvmads.surrogate.model import Effort, Inputs, Memories, Model, Outputs, Prediction
from mvmads.surrogate.regression import Memory
from mvmads.surrogate.selection import selected

_ROWS, _MOST_ROWS = 100, 500  # in a fit; it takes more with many features
_RELATED_ROWS = 300
_THOROUGH = 50  # evaluations, after which a run spends ever less on each fit and each search
_OWN_KERNELS = 2  # constraints that have one, while a fit is thorough
_RAREST = 8  # a step toward better parameters is taken in one fit of so many, at least
_FEWEST = 3  # evaluations with a value
_MOST_PENDING = 128
_MOST_HINTS = 150
_LATEST_REPEATS = 15  # designs whose repeats give a first idea of the noise

Trend: TypeAlias = Callable[[Designs], Floats]
"""Another model's losses and constraints at some designs, with NaN for an output that it lacks."""


@dataclass
class Fit:
    """A `model`, the `rows` of the dataset that it has learned from, and how it sees designs.

    Attributes
    ----------
    conditioned
        The model as it will be when the running designs have ended.
    """

    model: Model
    conditioned: Model
    rows: Ints
    inputs: Callable[[Designs], Inputs]

    def predict(self, designs: Designs) -> Prediction:
        return self.conditioned.predict(self.inputs(designs))

    def values(self, designs: Designs) -> Floats:
        """The losses and the constraints in their own units, with NaN for one that has no regression."""
        inputs, values = self.inputs(designs), np.full((len(designs.shapes), self.model.outputs), np.nan)
        for columns, regression in self.model.regressions.items():
            means = regression.mean(inputs.of(columns[0]))
            for place, output in enumerate(columns):
                values[:, output] = regression.unwarped(means[:, place], place)
        return values


class Surrogate:
    """Makes the fits of one run. Each starts from the parameters of the last of its kind.

    Parameters
    ----------
    haste
        From the start, it takes no more care than after so many evaluations.

    Attributes
    ----------
    noisy
        Whether repeats of a design may differ.
    hints
        Evaluations of this problem that are not in the dataset, since they cannot be its answer.
    trends
        The predictions of related runs.
    """

    def __init__(self, dataset: Dataset, *, noisy: bool = False, haste: float = 0) -> None:
        self.dataset, self.noisy, self._haste = dataset, noisy, haste
        self.hints: Sequence[Evaluation] = ()
        self.trends: list[Trend] = []
        self._features: FeatureMap | None = None
        self._memories: dict[Hashable, Memories] = defaultdict(lambda: defaultdict(Memory))
        self._fits = Counter[Hashable]()

    @property
    def care(self) -> float:
        """From 1, while an evaluation is worth much thought, toward 0. It depends on a count so that a run replays."""
        return min(_THOROUGH / max(self.dataset.seen, self._haste, 1), 1.0)

    @property
    def features(self) -> FeatureMap:
        if self._features is None or not self._features.is_current(self.dataset.encoding):
            self._features = FeatureMap(self.dataset.encoding)
        return self._features

    def relate(self, evaluations: Sequence[Evaluation], violation: Violation) -> None:
        """Take the shape of a related run's outputs as a trend. Each fit finds how far that holds."""
        other = Surrogate(Dataset(self.dataset.encoding).read(evaluations, violation), noisy=self.noisy)
        best = min(evaluations, key=violation.rank, default=None)
        if best and not best.error and (fit := other.fit(best, everywhere=True, most_rows=_RELATED_ROWS)):
            self.trends.append(fit.values)

    @np.errstate(all="ignore")  # extreme values may overflow in a model, which is then left out
    def fit(
        self,
        center: Evaluation,
        *,
        since: int = 0,
        everywhere: bool = False,
        pending: Collection[Point] = (),
        trend: Trend | None = None,
        most_rows: int | None = None,
    ) -> Fit | None:
        """A model for the designs near `center`, or `everywhere`. It is None if there are too few evaluations.

        It learns from those with a serial of `since` or more, and is conditioned on the `pending` designs.
        """
        dataset, features, care = self.dataset, self.features, self.care
        rows = self._rows(center._point, since, everywhere, most_rows)
        designs, outputs = self.outputs(rows, center)
        if self.hints and not (since or dataset.aim):
            designs, outputs = self._with_hints(designs, outputs)
        if (~outputs.failed).sum() < (1 if most_rows else _FEWEST):
            return None
        trends = [*(() if since or dataset.aim else self.trends), *filter(None, [trend])]
        kind = everywhere, bool(dataset.aim), bool(since), len(trends), most_rows
        self._fits[kind] += 1
        is_due = most_rows or self._fits[kind] % min(math.ceil(care**-1.5), _RAREST) == 0
        effort = Effort(
            2 if most_rows else int(is_due), _OWN_KERNELS if care > 0.15 or outputs.goals > 1 or most_rows else 0
        )
        with suppress(np.linalg.LinAlgError):
            noise = deviations(outputs) if self.noisy else ()
            inputs = _Inputs(features, trends, designs, outputs.values.shape[1])
            model = conditioned = Model(inputs(designs), outputs, self._memories[kind], effort, noise)
            settled = designs.at(np.setdiff1d(outputs.owners, outputs.owners[~outputs.failed]))
            if pending or len(settled.shapes):
                settled = joined([settled, dataset.encoding.encode(list(pending)[-_MOST_PENDING:])])
                conditioned = model.conditioned(inputs(settled))
            return Fit(model, conditioned, rows, inputs)
        return None

    def outputs(self, rows: Ints, like: Evaluation) -> tuple[Designs, Outputs]:
        """The distinct designs in some rows of the dataset, and what the rows gave."""
        dataset = self.dataset
        values, failed, errors = dataset.samples(rows, like)
        _, firsts, owners = np.unique(dataset.design_number[rows], return_index=True, return_inverse=True)
        return dataset.designs(rows[firsts]), Outputs(
            values, 1 if dataset.aim else len(like._losses), failed, owners, errors
        )

    def _rows(self, center: Point, since: int, everywhere: bool, most: int | None) -> Ints:
        """Each design that is chosen comes with all its repeats."""
        dataset, features = self.dataset, self.features
        rows = np.flatnonzero(dataset.serial >= since)
        here = features(dataset.encoding.encode([center]))
        width = here.numbers.shape[1] + here.labels.shape[1]
        count = most or min(max(_ROWS, 2 * width), _MOST_ROWS)
        if len(rows) <= count:
            return rows
        numbers = dataset.design_number[rows]
        latest = rows[np.sort(len(rows) - 1 - np.unique(numbers[::-1], return_index=True)[1])]
        is_thinned = not (self.noisy and most) and not (dataset.priority and not dataset.aim)
        places = selected(
            features(dataset.designs(latest)),
            here,
            dataset.ranked(latest),
            count,
            everywhere=everywhere,
            thin=is_thinned,
        )
        return rows[np.isin(numbers, dataset.design_number[latest[places]])]

    def _with_hints(self, designs: Designs, outputs: Outputs) -> tuple[Designs, Outputs]:
        hints, width = self.hints[-_MOST_HINTS:], outputs.values.shape[1]
        values = np.full((len(hints), width), np.nan)
        for row, each in zip(values, hints, strict=True):
            known = each._partial or (() if each.error else (*each._losses, *(value for _, value in limits(each))))
            known = known if len(known) == width else known[: outputs.goals]
            row[: len(known)] = known
        more = Outputs(
            np.vstack([outputs.values, values.clip(-1e300, 1e300)]),
            outputs.goals,
            np.append(outputs.failed, np.zeros(len(hints), dtype=bool)),
            np.append(outputs.owners, len(designs.shapes) + np.arange(len(hints))),
            None if outputs.errors is None else np.pad(outputs.errors, ((0, len(hints)), (0, 0))),
        )
        return joined([designs, self.dataset.encoding.encode([each._point for each in hints])]), more


def deviations(outputs: Outputs) -> list[float]:
    """Roughly the noise in each output: the median over the latest designs whose repeats differ, or of given errors.

    A goal that only passes or fails counts as noisy from the start, since its repeats may long agree by chance.
    """
    found, owners = [], outputs.owners
    repeated = [owners == each for each in np.flatnonzero(np.bincount(owners) > 1)]
    for output, column in enumerate(outputs.values.T):
        groups = (column[rows & ~np.isnan(column)] for rows in repeated)
        sizes = [spread(values) for values in groups if varies(values)][-_LATEST_REPEATS:]
        if not sizes and outputs.errors is not None:
            sizes = [error for error in outputs.errors[:, output].tolist() if error]
        if not sizes and output < outputs.goals and is_binary(known := column[~np.isnan(column)]):
            sizes = [float(np.ptp(known)) / 2 or 1.0]
        found.append(sorted(sizes)[len(sizes) // 2] if sizes else 0.0)
    return found


def varies(values: Sequence[float] | Floats) -> bool:
    """Whether repeats differ by more than rounding."""
    return len(values) > 1 and not math.isclose(min(values), max(values), rel_tol=1e-13)


def spread(values: Sequence[float] | Floats) -> float:
    """The standard deviation, without overflow."""
    mean = math.fsum(value / len(values) for value in values)
    return math.dist(values, [mean] * len(values)) / math.sqrt(len(values) - 1)


def is_binary(values: Floats) -> bool:
    return len(values) >= 8 and len(np.unique(values)) <= 2


class _Inputs:
    """Makes the inputs of one model. Each output has the trends that know it at some of the `fitted` designs."""

    def __init__(self, features: FeatureMap, trends: Sequence[Trend], fitted: Designs, outputs: int) -> None:
        self._features, self._trends = features, trends
        self._sources: dict[int, list[int]] = defaultdict(list)
        for source, values in enumerate(trend(fitted) for trend in trends):
            for output in np.flatnonzero(~np.isnan(values).all(axis=0)).tolist() if values.shape[1] == outputs else ():
                self._sources[output].append(source)

    def __call__(self, designs: Designs) -> Inputs:
        values = [trend(designs) for trend in self._trends]
        trends = {
            at: np.column_stack([values[each][:, at] for each in sources]) for at, sources in self._sources.items()
        }
        return Inputs(self._features(designs), trends)
