"""Earlier evaluations to start from: ``known=``."""

import os
from collections.abc import Iterable, Mapping
from typing import Any, TypeAlias

from mvmads.errors import UsageError, UsageTypeError, show
from mvmads.evaluation.known_csv import read_known
from mvmads.outcome import Outcome, interpret
from mvmads.record import Evaluation, record
from mvmads.result import Result
from mvmads.space import Point, Space

Known: TypeAlias = Iterable[tuple[Mapping[str, Any], Any] | Evaluation] | Result | str | os.PathLike[str] | None

_WANTED = "(x, outcome) pairs, a history, or the path of a CSV file"


def known_from(known: Known, space: Space) -> list[Evaluation]:
    """The evaluations, with the ids -n to -1."""
    if known is None:
        return []
    if isinstance(known, str | os.PathLike):
        answers = read_known(known, space)
    else:
        items = known.history if isinstance(known, Result) else known
        if isinstance(items, Mapping | bytes) or not isinstance(items, Iterable):
            raise UsageTypeError(f"known must be {_WANTED}, not {show(known)}")
        answers = [_read(f"known[{place}]", item, space) for place, item in enumerate(items)]
    return [
        record(id, point, outcome, error=error, step="known")
        for id, (point, outcome, error) in enumerate(answers, -len(answers))
    ]


def _read(name: str, item: object, space: Space) -> tuple[Point, Outcome, str | None]:
    if isinstance(item, Evaluation):
        outcome = Outcome(
            item.fun, constraints=item.constraints, hard_constraints=item.hard_constraints, info=item.info
        )
        return space._point(item.x, name=f"{name}.x"), outcome, item.error
    if not isinstance(item, tuple | list) or len(item) != 2:
        raise UsageTypeError(f"known must be {_WANTED}, but {name} is {show(item)}")
    point = space._point(item[0], name=f"{name}[0]")
    try:
        return point, *interpret(item[1])
    except UsageError as error:
        raise UsageTypeError(f"{name}[1]: {error}") from None
