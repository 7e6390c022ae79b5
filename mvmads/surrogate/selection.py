"""Choosing the evaluations that a fit learns from, so that it costs the same late in a run."""

import numpy as np

from mvmads.arrays import Floats, Ints
from mvmads.surrogate.gaussian_process import Features

_CELLS = 50  # across the range of a number, near the center
_COARSE_CELLS = 6  # and elsewhere
_LATEST = 10  # are always taken, so that a model learns from its last mistakes


def selected(features: Features, center: Features, by_merit: Ints, count: int, *, everywhere: bool, thin: bool) -> Ints:
    """`count` rows: the nearest to `center`, some of the best and, if `everywhere`, some from all over the space.

    With `thin`, it takes only the best in each small cell, of the many close points that a descent leaves.
    """
    offsets = features.numbers - center.numbers
    distances = np.einsum("ij,ij->i", offsets, offsets) + (features.labels != center.labels).sum(axis=1) / 6
    kept = best_of_cells(features, by_merit, _CELLS) if thin else by_merit
    priority = np.full(len(distances), np.inf)
    priority[kept] = 2.0 * np.arange(len(kept))
    nearest = kept[np.argsort(distances[kept], kind="stable")]
    priority[nearest] = np.minimum(priority[nearest], np.arange(len(nearest)) * (2 if everywhere else 1))
    if everywhere:
        spread = best_of_cells(features, by_merit, _COARSE_CELLS)
        spread = spread[np.argsort(_scrambled(features.at(spread), _COARSE_CELLS) % 1)]
        priority[spread] = np.minimum(priority[spread], 0.7 * np.arange(len(spread)))
    priority[-_LATEST:] = -1
    chosen = np.argsort(priority, kind="stable")[:count]
    return np.sort(chosen[priority[chosen] < np.inf])


def best_of_cells(features: Features, by_merit: Ints, cells: int) -> Ints:
    return np.asarray(by_merit[np.sort(np.unique(_scrambled(features, cells)[by_merit], return_index=True)[1])])


def _scrambled(features: Features, cells: int) -> Floats:
    """A number for each cell, which no other is likely to have."""
    of_numbers = np.rint(features.numbers * cells) * (2.0 + np.arange(features.numbers.shape[1])) ** 0.55
    of_labels = features.labels * np.log(7.3 + np.arange(features.labels.shape[1])) * np.pi
    return np.asarray(of_numbers.sum(axis=1) + of_labels.sum(axis=1))
