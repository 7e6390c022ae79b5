"""The engine together with its journal: what `Optimizer` and `minimize` both drive."""

import json
import time
import uuid
import warnings
from collections.abc import Callable, Collection, Iterable, Sequence
from contextlib import AbstractContextManager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TypeAlias

from mvmads.checks import flag
from mvmads.checks.files import File, path_from
from mvmads.engine.settings import Settings
from mvmads.errors import JournalError, MvmadsWarning, keeping_warnings
from mvmads.hooks.manager import Plugins
from mvmads.journal.contents import Contents
from mvmads.journal.description import described
from mvmads.journal.entries import (
    Asked,
    End,
    Entry,
    ask_entry,
    evaluation_entry,
    inputs_of,
    start_entry,
    tolerance_entry,
)
from mvmads.journal.file import Journal
from mvmads.journal.recorded import Recorded, fitted
from mvmads.journal.robustness import described_scenarios, robustness_entry
from mvmads.journal.rows import Rows, outdated, rows_entries, unrecorded
from mvmads.journal.running import RunningFile
from mvmads.journal.warnings import WarningLog
from mvmads.results.evaluation import Evaluation
from mvmads.results.judging import changes, rejudged
from mvmads.results.plain import plain
from mvmads.results.result import Result, Stop
from mvmads.space import Point
from mvmads.space.labels import Names, plain_key
from mvmads.study.asynchronous import AsynchronousDriver
from mvmads.study.guidance import guided, has_another_key
from mvmads.study.known import Known, Related, opened, related_from
from mvmads.study.known_checks import Earlier
from mvmads.study.questions import NameCheck, check_journal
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
        related: Related = None,
        retry_failed: bool = False,
    ) -> None:
        self.settings, self._new_plugins = settings, new_plugins
        self._retry_failed = flag("retry_failed", retry_failed)
        self._key = plain(key) if journal is None else plain_key(key)
        self.identity = uuid.uuid4().hex
        self.pending: dict[int, Asked] = {}
        self.warnings, self._journal_warnings = WarningLog(), WarningLog()
        with self.keeping_warnings():
            problem, data = (settings.space, settings.goals, settings.limits), opened(known)
            is_related = has_another_key(data, key)
            self._earlier = Earlier(
                None if is_related else data, *problem, noisy=settings.noisy, robust=bool(settings.robustness)
            )
            runs = [*related_from(data if is_related else None, *problem), *related_from(related, *problem)]
        self.settings = replace(settings, related=tuple(runs))
        self._is_rejudged = self._has_new_goals = False
        self._ids: list[int] = []  # of every evaluation so far, also those in the journal that do not fit
        self._recorded = Recorded()
        self._journal: Journal | None = None
        self._rows: Rows = {}  # of catalogs, as the journal has them
        self._changed_rows: Rows = {}
        self._last_start: Entry = {}
        self._next_start: Entry | None = None
        self._last_end: End | None = None
        self._is_running = False
        self._running_file: RunningFile | None = None
        try:
            if journal is not None:
                self._open(path_from("journal", journal), defaults)
                if known is None:
                    self._earlier.inherit(self._recorded.known, self._recorded.known_hints)
                if related is None and not is_related:
                    self.settings = replace(self.settings, related=tuple(filter(None, self._recorded.related)))
            recorded = self._recorded.evaluations.values()
            self._check_names = NameCheck(recorded)
            self._tolerances = {each._tolerance for each in recorded if each.equalities}
            with self.keeping_warnings():
                self._drop_rejected()
                self._take_hints()
                self._earlier.review(recorded)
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
            if not self._last_start or self._has_new_goals:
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
            entries = [ask_entry(id, asked, self._names) for id, asked in taken.items()]
            self._write(entries, [asked.candidate.point for asked in taken.values()], sync=record)
        self.pending |= taken
        if taken and self._running_file and not (record or self.settings.asynchronous):
            self._running_file.write(self.pending)
        return {id: asked.candidate.point for id, asked in taken.items()}

    def tell(self, evaluation: Evaluation) -> None:
        """Take the evaluation of a pending design. It stays pending if the journal cannot be written."""
        self._check_names(evaluation)
        tolerance = self._new_tolerance(evaluation)
        if self._journal:
            entry = evaluation_entry(evaluation, self._names) | ({"waited": True} if self.driver.is_waiting else {})
            self._write([entry] if tolerance is None else [tolerance_entry(tolerance), entry], [evaluation._point])
        self.driver.answer(evaluation)
        del self.pending[evaluation.id]
        self._ids.append(evaluation.id)
        if self._earlier.review([evaluation]) or tolerance is not None:  # the engine has built on stale verdicts
            evaluations = [*self.driver.run.cache.history, *self.driver.answered]
            evaluations = [rejudged(each, each._goals, each._limits, tolerance=tolerance) for each in evaluations]
            self.driver = self.driver.handed_over(self._new_driver(), evaluations, self._ids, self.pending)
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

    def _open(self, path: Path, defaults: Collection[str]) -> None:
        self._names = Names(self.settings.space)
        self._names.require_stable("the journal")
        described_scenarios(self.settings.robustness)
        self._journal = Journal(path)
        contents = self._journal.read()
        if contents.start:
            _check_key(path, contents, self._key)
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
                check_journal(path, contents, self.settings)
                old, new = (contents.goals, contents.limits), (self.settings.goals, self.settings.limits)
                self._recorded = fitted(path, contents, self.settings.space, described(self._names), *new, allows)
            self._has_new_goals = old != new or contents.start.get("robustness") != robustness_entry(
                self.settings.robustness
            )
            self._is_rejudged = bool(changes(*old, *new)) or "measurements" in (contents.start.get("requires") or ())
            self._journal_warnings = contents.warnings
            self._rows, self._changed_rows = contents.rows, outdated(contents.rows, self.settings.space)
            self._ids = list(self._recorded.ids)

    def _start_entry(self) -> Entry:
        return start_entry(
            self.settings,
            self._names,
            run=self.identity,
            key=self._key,
            known=self._earlier.evaluations,
            hints=self._earlier.hints,
            is_rejudged=self._is_rejudged,
            earlier=self.driver.earlier,
            retried=self.driver.retried,
            first_id=self.driver.first_id,
        )

    def _allows(self, point: Point) -> bool:
        return self.settings.feasible is None or bool(self.settings.feasible(point.design()))

    def _drop_rejected(self) -> None:
        rejected = {each.id: each for each in self._earlier.evaluations if not self._allows(each._point)}
        if rejected:
            message = f"`feasible` rejects {len(rejected)} of the designs in known: they only guide the search"
            warnings.warn(message, MvmadsWarning, stacklevel=4)
            self._earlier.hints = sorted([*self._earlier.hints, *rejected.values()], key=lambda each: each.id)
            self._earlier.keep([each for each in self._earlier.evaluations if each.id not in rejected])

    def _take_hints(self) -> None:
        """Later evaluations have no say in where the run starts, so that it replays."""
        if hints := [*self._earlier.hints, *self._recorded.hints]:
            before = self._recorded.among(id for id in self._recorded.ids if id < hints[-1].id)
            self.settings = guided(self.settings, hints, [*self._earlier.evaluations, *before])

    def _new_tolerance(self, evaluation: Evaluation) -> float | None:
        """That of the equalities, if this call's first evaluation with any shows that the objective has changed it."""
        if not (evaluation.equalities and self._tolerances):
            return None
        (old, *others), self._tolerances = self._tolerances, set()
        if others or old == evaluation._tolerance:  # with others, it depends on the design
            return None
        message = (
            f"the tolerance of the equalities was {old:g}, and is now {evaluation._tolerance:g}, so the journal's "
            "evaluations are judged again"
        )
        warnings.warn(message, MvmadsWarning, stacklevel=2)
        return evaluation._tolerance

    def _new_driver(self, given: Sequence[Evaluation] | None = None) -> ResumableDriver:
        settings = replace(self.settings, starts=(*self.settings.starts, *self._earlier.again))
        driver = AsynchronousDriver if settings.asynchronous else ResumableDriver
        return driver(settings, self._new_plugins(), self._earlier.evaluations if given is None else given)

    def _write(self, entries: list[Entry], points: Iterable[Point] = (), *, sync: bool = True) -> None:
        """A new start line waits for the first design that its engine proposed, so that looking changes nothing.

        One with new goals or limits cannot wait, since the lines below it are read by them. The rows of catalogs in
        `points` come before `entries`, and rows that have changed before all else.
        """
        assert self._journal is not None
        start = None if self.driver.inherited and not self._has_new_goals else self._next_start
        recorded = self._journal_warnings.next_start() if start else self._journal_warnings
        log = recorded.joined(self.warnings.current)
        entries = [*({"type": "warning", "message": each} for each in log.current[len(recorded.current) :]), *entries]
        if start or entries:
            rows = unrecorded([*points, *(each._point for each in self._earlier.evaluations if start)], self._rows)
            lines = [*rows_entries(self._changed_rows), *([start] if start else ()), *rows_entries(rows), *entries]
            self._journal.append(lines, sync=sync)
            self._rows.update(rows)
            self._changed_rows = {}
            self._journal_warnings, self._has_new_goals = log, False
            self._next_start, self._last_end = None if start else self._next_start, None


def _check_key(path: Path, contents: Contents, key: object) -> None:
    if (recorded := contents.start.get("key")) != key:
        raise JournalError(
            f"the journal {path} belongs to another problem, so its values would be stale. Use a new journal, or "
            f"restore the key.\n  recorded key: {json.dumps(recorded)}\n  this key:     {json.dumps(key)}"
        )
