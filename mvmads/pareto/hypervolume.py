"""The hypervolume that a point would add to a front, estimated along rays (after Shang, Ishibuchi and Ni).

From the point, each ray runs toward worse values until it meets what the front already dominates, or the reference
point. With m goals, the volume is a weighted sum of the m-th powers of the lengths. Unlike an exact decomposition,
this costs much the same for any m.
"""

from functools import cache
from statistics import NormalDist

import numpy as np

from mvmads.arrays import Floats

_SKEW = 2.2  # the deviation of the logarithms of a ray's components, for two goals; gaps are often far from square


class Rays:
    """`count` directions in which every goal worsens. The components of each multiply to 1."""

    def __init__(self, goals: int, count: int) -> None:
        deviation, rng = _SKEW / goals**0.5 / (goals - 1) ** 0.25, np.random.default_rng(0)
        normal = np.array([NormalDist(0, deviation).inv_cdf((place + 0.5) / count) for place in range(count)])
        across = np.linalg.svd(np.ones((1, goals)))[2][1:]
        logs = np.column_stack([normal, *(rng.permutation(normal) for _ in range(goals - 2))]) @ across
        self.directions: Floats = np.exp(logs)
        self._weights = np.exp((logs * logs).sum(axis=1) / (2 * deviation**2)) / count  # they undo the density

    def lengths(self, starts: Floats, front: Floats, reference: Floats) -> Floats:
        """The length of each ray (columns) for each point (rows). It is negative where the point is dominated.

        `starts` has the axes point, ray and goal, so each ray may set out from another draw of an uncertain point.
        """
        to_reference: Floats = ((reference - starts) / self.directions).min(axis=2)
        if not len(front):
            return to_reference
        here, there = starts / self.directions, front.T[:, None, :] / self.directions.T[:, :, None]
        to_members = there[0] - here[:, :, 0, None]
        for goal in range(1, len(there)):
            np.maximum(to_members, there[goal] - here[:, :, goal, None], out=to_members)
        lengths: Floats = np.minimum(to_reference, to_members.min(axis=2))
        return lengths

    def volumes(self, lengths: Floats) -> Floats:
        """The added hypervolume of each point, but for a factor that depends only on the number of goals."""
        volumes: Floats = np.maximum(lengths, 0) ** self.directions.shape[1] @ self._weights
        return volumes


rays = cache(Rays)
