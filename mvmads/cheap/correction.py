"""The cheap model, corrected by what the true evaluations have shown."""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats
from mvmads.cheap.embedding import distances, stacked
from mvmads.cheap.kriging import Kriging
from mvmads.cheap.model import Sample
from mvmads.cheap.outputs import EQUALITIES, VALUE, Key, Outputs, outcome_of, outputs_of, shared_names
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import Goal
from mvmads.results.outcome import Outcome

_FLOOR_SLOPE = 0.9  # of the ratio between the spreads of the true and the cheap values
_FLOOR_DEPTH = 0.1  # of the spread of the true values


class Attitude(NamedTuple):
    """By how many standard deviations a predicted value is lowered, and a predicted inequality is raised."""

    optimism: float = 0.0
    margin: float = 0.0


class Pair(NamedTuple):
    """Both models at one design."""

    true: Evaluation
    sample: Sample

    @property
    def has_values(self) -> bool:
        return not (self.true.error or self.sample.cheap.error)


class _Floor(NamedTuple):
    """A line well below every pair of values. It keeps an extrapolation from making a poor design look good."""

    slope: float
    level: float

    @classmethod
    def under(cls, pairs: Sequence[Pair]) -> "_Floor":
        values = np.clip([(pair.sample.cheap._loss, pair.true._loss) for pair in pairs], -1e100, 1e100)
        spreads = np.quantile(values, 0.9, axis=0, method="lower") - values.min(axis=0)
        if not spreads.all():
            return cls(0.0, -math.inf)
        slope = _FLOOR_SLOPE * spreads[1] / spreads[0]
        return cls(slope, (values[:, 1] - slope * values[:, 0]).min() - _FLOOR_DEPTH * spreads[1])


class Correction:
    """Predicts the objective from the cheap model. It is exact at its `anchor`, the first of `pairs`.

    A constraint that the cheap model leaves out is predicted from the true evaluations alone. `weights` are as for
    `Kriging`. The `witnesses` only help to set the floor.
    """

    @np.errstate(all="ignore")
    def __init__(self, pairs: Sequence[Pair], weights: Floats, witnesses: Sequence[Pair]) -> None:
        self.anchor, self._tolerance = pairs[0].sample, pairs[0].true._tolerance
        self._named = shared_names(pairs[0].true, self.anchor.cheap)
        self._vectors = stacked([pair.sample.vector for pair in pairs])
        self._failed = np.array([bool(pair.true.error) for pair in pairs])
        true = {row: outputs_of(pair.true, self._named) for row, pair in enumerate(pairs) if pair.has_values}
        offered = outputs_of(self.anchor.cheap, self._named)
        self._left_out = {key: 0.0 for key in true[0] if key not in offered}
        self._extra = offered.keys() - true[0].keys()
        cheap = {row: self._cheap_outputs(pairs[row].sample) for row in true}
        self._floor = _Floor.under([pair for pair in (*pairs, *witnesses) if pair.has_values])
        self._sizes: dict[Key, float] = {}
        self._groups: list[tuple[list[Key], list[int], Kriging]] = []
        for keys, rows in _grouped(true, cheap):
            given, wanted = (np.array([[side[row][key] for key in keys] for row in rows]) for side in (cheap, true))
            apart = distances(self._vectors[rows], self._vectors[rows])
            self._groups.append((keys, rows, Kriging(apart, given, wanted, weights[rows])))
            self._sizes |= {key: size for key, size in zip(keys, np.median(abs(wanted), axis=0), strict=True) if size}

    def outcomes(self, samples: Sequence[Sample], attitude: Attitude, goal: Goal) -> list[Outcome | None]:
        """What the objective should return at each design."""
        predicted = self._predicted(samples, attitude)
        return [outcome_of(each, self._tolerance, goal) if each else None for each in predicted]

    def order(self, samples: Sequence[Sample], attitude: Attitude) -> list[int]:
        """The places of `samples`, from the one that should be best."""
        ranks = [self._rank(each) if each else (math.inf, 0.0) for each in self._predicted(samples, attitude)]
        return sorted(range(len(ranks)), key=ranks.__getitem__)

    def _rank(self, outputs: Outputs) -> tuple[float, float]:
        violation = 0.0
        for key, value in outputs.items():
            excess = abs(value) - self._tolerance if key[0] == EQUALITIES else value
            violation += max(excess, 0) / self._sizes.get(key, 1.0) if key != VALUE else 0.0
        return violation, outputs[VALUE]

    @np.errstate(all="ignore")
    def _predicted(self, samples: Sequence[Sample], attitude: Attitude) -> list[Outputs | None]:
        """None where the cheap model has failed, or the objective has at the nearest design."""
        apart = distances(stacked([sample.vector for sample in samples]), self._vectors)
        outputs = [self._cheap_outputs(sample) for sample in samples]
        for keys, rows, kriging in self._groups:
            cheap = np.array([[each.get(key, 0.0) for key in keys] for each in outputs])
            means, deviations = kriging(apart[:, rows], cheap)
            shifts = [-attitude.optimism if key == VALUE else attitude.margin * (key[0] != EQUALITIES) for key in keys]
            shifted = means + shifts * deviations
            if keys[0] == VALUE:
                shifted[:, 0] = np.maximum(shifted[:, 0], self._floor.slope * cheap[:, 0] + self._floor.level)
            for each, values in zip(outputs, shifted.tolist(), strict=True):
                each.update((key, value) for key, value in zip(keys, values, strict=True) if key in each)
        fails = self._failed[apart.argmin(axis=1)] | [bool(sample.cheap.error) for sample in samples]
        return [None if failed else each for each, failed in zip(outputs, fails, strict=True)]

    def _cheap_outputs(self, sample: Sample) -> Outputs:
        outputs = self._left_out | outputs_of(sample.cheap, self._named)
        return {key: value for key, value in outputs.items() if key not in self._extra} if self._extra else outputs


def _grouped(true: dict[int, Outputs], cheap: dict[int, Outputs]) -> list[tuple[list[Key], list[int]]]:
    """The outputs, by the rows at which both models have them: the constraints may differ from design to design."""
    rows_of, keys_of = defaultdict[Key, list[int]](list), defaultdict[tuple[int, ...], list[Key]](list)
    for row, outputs in true.items():
        for key in filter(cheap[row].__contains__, outputs):
            rows_of[key].append(row)
    for key, rows in rows_of.items():
        keys_of[tuple(rows)].append(key)
    return [(keys, list(rows)) for rows, keys in keys_of.items()]
