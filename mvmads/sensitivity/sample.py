"""The evaluations that have the best design's structure, as offsets from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from mvmads.arrays import Floats, Mask
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point

_MOST_POINTS = 300
_CLOSEST = 1e-4
_SPACINGS = (0.5, 0.05)  # shares of its distance from the center by which a point must differ from the others
_OUTPOSTS = (1.2, 0.7, 2)  # how far out along each axis
_STEEPEST = 1e3
_HUGE = 1e30


@dataclass(frozen=True)
class Sample:
    """Evaluations around a center.

    Attributes
    ----------
    raw, scales
        The offsets of the designs, and the offset in each variable that counts as 1.
    losses
        How much worse each is than the center, in allowed losses. It is NaN after a failure.
    """

    center: Point
    evaluations: Sequence[Evaluation]
    raw: Floats
    scales: Floats
    losses: Floats

    @classmethod
    def around(cls, best: Evaluation, evaluations: Sequence[Evaluation], goal: int, allowed: float) -> "Sample":
        center = best._point
        alike = [each for each in evaluations if each._point.structure == center.structure]
        raw = offsets_from(center, np.array([each._point.values for each in alike], dtype=float))
        losses = np.array([np.nan if each.error else each._losses[goal] - best._losses[goal] for each in alike])
        losses = np.clip(losses, -_HUGE * allowed, _HUGE * allowed) / allowed
        reach = np.abs(raw).max(axis=0)
        reach[reach == 0] = 1
        # A first guess: the distance of the evaluations whose loss is about the allowed one.
        telling = np.argsort(np.abs(np.log(np.abs(losses) + 1 / _HUGE)))[:10]
        radii = np.linalg.norm(raw[telling] / reach, axis=1) / np.sqrt(np.abs(losses[telling]) + 1e-6)
        radius = np.median(radii[radii > 0]) if np.any(radii > 0) else 1.0
        return cls(center, alike, raw, reach * np.clip(radius, 1e-12, 1), losses)

    @cached_property
    def offsets(self) -> Floats:
        return self.raw / self.scales

    @cached_property
    def radii(self) -> Floats:
        radii: Floats = np.linalg.norm(self.offsets, axis=1)
        return radii

    @cached_property
    def moved(self) -> Floats:
        """In how many values each design differs from the center."""
        return np.asarray(np.count_nonzero(self.raw, axis=1))

    @cached_property
    def broken(self) -> Mask:
        """Which evaluations failed, or rose so steeply that their value must be a penalty."""
        return ~(np.abs(self.losses) < _STEEPEST * (1 + self.radii) ** 4)

    def scaled(self, values: Floats) -> Floats:
        """The offsets of other designs."""
        return offsets_from(self.center, values) / self.scales

    def without_evaluations(self) -> "Sample":
        return replace(self, evaluations=[], raw=self.raw[:0], losses=self.losses[:0])

    def chosen(self, radius: float, *, is_noisy: bool) -> "Sample":
        """A few hundred sound evaluations within `radius`, well spread. Without noise, near twins count once.

        First come the closest that lie far out along each axis, and then those at about distance 1.
        """
        offsets, radii = self.offsets, self.radii
        usable = np.flatnonzero(~self.broken & (radii <= radius) & (is_noisy | (radii > _CLOSEST)))
        usable = usable[np.argsort(radii[usable])]
        axes = [side * along for along in offsets[usable].T for side in (-1, 1)]
        outposts = [place for reach in _OUTPOSTS for along in axes for place in usable[along >= reach][:3].tolist()]
        others = usable[np.argsort(np.abs(np.log(radii[usable] + _CLOSEST)))][: 10 * _MOST_POINTS].tolist()
        wide, narrow = _SPACINGS
        turns = [(outposts, narrow), (others, wide), (others, narrow)] + [(others, -1)] * is_noisy
        kept: list[int] = []
        for places, spacing in turns:
            for place in places:
                if len(kept) < _MOST_POINTS and place not in kept:
                    gaps = np.linalg.norm(offsets[kept] - offsets[place], axis=1)
                    kept += [place] * bool(spacing < 0 or gaps.min(initial=np.inf) > spacing * radii[place])
        evaluations = [self.evaluations[place] for place in kept]
        return replace(self, evaluations=evaluations, raw=self.raw[kept], losses=self.losses[kept])


def offsets_from(center: Point, values: Floats) -> Floats:
    """Differences from `center`: of logarithms where ``log=True``, and the short way round where ``periodic=True``."""
    offsets: Floats = values - np.array(center.values, dtype=float)
    for column, variable in enumerate(center.shape.numerics):
        if variable.log:
            offsets[:, column] = np.log(np.maximum(values[:, column], variable.low) / center.values[column])
        elif variable.periodic:
            period = variable.high - variable.low
            offsets[:, column] -= period * np.round(offsets[:, column] / period)
    return offsets
