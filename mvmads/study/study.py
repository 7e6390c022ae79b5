"""The engine together with its journal: what `Optimizer` and `minimize` both drive."""

import json
import time
import uuid
import warnings
from collections.abc import Callable, Collection, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from mvmads.checks import flag
from mvmads.checks.files import File, path_from
from mvmads.engine.settings import Settings
from mvmads.errors import JournalError, MvmadsWarning, keeping_warnings
from mvmads.hooks.manager import Plugins
from mvmads.journal.description import described
from mvmads.journal.entries import Asked, Contents, End, Entry, ask_entry, evaluation_entry, inputs_of, start_entry
from mvmads.journal.file import Journal
from mvmads.journal.recorded import Recorded, fitted
from mvmads.journal.running import RunningFile
from mvmads.journal.warnings import WarningLog
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import DEFAULT_GOALS, Goal, Goals
from mvmads.results.plain import plain
from mvmads.results.result import Result, Stop
from mvmads.space import Point
from mvmads.space.labels import Names, plain_key
from mvmads.study.asynchronous import AsynchronousDriver
from mvmads.study.known import Known
from mvmads.study.known_checks import Earlier
from mvmads.study.replay import ResumableDriver, resumed
from mvmads.study.slots import with_slots

JournalPath: TypeAlias = File | None


class Study:
    """Hands out designs and takes their answers, and records each in the journal before the engine sees it.

    Parameters
    ----------
    new_plugins
        Makes the plugins anew, since a replay that fails uses up a set.
    defaults
        The names of the settings that the user did not give, for which the journal's values hold.

    Attributes
    ----------
    identity
        Tells this run from others. It is kept in the journal.
    pending
        The designs that have been handed out and not answered.
    warnings
        Those of this call. The journal gets each with its next line.
    """

    def __init__(
        self,
        settings: Settings,
        new_plugins: Callable[[], Plugins],
        *,
        journal: JournalPath,
        key: object,
        known: Known,
        defaults: Collection[str],
        retry_failed: bool = False,
    ) -> None:
        self.settings, self._new_plugins = settings, new_plugins
        self._retry_failed = flag("retry_failed", retry_failed)
        self._key = plain(key) if journal is None else plain_key(key)
        self.identity = uuid.uuid4().hex
        self.pending: dict[int, Asked] = {}
        self.warnings, self._journal_warnings = WarningLog(), WarningLog()
        with self.keeping_warnings():
            self._earlier = Earlier(known, settings.space, settings.goals, noisy=settings.noisy)
        self._ids: list[int] = []  # of every evaluation so far, also those in the journal that do not fit
        self._recorded = Recorded()
        self._journal: Journal | None = None
        self._last_start: Entry = {}
        self._next_start: Entry | None = None
        self._last_end: End | None = None
        self._is_running = False
        self._running_file: RunningFile | None = None
        try:
            if journal is not None:
                self._open(path_from("journal", journal), defaults, inherit_known=known is None)
            with self.keeping_warnings():
                self._drop_rejected()
                self._earlier.review(self._recorded.evaluations.values())
                self.driver = self._new_driver()
            self._inputs = inputs_of(self.settings, self._key)
        except BaseException:
            self.close()
            raise

    def keeping_warnings(self) -> AbstractContextManager[None]:
        return keeping_warnings(self.warnings.add)

    def start(self) -> None:
        """Take up what the journal holds."""
        if self._journal:
            recorded, self._recorded = self._recorded, Recorded()
            try:
                self.driver = resumed(self.driver, self._new_driver, recorded, retry_failed=self._retry_failed)
            except BaseException:  # so that the result so far has all the recorded evaluations
                self.driver = self._new_driver([*self._earlier.evaluations, *recorded.among(recorded.ids)])
                raise
            self.pending = with_slots(recorded.asked, {}, self._last_start.get("batch_size"))
            self._last_end = recorded.end
            with keeping_warnings(None):  # a torn line casts no doubt on the answer
                self._journal.repair()
            self._running_file = RunningFile(self._journal._real, self.identity, self._names)
            self._running_file.remove()
            start = self._start_entry()
            self._next_start = None if start == self._last_start else start
            if not self._last_start:
                self._write([])
        self._is_running = True

    def take(self, count: int | None, *, record: bool) -> dict[int, Point]:
        """Hand out up to `count` designs. If `record`, or if asynchronous, they stay pending across a restart."""
        if self.settings.asynchronous:
            count = max(self.settings.batch_size - len(self.pending), 1) if count is None else count
        unanswered = self.driver.unanswered(len(self.pending) + (count or 0))
        waiting = [(id, each) for id, each in unanswered.items() if id not in self.pending]
        taken = {id: Asked(candidate, time.time(), None, not record) for id, candidate in waiting[:count]}
        taken = with_slots(taken, self.pending, None if self.settings.asynchronous else self.settings.batch_size)
        if (record or self.settings.asynchronous) and taken and self._journal:
            self._write([ask_entry(id, asked, self._names) for id, asked in taken.items()], sync=record)
        self.pending |= taken
        if taken and self._running_file and not (record or self.settings.asynchronous):
            self._running_file.write(self.pending)
        return {id: asked.candidate.point for id, asked in taken.items()}

    def tell(self, evaluation: Evaluation) -> None:
        """Take the evaluation of a pending design. It stays pending if the journal cannot be written."""
        if self._journal:
            self._write(
                [evaluation_entry(evaluation, self._names) | ({"waited": True} if self.driver.is_waiting else {})]
            )
        self.driver.answer(evaluation)
        del self.pending[evaluation.id]
        self._ids.append(evaluation.id)
        if self._earlier.review([evaluation]):  # the engine has built on data that is now set aside
            self.driver = self.driver.handed_over(self._new_driver(), self._ids, self.pending)
            self._next_start = self._start_entry() if self._journal else None

    def result(self) -> Result:
        messages = self._journal_warnings.joined(self.warnings.current).messages()
        return replace(self.driver.result(), warnings=messages, _inputs=self._inputs)

    def close(self) -> None:
        """Record how the run ended, and let go of the journal."""
        if self._journal is None:
            return
        try:
            if self._is_running and self._next_start is None:
                end = End(self.driver.stop, self.driver.run.iteration, self.driver.run.neighborhood.skipped.total())
                with suppress(JournalError):  # no evaluation depends on these lines
                    self._write([])
                    self._write([end.entry()] * (end.stop is not Stop.RUNNING and end != self._last_end))
        finally:
            if self._is_running and self._running_file:
                self._running_file.remove()
            self._is_running = False
            self._journal.close()

    def _open(self, path: Path, defaults: Collection[str], *, inherit_known: bool) -> None:
        self._names = Names(self.settings.space)
        self._names.require_stable("the journal")
        self._journal = Journal(path)
        contents = self._journal.read()
        if contents.start:
            _check_key(path, contents, self._key)
            _check_goals(path, contents.goals, self.settings.goals)
            if contents.is_noisy and not self.settings.noisy:
                raise JournalError(
                    f"the journal {path} is of a noisy run, whose best value is only a lucky draw. "
                    "Resume it with noisy=True (--noisy), or use a new journal"
                )
            self._last_start, self.identity = contents.start, contents.start["run"]
            recorded: Entry = {"asynchronous": False} | contents.start
            self.settings = replace(self.settings, **{name: recorded[name] for name in defaults})
            allows = self._allows if self.settings.feasible else None
            with self.keeping_warnings():
                self._recorded = fitted(path, contents, self.settings.space, described(self._names), allows)
            self._journal_warnings = contents.warnings
            self._ids = list(self._recorded.ids)
            if inherit_known:
                self._earlier.inherit(self._recorded.known)

    def _start_entry(self) -> Entry:
        return start_entry(
            self.settings,
            self._names,
            run=self.identity,
            key=self._key,
            known=self._earlier.evaluations,
            earlier=self.driver.earlier,
            retried=self.driver.retried,
            first_id=self.driver.first_id,
        )

    def _allows(self, point: Point) -> bool:
        return self.settings.feasible is None or bool(self.settings.feasible(point.design()))

    def _drop_rejected(self) -> None:
        allowed = [evaluation for evaluation in self._earlier.evaluations if self._allows(evaluation._point)]
        if rejected := len(self._earlier.evaluations) - len(allowed):
            warnings.warn(
                f"`feasible` rejects {rejected} of the designs in known: not used", MvmadsWarning, stacklevel=4
            )
        self._earlier.keep(allowed)

    def _new_driver(self, given: Sequence[Evaluation] | None = None) -> ResumableDriver:
        settings = replace(self.settings, starts=(*self.settings.starts, *self._earlier.again))
        driver = AsynchronousDriver if settings.asynchronous else ResumableDriver
        return driver(settings, self._new_plugins(), self._earlier.evaluations if given is None else given)

    def _write(self, entries: list[Entry], *, sync: bool = True) -> None:
        """A new start line waits for the first design that its engine proposed, so that looking changes nothing."""
        assert self._journal is not None
        start = None if self.driver.inherited else self._next_start
        recorded = self._journal_warnings.next_start() if start else self._journal_warnings
        log = recorded.joined(self.warnings.current)
        entries = [*({"type": "warning", "message": each} for each in log.current[len(recorded.current) :]), *entries]
        if start or entries:
            self._journal.append([start, *entries] if start else entries, sync=sync)
            self._journal_warnings = log
            self._next_start, self._last_end = None if start else self._next_start, None


def _check_key(path: Path, contents: Contents, key: object) -> None:
    if (recorded := contents.start.get("key")) != key:
        raise JournalError(
            f"the journal {path} belongs to another problem, so its values would be stale. Use a new journal, or "
            f"restore the key.\n  recorded key: {json.dumps(recorded)}\n  this key:     {json.dumps(key)}"
        )


def _check_goals(path: Path, recorded: Goals, goals: Goals) -> None:
    if len(recorded) != len(goals) or not all(map(_is_same_goal, recorded, goals)):
        raise JournalError(
            f"the journal {path} has other goals. Use a new journal, or restore the goals."
            f"\n  recorded goals: {list(recorded)}\n  these goals:    {list(goals)}"
        )


def _is_same_goal(one: Goal, other: Goal) -> bool:
    """A goal may gain the name or the unit that it lacked."""
    names, units = {one.name, other.name} - {DEFAULT_GOALS[0].name}, {one.unit, other.unit} - {None}
    return one.maximize == other.maximize and len(names) <= 1 and len(units) <= 1
