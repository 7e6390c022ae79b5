"""The design that the ranges are about, and the loss that ends them."""

import math
from collections.abc import Sequence
from itertools import islice
from statistics import median
from typing import NamedTuple

from mvmads.results.evaluation import Evaluation
from mvmads.results.front import Front, balanced

STEP = "sensitivity"
_SHARE = 0.01
_ZERO = 1e-6
_FIRST = 20


class Allowed(NamedTuple):
    """The loss that counts as 1%."""

    size: float
    is_of_best: bool


def allowed_loss(evaluations: Sequence[Evaluation], best: Evaluation, goal: int) -> Allowed:
    """1% of the best value. If that is about 0, it is 1% of how much worse the first designs were, rounded."""
    value = best._losses[goal]
    gaps = (each._losses[goal] - value for each in evaluations if each.feasible and each.step != STEP)
    typical = median(list(islice((gap for gap in gaps if 0 < gap < math.inf), _FIRST)) or [0])
    if abs(value) < _ZERO * min(typical, 1):
        return Allowed(10.0 ** round(math.log10(typical) + math.log10(_SHARE)), is_of_best=False)
    return Allowed(_SHARE * abs(value), is_of_best=True)


def center_of(evaluations: Sequence[Evaluation]) -> Evaluation | None:
    """The best or the balanced design, not counting probes. A probe that gains a little must not void all others."""
    feasible = [each for each in evaluations if each.feasible and each.step != STEP]
    if feasible and len(feasible[0]._losses) > 1:
        return balanced(list(Front(feasible)))
    return min(feasible, key=lambda each: each._loss, default=None)
