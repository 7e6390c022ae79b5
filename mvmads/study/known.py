"""Reading earlier evaluations, in each form that ``known=`` and ``related=`` take."""

import os
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, NamedTuple, TypeAlias

from mvmads.checks.files import path_from
from mvmads.errors import (
    MissingValueError,
    MvmadsError,
    MvmadsWarning,
    OutOfBoundsError,
    SpaceError,
    SpaceTypeError,
    UsageError,
    UsageTypeError,
    show,
)
from mvmads.journal.description import Fitter, described
from mvmads.journal.file import is_journal, read_contents
from mvmads.journal.recorded import carried_outside
from mvmads.journal.rows import Changes
from mvmads.results.evaluation import Evaluation, record
from mvmads.results.goal import DEFAULT_GOALS, Goals
from mvmads.results.judging import conflict, fate, has_names, is_blind_reversal, is_unmeasured, rejudged
from mvmads.results.limit import Limits
from mvmads.results.outcome import interpret
from mvmads.results.result import Result
from mvmads.space import Point, Space
from mvmads.space.labels import Names
from mvmads.space.outside import outside_point
from mvmads.space.reading import default
from mvmads.tables.frame import is_frame
from mvmads.tables.known_table import Given, listed, read_known
from mvmads.tables.rounding import unrounded

Known: TypeAlias = Iterable[tuple[Mapping[str, Any], Any] | Evaluation] | Result | str | os.PathLike[str] | None
Related: TypeAlias = Known | Sequence[Known]

_WANTED = "(x, outcome) pairs, a history, a DataFrame, or the path of a CSV file or a journal"
_FEW = 3  # rows, all outside the space, below which they are a mistake rather than data


class Vetted(list[tuple[Mapping[str, Any], Any]]):
    """Pairs that mvmads itself hands over as ``known=``, about which there is nothing to tell the user."""


class Run(NamedTuple):
    """The evaluations of a journal or a `Result`, with what messages call it, and its key."""

    name: str
    evaluations: list[Evaluation]
    key: object
    is_journal: bool


@dataclass(frozen=True)
class Source:
    """Earlier data, with what messages call it and, by id, the `places` of its rows.

    Attributes
    ----------
    evaluations
        Those that fit the space, and have all that it takes to judge them.
    hints
        The others, as far as a model can use them.
    """

    evaluations: list[Evaluation]
    name: str = "known"
    places: dict[int, str] = field(default_factory=dict)
    hints: list[Evaluation] = field(default_factory=list)

    def place(self, evaluation: Evaluation) -> str:
        return self.places.get(evaluation.id) or f"the design {show(evaluation.x)}"


def opened(known: Any, name: str = "known") -> Any:
    """A journal or a `Result` as a `Run`, and any other form as it is."""
    if isinstance(known, Result):
        return Run(name, known.history, known._inputs.get("key"), is_journal=False)
    if isinstance(known, str | os.PathLike) and is_journal(path := path_from(name, known)):
        contents = read_contents(path)[0]
        evaluations = [contents.evaluations[id][0] for id in sorted(contents.evaluations)]
        return Run(str(path), evaluations, contents.start.get("key"), is_journal=True)
    return known


def known_from(known: Known, space: Space, goals: Goals = DEFAULT_GOALS, limits: Limits = ()) -> list[Evaluation]:
    return source_from(known, space, goals, limits).evaluations


def source_from(known: Known | Run, space: Space, goals: Goals, limits: Limits = ()) -> Source:
    """The evaluations get the ids -n to -1, and the hints those below."""
    if known is None:
        return Source([])
    reader = _Reader("known", space, goals, limits)
    name, given = reader.read(known)
    _check_fit(name, given)
    rows = [(each, reader.evaluation(-1, each)) for each in given if each.usable]
    lacking = {each.place: row for each, row in rows if is_unmeasured(row, each.tried)}
    if lacking:
        names = listed([*dict.fromkeys(name for row in lacking.values() for name in row._missing)])
        _warn(
            f"{name}: {len(lacking)} of {len(given)} rows have no value for {names}. They guide the search, but cannot "
            f"be the answer: {listed(list(lacking))}"
        )
    rows.sort(key=lambda pair: isinstance(pair[0].point, Point) and pair[0].place not in lacking)
    for id, (_, row) in enumerate(rows, -len(rows)):
        object.__setattr__(row, "id", id)  # nobody else has it yet
    count = sum(not isinstance(each.point, Point) or each.place in lacking for each, _ in rows)
    evaluations = [row for _, row in rows]
    return Source(evaluations[count:], name, {row.id: each.place for each, row in rows}, evaluations[:count])


def related_from(related: Related | Run, space: Space, goals: Goals, limits: Limits) -> list[tuple[Evaluation, ...]]:
    """The rows of each run that a model of `space` can use."""
    runs = []
    for place, run in _each_run(related):
        reader = _Reader(place, space, goals, limits, alike=True)
        name, given = reader.read(run)
        usable = [each for each in given if each.usable]
        if unfit := [each for each in given if not each.usable]:
            _warn(
                f"{name}: {len(unfit)} of {len(given)} designs have no place in this space, and are not used: "
                f"{listed([each.place for each in unfit])}.\n  {unfit[0].point}"
            )
        rows = tuple(reader.evaluation(id, each) for id, each in enumerate(usable, -len(usable)))
        if any(not row.error or any(value == value for value in row._partial or ()) for row in rows):
            runs.append(rows)
        elif rows:
            _warn(f"{name} has no value that this run can use. The first cause: {rows[0].error}")
    return runs


def _each_run(related: Any) -> Iterator[tuple[str, Any]]:
    is_one = isinstance(related, Run | str | bytes | Mapping) or is_frame(related) or not isinstance(related, Iterable)
    items = [] if is_one else list(related)
    first: Any = items[0] if items else None
    if is_one and related is not None:
        yield "related", related
    elif isinstance(first, Evaluation | Mapping) or (_is_pair(first) and isinstance(first[0], Mapping)):
        yield "related", items
    else:
        yield from ((f"related[{place}]", item) for place, item in enumerate(items))


def _is_pair(item: Any) -> bool:
    return isinstance(item, tuple | list) and len(item) == 2


def _check_fit(name: str, given: list[Given]) -> None:
    """Warn of the designs that do not fit, or refuse them if nothing would be left to learn from."""
    if not (unfit := [each for each in given if isinstance(each.point, MvmadsError)]):
        return
    first = next((each for each in unfit if not each.usable), unfit[0]).point
    assert isinstance(first, MvmadsError)
    valued = [each for each in given if not each.error] or given
    if not any(isinstance(each.point, Point) for each in valued) and sum(bool(each.usable) for each in given) < _FEW:
        advice = ". Give it the value that it had: known=result.to_dataframe().assign(NAME=value)"
        whole = f". None of the designs in {name} fits this space" * (len(given) > 1)
        raise type(first)(f"{first}{advice if isinstance(first, MissingValueError) else whole}")
    _warn(
        f"{name}: {len(unfit)} of {len(given)} designs are outside this space, and "
        f"{fate(sum(bool(each.usable) for each in unfit), len(unfit))}: {listed([each.place for each in unfit])}."
        f"\n  {first}"
    )


def _warn(message: str) -> None:
    warnings.warn(message, MvmadsWarning, stacklevel=3)


@dataclass
class _Reader:
    """Reads one source, which messages call `name`. That of a problem that is only `alike` may have other variables."""

    name: str
    space: Space
    goals: Goals
    limits: Limits
    alike: bool = False

    def read(self, known: Any) -> tuple[str, list[Given]]:
        known = opened(known, self.name)
        if isinstance(known, str | os.PathLike) or is_frame(known):
            name, given = read_known(known, self.space, self.goals, self.limits)
            if not given:
                _warn(f"{name} has no rows of data, so nothing is known")
            return name, given
        name, known = (known.name, known.evaluations) if isinstance(known, Run) else (self.name, known)
        if isinstance(known, Mapping | bytes) or not isinstance(known, Iterable):
            raise UsageTypeError(f"{self.name} must be {_WANTED}, not {show(known)}")
        # The values of a built unit are not those of its nominal design.
        items = [item for item in known if not (isinstance(item, Evaluation) and item._unit is not None)]
        self._check_goals(name, [item for item in items if isinstance(item, Evaluation)])
        rows = Changes(self.space)
        if not self.alike and (
            stale := sum(isinstance(item, Evaluation) and rows.affect(item._point) for item in items)
        ):
            _warn(
                f"{name}: {stale} of {len(items)} designs have rows that have changed since. Their values are taken as "
                f"they are; give them as related= if the change bears on them.{rows}"
            )
        return name, [self._given(f"{self.name}[{place}]", item) for place, item in enumerate(items)]

    def evaluation(self, id: int, given: Given) -> Evaluation:
        assert given.usable
        how = {"goals": self.goals, "limits": self.limits, "error": given.error, "is_final": given.is_final}
        return record(id, given.usable, given.outcome, step="known", **how, **given.details)  # type: ignore[arg-type]

    def _check_goals(self, name: str, evaluations: list[Evaluation]) -> None:
        is_named = has_names(evaluations)
        for goals, limits in dict.fromkeys((each._goals, each._limits) for each in evaluations):
            if self.alike and (is_named or len(goals) == len(self.goals) == 1):
                continue
            if cause := conflict(goals, limits, self.goals, self.limits, has_names=is_named):
                raise UsageError(f"{name} {cause}")
            if is_blind_reversal(goals, self.goals):
                _warn(
                    f"{name} is of a run that {'maximized' if goals[0].maximize else 'minimized'} its goal, and this "
                    "run does the opposite. Its values keep their sign, which is wrong if the objective's has changed"
                )

    def _given(self, place: str, item: Any) -> Given:
        try:
            if isinstance(item, Evaluation):
                return self._from_evaluation(place, item)
            if _is_pair(item):
                return self._from_pair(place, *item)
        except UsageError as error:
            raise UsageTypeError(f"{place}{'[1]' * _is_pair(item)}: {error}") from None
        raise UsageTypeError(f"{self.name} must be {_WANTED}, but {place} is {show(item)}")

    def _from_evaluation(self, place: str, item: Evaluation) -> Given:
        holds_names = any(variable._holds_names for variable in item._point.shape.categoricals)
        point: Point | MvmadsError
        try:
            x, name, outside = item.x, f"{place}.x", None
            point = self._by_name.read(x, name) if holds_names else self.space._point(x, name=name)
        except SpaceError as error:
            point, fill = error, default if self.alike else None
            if self.alike or isinstance(error, OutOfBoundsError):
                outside = carried_outside(self._by_name, x, fill) if holds_names else outside_point(self.space, x, fill)
        judged = rejudged(item, self.goals, self.limits, alike=self.alike)
        details = {name: getattr(item, name) for name in ("seconds", "iteration", "move", "scenario")}
        is_final = bool(judged.error) and not judged._missing
        return Given(place, point, judged._raw, judged.error, details, outside, is_final, item._missing)

    def _from_pair(self, place: str, x: Any, answer: object) -> Given:
        point: Point | MvmadsError
        try:
            point, outside = unrounded(self.space, x, f"{place}[0]"), None
        except SpaceError as error:
            if isinstance(error, SpaceTypeError) or (isinstance(error, MissingValueError) and not self.alike):
                raise
            is_near = self.alike or isinstance(error, OutOfBoundsError)
            point, outside = error, outside_point(self.space, x, default if self.alike else None) if is_near else None
        return Given(place, point, *interpret(answer, self.goals, self.limits), {}, outside)

    @cached_property
    def _by_name(self) -> Fitter:
        return Fitter(self.space, described(Names(self.space)))
