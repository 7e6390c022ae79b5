"""What one descent minimizes when there are several goals."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from mvmads.arrays import Floats
from mvmads.pareto.archive import HUGE, Archive

_TIE_BREAK = 1e-6  # the weight of the other goals at an end of the front
_STIFFNESS = 3.0
_LOPSIDED = 1e-4  # the least weight of a goal, as a share of the largest


@dataclass(frozen=True, eq=False)
class BentSum:
    """A weighted sum of the goals, bent so that its minimum lies near an `anchor` also where the front is not convex.

    With t the change of a goal from the anchor, in its `unit`, that goal adds weight × t × (1 + bend × t) if it has
    worsened, and weight × t / (1 - bend × t) if it has improved. That is smooth, which the models need, and rises
    with every goal, so nothing dominates a minimum. The sum is expressed as a value of the first goal.
    """

    anchor: Floats
    unit: Floats
    weights: Floats
    bends: Floats
    spread: float = 1.0
    is_end: bool = False

    def __call__(self, losses: Floats) -> Floats:
        change = np.minimum(np.maximum(losses - self.anchor, -1e30 * self.unit), 1e30 * self.unit) / self.unit
        bent = self.bends * change
        terms = self.weights * change * (1 + np.maximum(bent, 0)) / (1 - np.minimum(bent, 0))
        value: Floats = self.anchor[0] + self.unit[0] * terms.sum(axis=-1)
        return value

    @classmethod
    def at_end(cls, archive: Archive, goal: int) -> Self:
        """For the best design in one goal."""
        unit = np.maximum(archive.span, archive.typical)
        weights = np.where(np.arange(len(unit)) == goal, 1.0, _TIE_BREAK)
        anchor = archive.losses[:, archive.losses[goal].argmin()].copy()
        return cls(anchor, unit, weights, np.zeros(len(unit)), float(unit[0]), is_end=True)

    @classmethod
    def around(cls, archive: Archive, place: int, reach: float) -> Self:
        """For the front near a member. The others within `reach` give the rates at which the goals trade there.

        The goal that changes least among them is left unbent, and the others are held near the anchor.
        """
        anchor = archive.losses[:, place].copy()
        distances = archive.distances(anchor)
        count = min(len(anchor), len(archive) - 1)
        near = distances <= max(reach, np.partition(distances, count)[count])
        gaps = np.abs(archive.losses[:, near] - anchor[:, None]).sum(axis=1) / max(near.sum() - 1, 1) / archive.span
        gaps = np.where(gaps > 0, np.maximum(gaps, _LOPSIDED * gaps.max()), gaps.max() or 1.0)
        bends = _STIFFNESS * 2.0 ** min(archive.tries[place], 3) / np.maximum(gaps, 1 / HUGE)
        bends[gaps.argmin()] = 0
        return cls(anchor, archive.span, gaps.min() / gaps, bends, float(archive.span[0]))
