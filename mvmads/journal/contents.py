"""Reading the lines of a journal, of every version."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeVar

from mvmads.engine.candidate import Candidate
from mvmads.errors import show
from mvmads.journal.description import Description, rebuilt
from mvmads.journal.entries import FEATURES, VERSION, Asked, End, Entry
from mvmads.journal.robustness import read_case, read_robustness
from mvmads.journal.rows import Rows, attach, read_rows
from mvmads.journal.warnings import WarningLog
from mvmads.limits import MAX_BATCH
from mvmads.results.evaluation import Evaluation, Status, record
from mvmads.results.goal import DEFAULT_GOALS, Goal, Goals, goals_from
from mvmads.results.judging import rejudged
from mvmads.results.limit import Limit, Limits, limits_from
from mvmads.results.outcome import TOLERANCE, Outcome
from mvmads.results.plain import (
    read_constraints,
    read_number,
    read_plain,
)
from mvmads.results.robustness import Robustness
from mvmads.space import Point, Space
from mvmads.space.outside import outside_point

T = TypeVar("T")


class NewerFormat(Exception):
    """A line uses something that only a later release understands."""


class Arrival(NamedTuple):
    """Where an evaluation stands among the proposals: the next id, and whether a design was just wanted in vain."""

    next_id: int
    waited: bool


@dataclass
class Contents:
    """What the lines of a journal say. Each design comes with the space under which it was recorded, rebuilt.

    Attributes
    ----------
    start, space, goals, limits, known, hints, related
        The last start line, and what it holds. `known` is in `known_space`, which may have older `rows`.
    rows
        The latest attributes of the rows of catalogs. Each space has them as they were while it was the last.
    evaluations
        By id, in the order of the file. Each is judged by the goals and limits under which it was recorded.
    asked
        The trials that have no evaluation.
    arrivals
        Those of the evaluations of asynchronous runs, by id.
    next_id
        One more than that of any trial.
    robustness, scenarios
        That of the last start line, and the latest inputs of each scenario that any has had.
    end
        The end line, if nothing follows it.
    """

    start: Entry = field(default_factory=dict)
    space: Space | None = None
    goals: Goals = DEFAULT_GOALS
    limits: Limits = ()
    robustness: Robustness | None = None
    scenarios: dict[str, Any] = field(default_factory=dict)
    known: list[Evaluation] = field(default_factory=list)
    known_space: Space | None = None
    rows: Rows = field(default_factory=dict)
    hints: list[Evaluation] = field(default_factory=list)
    related: list[list[Evaluation]] = field(default_factory=list)
    evaluations: dict[int, tuple[Evaluation, Space]] = field(default_factory=dict)
    asked: dict[int, tuple[Asked, Space]] = field(default_factory=dict)
    arrivals: dict[int, Arrival] = field(default_factory=dict)
    end: End | None = None
    next_id: int = 0
    warnings: WarningLog = field(default_factory=WarningLog)

    @property
    def is_noisy(self) -> bool:
        return "noise" in (self.start.get("requires") or ())

    @property
    def description(self) -> Description:
        return list(self.start.get("space", ()))

    def add(self, entry: Entry) -> None:
        """Take the next line. One that is damaged raises a `KeyError`, `TypeError` or `ValueError`."""
        if _typed(entry, "version", int, VERSION) > VERSION:
            raise NewerFormat(f"format version {entry['version']}")
        if unknown := [name for name in _typed(entry, "requires", list, []) if name not in FEATURES]:
            raise NewerFormat(f"the feature {show(unknown[0])}")
        kind = _typed(entry, "type", str)
        if kind == "start" or self.space is None:
            self._start(entry)
        elif kind == "end":
            self.end = End(_typed(entry, "stop", str), _count(entry, "nit"), _count(entry, "skipped_neighbors"))
        elif kind == "warning":
            self.warnings.add(_typed(entry, "message", str))
        elif kind == "rows":
            rows = read_rows(entry)
            is_news = self.rows.keys().isdisjoint(rows)
            self.rows |= rows
            self.space = self.space if is_news else rebuilt(self.description)
            attach(rows if is_news else self.rows, self.space)
        elif kind == "tolerance":
            tolerance = read_number(entry["tolerance"])
            for id, (each, space) in self.evaluations.items():
                if each.equalities:
                    self.evaluations[id] = rejudged(each, each._goals, each._limits, tolerance=tolerance), space
        elif kind in ("ask", "evaluation"):
            if (id := _count(entry, "id")) in self.evaluations:
                raise ValueError(f"evaluation {id} is recorded already")
            if kind == "ask":
                self.asked[id] = _asked(entry, self.space), self.space
                self.next_id = max(self.next_id, id + 1)
            else:
                self.evaluations[id] = self._evaluation(entry), self.space
                self.asked.pop(id, None)
                if self.start.get("asynchronous"):
                    self.arrivals[id] = Arrival(self.next_id, _typed(entry, "waited", bool, False))
            self.end = None

    def _start(self, entry: Entry) -> None:
        _typed(entry, "run", str)
        for name, minimum in (("earlier", 0), ("seed", 0), ("batch_size", 1)):
            _count(entry, name, minimum)
        if _typed(entry, "asynchronous", bool, False):
            _count(entry, "first_id")
        if entry["batch_size"] > MAX_BATCH:
            raise ValueError(f"batch_size is past the limit of {MAX_BATCH:,}")
        if not all(type(id) is int for id in _typed(entry, "retried", list, [])):
            raise TypeError(f"retried is {show(entry['retried'])}")
        goals = goals_from(list(map(_goal, _typed(entry, "goals", list, []))) or None)
        is_same = [goal.maximize for goal in goals] == [goal.maximize for goal in self.goals]
        if self.evaluations and not is_same and "measurements" not in _typed(entry, "requires", list, []):
            raise ValueError("its goals are not those of the lines above it")
        self.goals, self.limits = goals, limits_from(list(map(_limit, _typed(entry, "limits", list, []))))
        self.robustness = read_robustness(_typed(entry, "robustness", dict, {}))
        self.scenarios |= (self.robustness and self.robustness.scenarios) or {}
        if self.space is None or entry["space"] != self.description:
            self.space = rebuilt(entry["space"])
            attach(self.rows, self.space)
        self.known_space = self.space
        self.known = [self._evaluation(each) for each in entry.get("known", ())]
        self.hints = [self._evaluation(each, is_outside=True) for each in entry.get("hints", ())]
        self.related = [[self._evaluation(each, is_outside=True) for each in run] for run in entry.get("related", ())]
        if any(evaluation.id >= 0 for evaluation in self.known):
            raise ValueError("a known evaluation has an id that is not negative")
        self.start, self.end, self.warnings = entry, None, self.warnings.next_start()

    def _evaluation(self, entry: Entry, *, is_outside: bool = False) -> Evaluation:
        assert self.space is not None
        point = (outside_point(self.space, entry["x"]) if is_outside else None) or self.space._point(entry["x"])
        return _evaluation(entry, point, self.space, self.goals, self.limits)


def _goal(fields: Entry) -> Goal:
    flags = {name: fields.get(name, False) for name in ("maximize", "worst_case")}
    return Goal(fields["name"], unit=fields.get("unit"), **flags)


def _limit(fields: Entry) -> Limit:
    bounds = {side: read_number(fields[side]) for side in ("low", "high") if fields.get(side) is not None}
    return Limit(fields["name"], **bounds, unit=fields.get("unit"), hard=fields.get("hard", False))


def _evaluation(entry: Entry, point: Point, space: Space, goals: Goals, limits: Limits) -> Evaluation:
    fun = entry["fun"]
    if fun is not None and (len(fun) if isinstance(fun, list) else 1) != len(goals):
        raise ValueError(f"fun is {show(fun)}, but the goals are {[goal.name for goal in goals]}")
    fun = _typed(entry, "measurements", dict, {}) or fun
    outcome = Outcome(
        None if fun is None else read_constraints(fun) if isinstance(fun, list | dict) else read_number(fun),
        standard_error=read_constraints(_typed(entry, "standard_error", dict, {})) or None,
        constraints=read_constraints(entry.get("constraints", ())),
        hard_constraints=read_constraints(entry.get("hard_constraints", ())),
        equalities=read_constraints(entry.get("equalities", ())),
        tolerance=read_number(entry.get("tolerance", TOLERANCE)),
        info=read_plain(entry.get("info")),
    )
    status = _typed(entry, "status", str, Status.OK.value)
    return record(
        _typed(entry, "id", int),
        point,
        outcome,
        goals=goals,
        limits=limits,
        is_final=status != Status.OK and not entry.get("missing"),
        **read_case(entry)._asdict(),
        asked=space._point(entry["asked"], name="asked") if "asked" in entry else None,
        error=None if status == Status.OK else _typed(entry, "error", str, "") or status,
        seconds=read_number(entry.get("seconds", 0)),
        iteration=_typed(entry, "iteration", int, 0),
        step=_typed(entry, "step", str, "start"),
        move=_typed(entry, "move", str, "") or None,
        frame_size=read_number(entry.get("frame_size", 1)),
    )


def _asked(entry: Entry, space: Space) -> Asked:
    move = _typed(entry, "move", str, "") or None
    candidate = Candidate(space._point(entry["x"]), _typed(entry, "step", str), move=move, case=read_case(entry))
    slot = _count(entry, "slot") if "slot" in entry else None
    return Asked(candidate, read_number(entry["time"]), slot, _typed(entry, "internal", bool, False))


def _typed(entry: Entry, name: str, kind: type[T], default: T | None = None) -> T:
    value = entry[name] if default is None else default if entry.get(name) is None else entry[name]
    if type(value) is not kind:
        raise TypeError(f"{name} is {show(value)}")
    return value


def _count(entry: Entry, name: str, minimum: int = 0) -> int:
    if (value := _typed(entry, name, int)) < minimum:
        raise ValueError(f"{name} is {value}")
    return value
