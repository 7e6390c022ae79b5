"""Reading a journal without the code that wrote it."""

import os
from dataclasses import replace
from typing import NamedTuple

from mvmads.builtin import Builtin, parts_of
from mvmads.checks.files import path_from
from mvmads.engine.driver import Driver
from mvmads.engine.settings import Settings
from mvmads.errors import JournalError
from mvmads.hooks.manager import Plugins
from mvmads.journal.file import read_contents
from mvmads.journal.recorded import fitted
from mvmads.method import Method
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
    contents, *_ = read_contents(path)
    if contents.space is None:
        raise JournalError(f"the journal {path} is empty")
    recorded, start, end = fitted(path, contents, contents.space, contents.description), contents.start, contents.end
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
        noisy=contents.is_noisy,
        asynchronous=recorded.first_id is not None,
    )
    evaluations = recorded.among(recorded.ids, as_listed=settings.asynchronous)
    driver = Driver(settings, Plugins([], Builtin()), parts_of(settings), [*recorded.known, *evaluations])
    driver.abort(Stop(end.stop) if end and end.stop in list(Stop) else Stop.RUNNING)
    result = driver.result()
    nit = end.nit if end else max((evaluation.iteration for evaluation in result.history), default=0)
    inputs = {name: start[name] for name in (*_INPUTS, "noisy", "asynchronous") if name in start}
    result = replace(result, nit=nit, skipped_neighbors=end.skipped_neighbors if end else 0, _inputs=inputs)
    return Snapshot(result, len(recorded.asked), driver.gains.idle)
