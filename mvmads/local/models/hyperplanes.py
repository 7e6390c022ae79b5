"""Planes that fence off where evaluations go wrong: crashes, pass-or-fail constraints, jumps and penalty values."""

import numpy as np

from mvmads.arrays import Floats, Mask

_SOFTNESS = 0.003  # of a point's squared distance, by which a curved wall may put it on the wrong side of a plane
_LEAN = 0.7  # of the way from the middle of the margin to its good side, so that most steps end there
_MOST_POINTS = 60
_JUMP, _PENALTY, _GRADED_PENALTY = 30, 1e6, 1e8  # ratios of slopes


def separating_hyperplanes(good: Floats, bad: Floats, depth: int = 2) -> list[tuple[Floats, float]]:
    """Half-spaces ``normal @ step <= offset`` that hold 0 and the `good` steps near it, but not the `bad` ones.

    Both lists begin with the nearest. If one plane will not do, the bad steps are split by their directions.
    """
    good, bad = np.vstack([np.zeros((1, bad.shape[1])), good[:_MOST_POINTS]]), bad[:_MOST_POINTS]
    points, signs = np.vstack([good, bad]), np.repeat([-1.0, 1.0], [len(good), len(bad)])
    squares = (points * points).sum(axis=1)
    if (plane := _widest_margin(points, signs, _SOFTNESS * squares)) is None:
        return []
    sides = (points @ plane[:-1] + plane[-1]) * signs
    is_near = squares <= max(2.0, squares[len(good)] * 1.01)
    if (sides[is_near] > -0.2).all():
        width = float(np.linalg.norm(plane[:-1]))
        return [(plane[:-1] / width, max(float(-_LEAN - plane[-1]) / width, 0.0))] if width > 0 else []
    if not depth or len(bad) < 2:
        nearest = float(squares[len(good)]) ** 0.5
        return [(bad[0] / nearest, nearest * (1 - _LEAN) / 2)] if nearest < 1.5 else []
    directions = bad / np.sqrt(squares[len(good) :, None])
    centered = directions - directions.mean(axis=0)
    first = centered @ np.linalg.svd(centered, full_matrices=False)[2][0] > 0
    if first.all() or not first.any():
        return []
    return [wall for part in (first, ~first) for wall in separating_hyperplanes(good[1:], bad[part], depth - 1)]


def _widest_margin(points: Floats, signs: Floats, softness: Floats) -> Floats | None:
    """The weights and the bias of a support vector machine, as least distance programming (Lawson and Hanson)."""
    from scipy.optimize import nnls

    signed = np.column_stack([points, np.ones(len(points))]) * signs[:, None]
    matrix = np.vstack([signed.T, np.diag(softness + 1e-6), np.ones(len(points))])
    try:
        weights = nnls(matrix, np.append(np.zeros(len(matrix) - 1), 1.0), maxiter=10 * len(points))[0]
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return None
    rest = 1 - weights.sum()
    return weights @ signed / rest if rest > 1e-14 else None


def beyond_a_jump(changes: Floats, lengths: Floats, least: int) -> Mask | None:
    """The points whose value is far higher than the slopes at the others allow, if there are any.

    A steep variable looks the same at first. So unless the leap is enormous, it must be seen from `least` points
    below it, and at three points of much the same height. An enormous one needs only one of the two.
    """
    slopes = np.abs(changes) / (lengths + lengths * lengths)
    ranked = np.sort(slopes[slopes > 0])
    if len(ranked) < 2 or not ranked[-1] > _JUMP * ranked[0]:
        return None
    leaps = ranked[1:] / ranked[:-1]
    found = None
    for place in np.flatnonzero(leaps > _JUMP)[::-1]:  # penalties may come in several sizes
        beyond: Mask = slopes > ranked[place]
        heights = changes[beyond if found is None else beyond & ~found]
        is_level = heights.min() > 0 and heights.max() < 2 * heights.min()
        is_well_seen = place + 1 >= least
        is_jump = is_level and is_well_seen and len(heights) >= 3 and found is None
        is_graded = heights.min() > 0 and is_well_seen and leaps[place] > _GRADED_PENALTY
        if is_jump or is_graded or (is_level and leaps[place] > _PENALTY):
            found = beyond
    return found
