"""How a descent is getting on."""

import math

import numpy as np

from mvmads.engine.descent import Descent
from mvmads.results.evaluation import Evaluation

_JOINED = 0.1  # of the first poll size

_WINDOW = 6.0  # evaluations for each variable over which progress is judged
_NOTABLE = 1e-3  # of all that a descent has gained


def earlier(descent: Descent, per_variable: float) -> Evaluation | None:
    """The incumbent of so many evaluations ago, for each variable. Batches need a longer look back."""
    then = descent.trail.spent - per_variable * (descent.size + 1) * math.sqrt(descent.run.settings.batch_size)
    return next((best for spent, best in reversed(descent.trail.stops) if spent <= then), None)


def gain_on(descent: Descent, before: Evaluation) -> float:
    return descent.barrier.value(before) - descent.value


def is_notable(descent: Descent, before: Evaluation) -> bool:
    """Whether the incumbent has gained on `before` by more than a trifle."""
    if before is descent.incumbent or not before.feasible:
        return before is not descent.incumbent
    return gain_on(descent, before) > _NOTABLE * descent.trail.total_gain


def has_stalled(descent: Descent) -> bool:
    """Whether the last few evaluations for each variable have gained too little."""
    if descent.progress.advice.unfinished or (before := earlier(descent, _WINDOW)) is None:
        return False
    if not before.feasible:
        rank = descent.barrier.rank
        return sum(rank(descent.incumbent)[:2]) > 0.9 * sum(rank(before)[:2])
    return not is_notable(descent, before)


def is_mostly_continuous(descent: Descent) -> bool:
    """If not, the discrete variables decide, and evaluations are better spent on neighbors and restarts."""
    return bool(2 * descent.mesh.axes.continuous.sum() > descent.size)


def has_joined(descent: Descent, other: Evaluation) -> bool:
    """Whether the incumbent has come so close to `other` that going on would only lead there."""
    center, point, axes = descent.mesh.center, other._point, descent.mesh.axes
    if point.discrete != center.discrete:
        return False
    apart = np.abs(axes.apart(point.values, center.values))
    return bool((apart <= _JOINED * axes.first_size).all())
