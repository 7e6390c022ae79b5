"""Earlier evaluations to start from: ``known=``."""

import os
from collections.abc import Callable, Iterable, Mapping
from functools import cache
from typing import Any, TypeAlias

from mvmads.checks.files import path_from
from mvmads.errors import UsageError, UsageTypeError, show
from mvmads.journal.description import Fitter, described
from mvmads.journal.file import is_journal
from mvmads.results.evaluation import Evaluation, record
from mvmads.results.outcome import Outcome, interpret
from mvmads.results.result import Result
from mvmads.space import Point, Space
from mvmads.space.labels import Names
from mvmads.study.snapshot import read_journal
from mvmads.tables.known_csv import read_known

Known: TypeAlias = Iterable[tuple[Mapping[str, Any], Any] | Evaluation] | Result | str | os.PathLike[str] | None

_WANTED = "(x, outcome) pairs, a history, or the path of a CSV file or a journal"


def known_from(known: Known, space: Space) -> list[Evaluation]:
    """The evaluations, with the ids -n to -1."""
    if known is None:
        return []
    if isinstance(known, str | os.PathLike) and is_journal(path := path_from("known", known)):
        known = read_journal(path)
    if isinstance(known, str | os.PathLike):
        answers = read_known(known, space)
    else:
        items = known.history if isinstance(known, Result) else known
        if isinstance(items, Mapping | bytes) or not isinstance(items, Iterable):
            raise UsageTypeError(f"known must be {_WANTED}, not {show(known)}")
        by_name = cache(lambda: Fitter(space, described(Names(space))))
        answers = [_read(f"known[{place}]", item, space, by_name) for place, item in enumerate(items)]
    return [
        record(id, point, outcome, error=error, step="known")
        for id, (point, outcome, error) in enumerate(answers, -len(answers))
    ]


def _read(name: str, item: object, space: Space, by_name: Callable[[], Fitter]) -> tuple[Point, Outcome, str | None]:
    if isinstance(item, Evaluation):
        outcome = Outcome(
            item.fun, constraints=item.constraints, hard_constraints=item.hard_constraints, info=item.info
        )
        if any(variable._holds_names for variable in item._point.shape.categoricals):
            return by_name().read(item.x, f"{name}.x"), outcome, item.error
        return space._point(item.x, name=f"{name}.x"), outcome, item.error
    if not isinstance(item, tuple | list) or len(item) != 2:
        raise UsageTypeError(f"known must be {_WANTED}, but {name} is {show(item)}")
    point = space._point(item[0], name=f"{name}[0]")
    try:
        return point, *interpret(item[1])
    except UsageError as error:
        raise UsageTypeError(f"{name}[1]: {error}") from None
