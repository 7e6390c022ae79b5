"""Earlier evaluations to start from: ``known=``."""

import os
import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any, TypeAlias

from mvmads.checks.files import path_from
from mvmads.errors import (
    MissingValueError,
    MvmadsError,
    MvmadsWarning,
    SpaceError,
    SpaceTypeError,
    UsageError,
    UsageTypeError,
    show,
)
from mvmads.journal.description import Fitter, described
from mvmads.journal.file import is_journal
from mvmads.results.evaluation import Evaluation, record
from mvmads.results.goal import DEFAULT_GOALS, Goals
from mvmads.results.outcome import Outcome, interpret
from mvmads.results.result import Result
from mvmads.space import Point, Space
from mvmads.space.labels import Names
from mvmads.study.snapshot import read_journal
from mvmads.tables.frame import is_frame
from mvmads.tables.known_table import Given, listed, read_known

Known: TypeAlias = Iterable[tuple[Mapping[str, Any], Any] | Evaluation] | Result | str | os.PathLike[str] | None

_WANTED = "(x, outcome) pairs, a history, a DataFrame, or the path of a CSV file or a journal"


class Vetted(list[tuple[Mapping[str, Any], Any]]):
    """Pairs that mvmads itself hands over as ``known=``, about which there is nothing to tell the user."""


@dataclass(frozen=True)
class Source:
    """The `evaluations` that fit the space, with what messages call their source and, by id, their `places` in it."""

    evaluations: list[Evaluation]
    name: str = "known"
    places: dict[int, str] = field(default_factory=dict)

    def place(self, evaluation: Evaluation) -> str:
        return self.places.get(evaluation.id) or f"the design {show(evaluation.x)}"


def known_from(known: Known, space: Space, goals: Goals = DEFAULT_GOALS) -> list[Evaluation]:
    return source_from(known, space, goals).evaluations


def source_from(known: Known, space: Space, goals: Goals) -> Source:
    """The evaluations get the ids -n to -1."""
    if known is None:
        return Source([])
    name = "known"
    if isinstance(known, str | os.PathLike) and is_journal(path := path_from("known", known)):
        name, known = str(path), read_journal(path)
    if isinstance(known, str | os.PathLike) or is_frame(known):
        name, given = read_known(known, space, goals)
        if not given:
            warnings.warn(f"{name} has no rows of data, so nothing is known", MvmadsWarning, stacklevel=2)
    else:
        given = _items(known, space, goals)
    _check_fit(name, given)
    fitting = [(each, each.point) for each in given if isinstance(each.point, Point)]
    evaluations = [
        record(id, point, each.outcome, goals=goals, error=each.error, step="known", **each.details)
        for id, (each, point) in enumerate(fitting, -len(fitting))
    ]
    return Source(evaluations, name, {id: each.place for id, (each, _) in enumerate(fitting, -len(fitting))})


def _check_fit(name: str, given: list[Given]) -> None:
    """Leave out the designs that do not fit, unless no value would be left: that looks like a mistake."""
    unfit = {each.place: each.point for each in given if isinstance(each.point, MvmadsError)}
    if not unfit:
        return
    first = next(iter(unfit.values()))
    if all(each.place in unfit for each in [each for each in given if not each.error] or given):
        advice = ". Give it the value that it had: known=result.to_dataframe().assign(NAME=value)"
        raise type(first)(f"{first}{advice * isinstance(first, MissingValueError)}")
    message = f"{name}: {len(unfit)} of {len(given)} designs are outside this space, and are not used"
    warnings.warn(f"{message}: {listed(list(unfit))}.\n  {first}", MvmadsWarning, stacklevel=2)


def _items(known: Any, space: Space, goals: Goals) -> list[Given]:
    items = known.history if isinstance(known, Result) else known
    if isinstance(items, Mapping | bytes) or not isinstance(items, Iterable):
        raise UsageTypeError(f"known must be {_WANTED}, not {show(known)}")
    by_name = cache(lambda: Fitter(space, described(Names(space))))
    names = _goal_names(known.goals, goals) if isinstance(known, Result) else None
    return [
        _evaluation(f"known[{place}]", item, space, goals, by_name, names)
        if isinstance(item, Evaluation)
        else _pair(f"known[{place}]", item, space, goals)
        for place, item in enumerate(items)
    ]


def _goal_names(old: Goals, new: Goals) -> list[str] | None:
    """The names by which an earlier run's values are matched to the goals, if it had several."""
    before, now = {goal.name: goal.unit for goal in old}, {goal.name: goal.unit for goal in new}
    if len(old) == len(new) == 1:
        is_renamed = len({*before, *now} - {DEFAULT_GOALS[0].name}) > 1
        if is_renamed or len({old[0].unit, new[0].unit} - {None}) > 1:
            raise UsageError(f"known has values of {old[0]._label}, but the goal is {new[0]._label}")
        return None
    if any(name not in before or len({unit, before[name]} - {None}) > 1 for name, unit in now.items()):
        theirs, ours = ([goal._label for goal in goals] for goals in (old, new))
        raise UsageError(f"known has values of {theirs}, but the goals are {ours}")
    return list(before)


def _evaluation(
    place: str, item: Evaluation, space: Space, goals: Goals, by_name: Callable[[], Fitter], names: list[str] | None
) -> Given:
    point: Point | MvmadsError
    try:
        holds_names = any(variable._holds_names for variable in item._point.shape.categoricals)
        point = by_name().read(item.x, f"{place}.x") if holds_names else space._point(item.x, name=f"{place}.x")
    except SpaceError as error:
        point = error
    outcome = item._outcome
    if names and not item.error:
        outcome = replace(outcome, fun=[item.fun[names.index(goal.name)] for goal in goals])
    outcome, cause = _interpreted(place, outcome, goals)
    details = {name: getattr(item, name) for name in ("seconds", "iteration", "move")}
    return Given(place, point, outcome, item.error or cause, details)


def _pair(place: str, item: object, space: Space, goals: Goals) -> Given:
    if not isinstance(item, tuple | list) or len(item) != 2:
        raise UsageTypeError(f"known must be {_WANTED}, but {place} is {show(item)}")
    point: Point | MvmadsError
    try:
        point = space._point(item[0], name=f"{place}[0]")
    except (SpaceTypeError, MissingValueError):
        raise
    except SpaceError as error:
        point = error
    return Given(place, point, *_interpreted(f"{place}[1]", item[1], goals), {})


def _interpreted(place: str, answer: object, goals: Goals) -> tuple[Outcome, str | None]:
    try:
        return interpret(answer, goals)
    except UsageError as error:
        raise UsageTypeError(f"{place}: {error}") from None
