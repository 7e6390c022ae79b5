"""Reading a journal without the code that wrote it."""

import os
import time
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from mvmads.builtin import Builtin, parts_of
from mvmads.checks.files import path_from
from mvmads.engine.driver import Driver
from mvmads.engine.settings import Settings
from mvmads.errors import JournalError
from mvmads.hooks.manager import Plugins
from mvmads.journal.contents import Contents
from mvmads.journal.file import read_contents
from mvmads.journal.lock import is_locked
from mvmads.journal.recorded import fitted
from mvmads.journal.running import add_running, running_file
from mvmads.method import Method
from mvmads.results.activity import Activity, Running
from mvmads.results.result import Result, Stop

_INPUTS = ("release", "key", "seed", "batch_size", "max_evals", "max_time", "target", "patience", "method")


def read_journal(path: str | os.PathLike[str]) -> Result:
    """Read the result so far from a journal, which a run may still be writing.

    It needs neither the objective nor the space, runs no code, and leaves the file as it is. Labels come back as their
    names. `Result.stop` is ``RUNNING`` if the run is still going, or was killed.
    """
    return read_snapshot(path).result


class Snapshot(NamedTuple):
    """Where a run stands: its result so far, its pending trials, and its evaluations since the last gain."""

    result: Result
    pending: int
    idle: int


def read_snapshot(path: str | os.PathLike[str]) -> Snapshot:
    path = path_from("path", path)
    # Asked first, so that a run that ends while it is read does not pass for killed.
    is_alive = is_locked(path) if os.path.isfile(path) else None  # noqa: PTH113 (it takes a name of any length)
    return snapshot_of(path, read_contents(path)[0], is_alive)


def last_written(path: Path) -> float:
    """When the run last wrote to its journal or to its list of running designs."""
    written = 0.0
    for each in (path, running_file(path)):
        with suppress(OSError):
            written = max(written, each.stat().st_mtime)
    return written


def snapshot_of(path: Path, contents: Contents, is_alive: bool | None) -> Snapshot:
    if contents.space is None:
        raise JournalError(f"the journal {path} is empty")
    contents = replace(contents, asked=dict(contents.asked))
    add_running(path, contents)
    assert contents.space is not None
    recorded = fitted(path, contents, contents.space, contents.description, contents.goals, contents.limits)
    start, end = contents.start, contents.end
    scaled = isinstance(method := start.get("method"), dict) and method.get("barrier") == "progressive"
    settings = Settings(
        space=contents.space,
        method=Method(barrier="progressive" if scaled else "extreme"),  # it decides which design is least infeasible
        starts=(),
        feasible=None,
        seed=start["seed"],
        batch_size=start["batch_size"],
        max_evals=None,
        max_time=None,
        target=None,
        goals=contents.goals,
        limits=contents.limits,
        hints=(*recorded.known_hints, *recorded.hints),
        related=tuple(recorded.related),
        noisy=contents.is_noisy,
        robustness=contents.robustness,
        asynchronous=recorded.first_id is not None,
    )
    evaluations = recorded.among(recorded.ids, as_listed=settings.asynchronous)
    driver = Driver(settings, Plugins([], Builtin()), parts_of(settings), [*recorded.known, *evaluations])
    driver.abort(Stop(end.stop) if end and end.stop in list(Stop) else Stop.RUNNING)
    result = driver.result()
    nit = end.nit if end else max((evaluation.iteration for evaluation in result.history), default=0)
    inputs = {name: start[name] for name in (*_INPUTS, "noisy", "asynchronous") if name in start}
    result = replace(result, nit=nit, skipped_neighbors=end.skipped_neighbors if end else 0, _inputs=inputs)
    running = [
        Running(id, each.candidate.point, each.candidate.step, each.time, each.is_internal)
        for id, each in recorded.asked.items()
    ]
    activity = Activity(is_alive, last_written(path), time.time(), running)
    result = replace(result, warnings=contents.warnings.messages(), _activity=activity)
    return Snapshot(result, len(recorded.asked), driver.gains.idle)
