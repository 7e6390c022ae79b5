"""The lines of a journal. docs/journal.md specifies them, and every later release must read them."""

from __future__ import annotations

import json
from collections.abc import Iterable, Sequence
from dataclasses import asdict, dataclass, field
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any, NamedTuple, TypeAlias, TypeVar

from mvmads.engine.candidate import Candidate
from mvmads.engine.settings import Settings
from mvmads.errors import show
from mvmads.journal.description import Description, described, has_structure, rebuilt
from mvmads.journal.warnings import WarningLog
from mvmads.limits import MAX_BATCH
from mvmads.results.evaluation import Evaluation, Status, record
from mvmads.results.goal import DEFAULT_GOALS, Goal, Goals, goals_from
from mvmads.results.outcome import TOLERANCE, Outcome
from mvmads.results.plain import (
    plain,
    plain_constraints,
    plain_number,
    plain_value,
    read_constraints,
    read_number,
    read_plain,
)
from mvmads.space import Space
from mvmads.space.labels import Names

FORMAT = "mvmads-journal"
VERSION = 2
FEATURES = ("goals", "equalities", "structure", "noise", "asynchronous")  # what a line may list under "requires"
SIGNATURE = json.dumps({"format": FORMAT}).removesuffix("}").encode()

Entry: TypeAlias = dict[str, Any]
T = TypeVar("T")


class NewerFormat(Exception):
    """A line uses something that only a later release understands."""


class Asked(NamedTuple):
    """A trial that has been handed out, and when, in seconds since the epoch.

    One that `is_internal` went to the workers of `minimize`, so nobody will come back with its outcome.
    """

    candidate: Candidate
    time: float
    slot: int | None = None
    is_internal: bool = False


class Arrival(NamedTuple):
    """Where an evaluation stands among the proposals: the next id, and whether a design was just wanted in vain."""

    next_id: int
    waited: bool


@cache
def release() -> str:
    try:
        return version("mvmads")
    except PackageNotFoundError:  # a copy of the source that is not installed
        return "unknown"


def inputs_of(settings: Settings, key: object) -> Entry:
    """What a run was asked to do, as its start line has it."""
    return {
        "release": release(),
        "key": key,
        **{name: getattr(settings, name) for name in ("seed", "batch_size", "max_evals", "max_time")},
        "target": None if settings.target is None else plain_number(settings.target),
        **_given(patience=settings.patience, noisy=settings.noisy, asynchronous=settings.asynchronous),
        "method": plain(asdict(settings.method)),
    }


def start_entry(
    settings: Settings,
    names: Names,
    *,
    run: str,
    key: object,
    known: Sequence[Evaluation],
    earlier: int,
    retried: Iterable[int],
    first_id: int | None = None,
) -> Entry:
    goals, space = settings.goals, described(names)
    features = {
        "goals": len(goals) > 1 or goals[0].maximize,
        "equalities": any(evaluation.equalities for evaluation in known),
        "structure": has_structure(space),
        "noise": settings.noisy,
        "asynchronous": settings.asynchronous,
    }
    requires = [name for name, is_used in features.items() if is_used]
    return {
        "format": FORMAT,
        "version": 2 if requires else 1,
        **_given(requires=requires),
        "type": "start",
        "run": run,
        "earlier": earlier,
        **({} if first_id is None else {"first_id": first_id}),
        **inputs_of(settings, key),
        **_given(goals=goals != DEFAULT_GOALS and list(map(asdict, goals)), retried=sorted(retried)),
        "space": space,
        "known": [evaluation_entry(evaluation, names) for evaluation in known],
    }


def _given(**fields: object) -> Entry:
    return {name: value for name, value in fields.items() if value}


def ask_entry(id: int, asked: Asked, names: Names) -> Entry:
    candidate = asked.candidate
    where = {"step": candidate.step, "move": candidate.move} | ({} if asked.slot is None else {"slot": asked.slot})
    where |= _given(internal=asked.is_internal)
    return {"type": "ask", "id": id, "x": names.design(candidate.point), **where, "time": asked.time}


def evaluation_entry(evaluation: Evaluation, names: Names) -> Entry:
    entry = {
        "type": "evaluation",
        "id": evaluation.id,
        "x": names.design(evaluation._point),
        "fun": None if evaluation.error else plain_value(evaluation.fun),
        "constraints": plain_constraints(evaluation.constraints),
        "hard_constraints": plain_constraints(evaluation.hard_constraints),
        **{name: getattr(evaluation, name) for name in ("status", "error", "seconds", "iteration", "step", "move")},
        "frame_size": plain_number(evaluation.frame_size),
        "info": plain(evaluation.info),
    }
    if evaluation._asked is not None:
        entry["asked"] = names.design(evaluation._asked)
    if evaluation.equalities:  # the start line was written before any was seen
        entry |= {"version": 2, "requires": ["equalities"], "tolerance": plain_number(evaluation._tolerance)}
        entry["equalities"] = plain_constraints(evaluation.equalities)
    return entry


class End(NamedTuple):
    """How a call ended."""

    stop: str
    nit: int
    skipped_neighbors: int

    def entry(self) -> Entry:
        return {"type": "end", **self._asdict()}


@dataclass
class Contents:
    """What the lines of a journal say. Each design comes with the space under which it was recorded, rebuilt.

    Attributes
    ----------
    start, space, goals, known
        The last start line, with its space, its goals and its known evaluations.
    evaluations
        By id, in the order of the file.
    asked
        The trials that have no evaluation.
    arrivals
        Those of the evaluations of asynchronous runs, by id.
    next_id
        One more than that of any trial.
    end
        The end line, if nothing follows it.
    """

    start: Entry = field(default_factory=dict)
    space: Space | None = None
    goals: Goals = DEFAULT_GOALS
    known: list[Evaluation] = field(default_factory=list)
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
        elif kind in ("ask", "evaluation"):
            if (id := _count(entry, "id")) in self.evaluations:
                raise ValueError(f"evaluation {id} is recorded already")
            if kind == "ask":
                self.asked[id] = _asked(entry, self.space), self.space
                self.next_id = max(self.next_id, id + 1)
            else:
                self.evaluations[id] = _evaluation(entry, self.space, self.goals), self.space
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
        if self.evaluations and [goal.maximize for goal in goals] != [goal.maximize for goal in self.goals]:
            raise ValueError("its goals are not those of the lines above it")
        self.goals = goals
        if self.space is None or entry["space"] != self.description:
            self.space = rebuilt(entry["space"])
        self.known = [_evaluation(each, self.space, goals) for each in entry.get("known", ())]
        if any(evaluation.id >= 0 for evaluation in self.known):
            raise ValueError("a known evaluation has an id that is not negative")
        self.start, self.end, self.warnings = entry, None, self.warnings.next_start()


def _goal(fields: Entry) -> Goal:
    return Goal(fields["name"], maximize=fields.get("maximize", False), unit=fields.get("unit"))


def _evaluation(entry: Entry, space: Space, goals: Goals) -> Evaluation:
    fun = entry["fun"]
    if fun is not None and (len(fun) if isinstance(fun, list) else 1) != len(goals):
        raise ValueError(f"fun is {show(fun)}, but the goals are {[goal.name for goal in goals]}")
    outcome = Outcome(
        None if fun is None else read_constraints(fun) if isinstance(fun, list) else read_number(fun),
        constraints=read_constraints(entry.get("constraints", ())),
        hard_constraints=read_constraints(entry.get("hard_constraints", ())),
        equalities=read_constraints(entry.get("equalities", ())),
        tolerance=read_number(entry.get("tolerance", TOLERANCE)),
        info=read_plain(entry.get("info")),
    )
    status = _typed(entry, "status", str, Status.OK.value)
    return record(
        _typed(entry, "id", int),
        space._point(entry["x"]),
        outcome,
        goals=goals,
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
    candidate = Candidate(space._point(entry["x"]), _typed(entry, "step", str), move=move)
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
