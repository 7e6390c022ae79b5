"""Recovering h from a constraint that was written as abs(h) - tolerance, which has a kink just where it holds."""

import numpy as np

from mvmads.arrays import Floats
from mvmads.local.models.quadratic import kernel_of

_CLEAR = 0.05  # the most of the roughness that the signs may leave, to show that there is a fold
_STARTS = 3


def likeliest_signs(steps: Floats, sizes: Floats) -> tuple[Floats, bool]:
    """The signs that make `sizes` smoothest, and whether they make them far smoother than they were.

    The first size is at the center, and stays positive. The others are at `steps`.
    """
    kernel = kernel_of(steps)
    norms = np.sqrt(kernel.diagonal())
    changes = np.column_stack([-np.ones(len(steps)), np.eye(len(steps))]) * sizes / norms[:, None]
    roughness = changes.T @ np.linalg.solve(kernel / norms / norms[:, None], changes)
    # The smoothest vectors of any length suggest signs, and single flips improve those.
    scale = np.sqrt(roughness.diagonal()) + 1e-300
    smoothest = np.linalg.eigh(roughness / scale / scale[:, None])[1].T[:_STARTS]
    starts = [np.ones(len(sizes)), *np.where(smoothest < 0, -1.0, 1.0), *_by_planes(steps, sizes)]
    best = min((_flipped(roughness, start) for start in starts), key=lambda signs: signs @ roughness @ signs)
    return best * best[0], bool(best @ roughness @ best < _CLEAR * roughness.sum())


def _by_planes(steps: Floats, sizes: Floats) -> Floats:
    """Signs from fitting a plane and taking its signs in turn, from a split along each axis."""
    points = np.column_stack([np.ones(len(sizes)), np.vstack([np.zeros(steps.shape[1]), steps])])
    weights = 1 / (1 + (points[:, 1:] ** 2).sum(axis=1))
    smoother = points @ np.linalg.pinv(points * weights[:, None]) * (weights * sizes)
    signs = np.where(np.hstack([points[:, 1:], -points[:, 1:]]) < 0, -1.0, 1.0)
    for _ in range(6):
        signs = np.where(smoother @ signs < 0, -1.0, 1.0)
    misses = ((signs * sizes[:, None] - smoother @ signs) ** 2).T @ weights**2
    best: Floats = signs.T[np.argsort(misses)[:_STARTS]]
    return best


def _flipped(roughness: Floats, signs: Floats) -> Floats:
    signs = signs.copy()
    for _ in range(len(signs)):
        gains = signs * (roughness @ signs) - roughness.diagonal()
        if not gains.max() > 0:
            break
        signs[gains.argmax()] *= -1
    return signs
