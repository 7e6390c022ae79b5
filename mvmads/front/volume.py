"""The hypervolume that a point would add to a front, estimated along rays (after Shang, Ishibuchi and Ni).

From the point, each ray runs toward worse values until it meets what the front already dominates, or the reference
point. With m goals, the volume is proportional to the mean m-th power of the lengths. Unlike an exact decomposition,
this costs the same for any m.
"""

from functools import cache

import numpy as np

from mvmads.arrays import Floats


@cache
def rays(goals: int, count: int) -> Floats:
    """Unit vectors, one in each row, that are spread evenly over the directions in which every goal worsens."""
    from statistics import NormalDist

    shares = (np.arange(count) + 0.5) / count
    if goals == 2:
        return np.column_stack([np.cos(shares * np.pi / 2), np.sin(shares * np.pi / 2)])
    rng, sizes = np.random.default_rng(0), [NormalDist().inv_cdf((1 + share) / 2) for share in shares]
    directions = np.column_stack([rng.permutation(sizes) for _ in range(goals)])
    unit: Floats = directions / np.linalg.norm(directions, axis=1, keepdims=True)
    return unit


def lengths(starts: Floats, directions: Floats, front: Floats, reference: Floats) -> Floats:
    """The length of each ray (columns) for each point (rows). It is negative where the point is dominated.

    `starts` has the axes point, ray and goal, so each ray may set out from another draw of an uncertain point.
    """
    to_reference: Floats = ((reference - starts) / directions).min(axis=2)
    if not len(front):
        return to_reference
    here, there = starts / directions, front.T[:, None, :] / directions.T[:, :, None]
    to_members = there[0] - here[:, :, 0, None]
    for goal in range(1, len(there)):
        np.maximum(to_members, there[goal] - here[:, :, goal, None], out=to_members)
    return np.minimum(to_reference, to_members.min(axis=2))


def volumes(lengths: Floats, goals: int) -> Floats:
    """The added hypervolume of each point, but for a constant factor."""
    mean: Floats = (np.maximum(lengths, 0) ** goals).mean(axis=1)
    return mean
