"""The earlier data of a run: what may be its answer, and what only guides its search."""

import json
import math
import warnings
from contextlib import suppress
from dataclasses import replace

from mvmads.engine.settings import Settings
from mvmads.errors import MvmadsWarning, UsageError
from mvmads.results.evaluation import Evaluation
from mvmads.results.plain import plain
from mvmads.space import Point
from mvmads.space.labels import plain_key
from mvmads.space.outside import nearest_inside
from mvmads.study.known import Run

_TRIES = 20  # hints whose nearest design is tried, until `feasible` accepts one


def has_another_key(known: object, key: object) -> bool:
    """Whether ``known=`` is a run of another problem, with a warning if so. A `Result` is so only if both have keys."""
    if not isinstance(known, Run) or not (known.is_journal or (key is not None and known.key is not None)):
        return False
    spellings = [plain(key)]
    with suppress(UsageError):
        spellings.append(plain_key(key))
    if known.key in spellings:
        return False
    message = (
        f"{known.name} has another key, so it is treated as related: it guides the search, but none of its values can "
        "be the answer. Give it as related= to mean that, or give this run its key if the problem is the same."
        f"\n  its key:  {json.dumps(known.key)}\n  this key: {json.dumps(spellings[-1])}"
    )
    warnings.warn(message, MvmadsWarning, stacklevel=2)
    return True


def guided(settings: Settings, hints: list[Evaluation], rivals: list[Evaluation]) -> Settings:
    """`settings` with the `hints`, and with a start at the best of them, unless one of the `rivals` is as good."""
    bar = min(map(_rank, rivals), default=(math.inf, math.inf))
    better = sorted((each for each in hints if _rank(each) < bar), key=_rank)[:_TRIES]
    starts: list[Point] = []
    for point in filter(None, (nearest_inside(settings.space, each._point) for each in better)):
        if settings.feasible is None or settings.feasible(point.design()):
            starts.append(point)
            break
    return replace(settings, hints=tuple(hints), starts=(*settings.starts, *starts))


def _rank(row: Evaluation) -> tuple[float, float]:
    """The largest violation and the first loss, as far as they are known."""
    if row.error and not row._missing:
        return math.inf, math.inf
    values = row._partial or (*row._losses, *row._outcome._values())
    violation = max((value for value in values[len(row._losses) :] if value > 0), default=0.0)
    return violation, math.inf if math.isnan(values[0]) else values[0]
