"""The designs at which the cheap model has been called, from which later rehearsals start."""

from collections.abc import Hashable, Sequence

import numpy as np

from mvmads.arrays import Mask
from mvmads.cheap.correction import Attitude, Correction
from mvmads.cheap.embedding import distances, stacked
from mvmads.cheap.model import Sample
from mvmads.space import Point

_KEPT, _LATEST = 400, 100  # when the pool is thinned, so that a proposal costs the same late in a run
_TWIN, _HERE, _BASIN = 0.03, 0.1, 0.2  # distances, in ranges of a variable


class Pool:
    """Keeps the samples that are good or recent."""

    def __init__(self) -> None:
        self._samples: dict[Point, Sample] = {}
        self._retired: set[Point] = set()

    def add(self, samples: Sequence[Sample], correction: Correction) -> None:
        self._samples |= {sample.point: sample for sample in samples}
        if len(self._samples) > 2 * _KEPT:
            ranked = self._ranked(correction, Attitude())
            distinct = [ranked[place] for place in np.flatnonzero(~_has_better_within(ranked, _TWIN))[:_KEPT]]
            self._samples = {sample.point: sample for sample in (*distinct, *samples[-_LATEST:])}
            self._retired &= self._samples.keys()

    def retire(self, point: Point) -> None:
        """Offer it as a lead no more."""
        self._retired.add(point)

    def leads(self, correction: Correction, attitude: Attitude) -> list[Sample]:
        """The best sample of each basin other than that of the correction's anchor, the most promising first."""
        center = correction.anchor
        if not (ranked := self._ranked(correction, attitude)):
            return []
        apart = distances(center.vector[None], stacked([sample.vector for sample in ranked]))[0]
        is_here = (apart < _HERE) & [sample.point.discrete == center.point.discrete for sample in ranked]
        bottoms = (ranked[place] for place in np.flatnonzero(~(_has_better_within(ranked, _BASIN) | is_here)))
        return [sample for sample in bottoms if sample.point not in self._retired]

    def around(self, center: Sample, count: int) -> list[Sample]:
        """`center`, and the nearest samples that differ from it in numbers alone."""
        others = (sample for point, sample in self._samples.items() if point != center.point)
        alike = [center, *(sample for sample in others if sample.point.structure == center.point.structure)]
        apart = distances(center.vector[None], stacked([sample.vector for sample in alike]))[0]
        return [alike[place] for place in np.argsort(apart, kind="stable")[:count]]

    def _ranked(self, correction: Correction, attitude: Attitude) -> list[Sample]:
        samples = [sample for sample in self._samples.values() if not sample.cheap.error]
        return [samples[place] for place in correction.order(samples, attitude)] if samples else []


def _has_better_within(ranked: list[Sample], radius: float) -> Mask:
    """For each sample, whether an earlier one with the same labels and integers is that close."""
    vectors, numbers = stacked([sample.vector for sample in ranked]), dict[Hashable, int]()
    kinds = np.array([numbers.setdefault(sample.point.discrete, len(numbers)) for sample in ranked])
    are_close = (distances(vectors, vectors) < radius) & (kinds[:, None] == kinds)
    return np.asarray(np.tril(are_close, -1).any(axis=1))
