"""Writing the lines of a journal. docs/journal.md specifies them, and every later release must read them."""

from __future__ import annotations

import json
import math
from collections.abc import Iterable, Sequence
from dataclasses import asdict
from functools import cache
from importlib.metadata import PackageNotFoundError, version
from typing import Any, NamedTuple, TypeAlias

from mvmads.engine.candidate import Candidate
from mvmads.engine.settings import Settings
from mvmads.journal.description import described, features_of, has_structure
from mvmads.journal.robustness import case_fields, robustness_entry
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import DEFAULT_GOALS
from mvmads.results.limit import Limit
from mvmads.results.plain import (
    plain,
    plain_constraints,
    plain_number,
    plain_value,
)
from mvmads.space.labels import Names

FORMAT = "mvmads-journal"
VERSION = 3
FEATURES = {  # what a line may list under "requires", with the version that brought it
    **dict.fromkeys(["goals", "equalities", "structure", "noise", "asynchronous"], 2),
    **dict.fromkeys(["measurements", "scenarios", "tolerances", "graph", "repeated_choices", "ordered_rules"], 3),
}
SIGNATURE = json.dumps({"format": FORMAT}).removesuffix("}").encode()

Entry: TypeAlias = dict[str, Any]


class Asked(NamedTuple):
    """A trial that has been handed out, and when, in seconds since the epoch.

    One that `is_internal` went to the workers of `minimize`, so nobody will come back with its outcome.
    """

    candidate: Candidate
    time: float
    slot: int | None = None
    is_internal: bool = False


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
    hints: Sequence[Evaluation] = (),
    is_rejudged: bool = False,
    earlier: int,
    retried: Iterable[int],
    first_id: int | None = None,
) -> Entry:
    """`hints` are those that came with `known`. If `is_rejudged`, lines above it were written for other goals."""
    goals, space = settings.goals, described(names)
    features = {
        "goals": len(goals) > 1 or goals[0].maximize,
        "equalities": any(evaluation.equalities for evaluation in known),
        "structure": has_structure(space),
        "noise": settings.noisy,
        "asynchronous": settings.asynchronous,
        "scenarios": settings.robustness and settings.robustness.scenarios,
        "tolerances": settings.robustness and settings.robustness.tolerances,
        "measurements": is_rejudged
        or any(each._is_bounded for each in settings.limits)
        or any(each._uncertainty for each in known),
    }
    return {
        "format": FORMAT,
        "version": 1,
        **_requirements(**features, **dict.fromkeys(sorted(features_of(space)), True)),
        "type": "start",
        "run": run,
        "earlier": earlier,
        **({} if first_id is None else {"first_id": first_id}),
        **inputs_of(settings, key),
        **_given(goals=goals != DEFAULT_GOALS and [goal._fields() for goal in goals], retried=sorted(retried)),
        **_given(limits=list(map(limit_fields, settings.limits)), robustness=robustness_entry(settings.robustness)),
        "space": space,
        "known": [evaluation_entry(evaluation, names) for evaluation in known],
        **_given(hints=[evaluation_entry(evaluation, names) for evaluation in hints]),
        **_given(related=[[evaluation_entry(evaluation, names) for evaluation in run] for run in settings.related]),
    }


def limit_fields(limit: Limit) -> Entry:
    """A bound that is not set is null."""
    return asdict(limit) | {side: None for side in ("low", "high") if math.isinf(getattr(limit, side))}


def tolerance_entry(tolerance: float) -> Entry:
    """Says that the equalities of all evaluations above it are to be judged with this tolerance."""
    return {"type": "tolerance", **_requirements(measurements=True), "tolerance": plain_number(tolerance)}


def _requirements(**features: object) -> Entry:
    requires = [name for name, is_used in features.items() if is_used]
    return {"version": max(FEATURES[name] for name in requires), "requires": requires} if requires else {}


def _given(**fields: object) -> Entry:
    return {name: value for name, value in fields.items() if value}


def ask_entry(id: int, asked: Asked, names: Names) -> Entry:
    candidate = asked.candidate
    where = {"step": candidate.step, "move": candidate.move} | ({} if asked.slot is None else {"slot": asked.slot})
    where |= _given(internal=asked.is_internal) | case_fields(candidate.case)
    return {"type": "ask", "id": id, "x": names.design(candidate.point), **where, "time": asked.time}


def evaluation_entry(evaluation: Evaluation, names: Names) -> Entry:
    constraints, hard_constraints = evaluation._own or (evaluation.constraints, evaluation.hard_constraints)
    entry = {
        "type": "evaluation",
        "id": evaluation.id,
        "x": names.design(evaluation._point),
        "fun": None if evaluation.error else plain_value(evaluation.fun),
        "constraints": plain_constraints(constraints),
        "hard_constraints": plain_constraints(hard_constraints),
        **{name: getattr(evaluation, name) for name in ("status", "error", "seconds", "iteration", "step", "move")},
        "frame_size": plain_number(evaluation.frame_size),
        "info": plain(evaluation.info),
    }
    if evaluation._asked is not None:
        entry["asked"] = names.design(evaluation._asked)
    if evaluation.equalities:
        entry["tolerance"] = plain_number(evaluation._tolerance)
        entry["equalities"] = plain_constraints(evaluation.equalities)
    entry |= _given(
        measurements=plain_constraints(dict(evaluation.measurements)),
        missing=list(evaluation._missing),
        standard_error=plain_constraints(dict(evaluation._uncertainty)),
    )
    entry |= case_fields(evaluation._case)
    # The start line was written before any of these was seen.
    return entry | _requirements(
        equalities=evaluation.equalities, measurements=evaluation._uncertainty, scenarios=evaluation.scenario
    )


class End(NamedTuple):
    """How a call ended."""

    stop: str
    nit: int
    skipped_neighbors: int

    def entry(self) -> Entry:
        return {"type": "end", **self._asdict()}
