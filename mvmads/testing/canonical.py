"""The check of `mvmads_canonical`."""

import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any

from mvmads.engine.run import Run
from mvmads.results.evaluation import Evaluation
from mvmads.space import Design, Point
from mvmads.testing.bench import evaluated
from mvmads.testing.faults import Context, require

__tracebackhide__ = True

_ROUNDING = 1e-9


def check_canonical(run: Run, points: Iterable[Point], objective: Callable[[Design], Any]) -> None:
    """Check that the canonical form of each point is its own canonical form, and is as good as the point."""
    for point in points:
        with Context("In mvmads_canonical, at", x=point.design()):
            once = run.symmetry.canonical(point)
            twice = run.symmetry.canonical(once)
            is_same = once.structure == twice.structure and _are_close(once.values, twice.values)
            is_same = is_same or run.space._key(once) == run.space._key(twice)
            require(is_same, f"it is not idempotent: it gave {once.design()}, and for that it gave {twice.design()}")
            if once == point:
                continue
            require(run.allows(once), f"it gave {once.design()}, which `feasible` rejects")
            own, other = (evaluated(run, each, objective) for each in (point, once))
            values = f"{_outcome(own)} at x, and {_outcome(other)} at {once.design()}"
            is_kept = (own.feasible, bool(own.error)) == (other.feasible, bool(other.error))
            require(is_kept and _are_close(own._losses, other._losses), f"it changes the objective's value: {values}")


def _are_close(first: Sequence[float], second: Sequence[float]) -> bool:
    pairs = zip(first, second, strict=True)
    return all(
        one == other or math.isclose(one, other, rel_tol=_ROUNDING, abs_tol=_ROUNDING**1.5) for one, other in pairs
    )


def _outcome(evaluation: Evaluation) -> str:
    return "a failure" if evaluation.error else f"{evaluation.fun}{'' if evaluation.feasible else ' (infeasible)'}"
