"""The dispatch of an asynchronous run."""

from collections.abc import Collection, Generator, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

from mvmads.asynchronous.running import Running
from mvmads.asynchronous.spares import Spares
from mvmads.engine.branch import Branch
from mvmads.engine.candidate import Candidate, Step
from mvmads.engine.descent import Descent
from mvmads.engine.dispatch import Dispatch
from mvmads.engine.run import Run
from mvmads.results.evaluation import Evaluation
from mvmads.results.result import Stop
from mvmads.space import Point

_OVERDUE = 3  # rounds, after which no step waits for an evaluation
_SLOW = 1.5  # rounds, after which a step with ranked designs does not
_HEADS = 3  # ranked designs that a step waits for


class _Onward(list[Candidate]):
    """Designs for which the step that yields them does not wait. With none, it waits for any arrival."""


@dataclass
class _Mail:
    """What a descent has yet to judge, with its center when it asked, and the last best design it was shown."""

    sent: dict[Point, tuple[Candidate, Point]] = field(default_factory=dict)
    arrivals: int = -1
    shown: Evaluation | None = None


class Flight(Dispatch):
    """Sends designs one at a time, as workers come free. A step that waits gives spares, and reads what has arrived."""

    def __init__(self, run: Run) -> None:
        self._run: Run = run
        self.under_way = Running(run.key, run.settings.batch_size)
        self._spares = Spares(run)
        self._mail = WeakKeyDictionary[Descent, _Mail]()
        self._once_best: set[int] = set()

    @property
    def running(self) -> Collection[Point]:
        return self.under_way.points.values()

    def is_running(self, point: Point) -> bool:
        return point in self.under_way

    def has_news(self, descent: Any) -> bool:
        """The descent that had the best design takes the next one too, whoever asked for it."""
        best = self._run.cache.best
        if not descent.is_main or descent.incumbent.id not in self._once_best or best is self._mail_of(descent).shown:
            return False
        return best is not None and bool(descent.barrier.is_better(best, descent.incumbent))

    def arrive(self, evaluation: Evaluation) -> None:
        """Take note of an evaluation, before it enters the cache."""
        self.under_way.end(evaluation.id)
        if best := self._run.cache.best:
            self._once_best.add(best.id)

    def singly(self, steps: Step[Stop]) -> Generator[Candidate | None, None, Stop]:
        """Run `steps`, giving a design for each free worker, or None if there is no design until the next arrival."""
        answers: Any = None
        while True:
            try:
                batch = steps.send(answers)
            except StopIteration as end:
                return Stop(end.value)
            if isinstance(batch, _Onward):
                yield from batch or [None]
                answers = []
                continue
            cache, first = self._run.cache, self.under_way.next_id
            known = len(cache.records)
            yield from batch
            while any(self.under_way.is_within(_OVERDUE, each.point) for each in batch):
                active = self._run.active
                yield self._spares.next(active if isinstance(active, Descent) else None)
            arrived = (each for each in cache.records[known:] if first <= each.id < first + len(batch))
            answers = sorted(arrived, key=lambda each: each.id)

    def launch(self, candidates: list[Candidate]) -> Step[None]:
        yield _Onward(candidates)

    def evaluate(self, candidates: Sequence[Candidate], *, is_sample: bool = True) -> Step[None]:
        """Of a sample, the quicker half is enough."""
        sent = []
        for candidate in candidates:
            if self._run.is_new(candidate.point):
                sent.append(candidate.point)
                yield _Onward([candidate])
        missing = min(len(sent), self.under_way.workers) / 2 if is_sample else 0
        while len(sent := [point for point in sent if self.under_way.is_within(_OVERDUE, point)]) > missing:
            yield _Onward(filter(None, [self._spares.next(None)]))

    def attempt(
        self, descent: Any, candidates: Iterable[Candidate], *, opportunistic: bool, ranked: bool
    ) -> Step[bool]:
        run, under_way, mail = self._run, self.under_way, self._mail_of(descent)
        before, spent = descent.incumbent, descent.trail.spent
        success = self._read(descent)
        awaited: list[Candidate] = []

        def has_won() -> bool:
            return descent.incumbent is not before if ranked else opportunistic and success

        def is_due(candidate: Candidate) -> bool:
            if descent.trail.spent == spent and under_way.arrivals == arrivals:
                return candidate.point in under_way  # or else a descent could go round and round on an overdue design
            return under_way.is_within(_SLOW if ranked else _OVERDUE, candidate.point)

        arrivals = under_way.arrivals
        for candidate in () if has_won() else candidates:
            if (known := run.cache.get(candidate.point)) is not None:
                success |= descent._judge(candidate, known)
            elif candidate.point in under_way:
                awaited.append(candidate)
                mail.sent[candidate.point] = candidate, descent.mesh.center
            elif run.allows(candidate.point):
                awaited.append(candidate)
                success |= yield from self._send(descent, candidate)
            if has_won():
                break
        while not has_won() and any(map(is_due, awaited[:_HEADS] if ranked else awaited)):
            descent._recenter()
            success |= yield from self._send(descent, self._spares.next(descent))
        if not ranked and not has_won():
            _go_on_without(descent, [each for each in awaited if each.point in under_way])
        return success

    def _send(self, descent: Descent, candidate: Candidate | None) -> Step[bool]:
        """Give a worker its design, if there is one, and read what has arrived by the time that another is free."""
        if candidate:
            descent._spend(candidate)
            self._mail_of(descent).sent[candidate.point] = candidate, descent.mesh.center
        yield _Onward([candidate] if candidate else [])
        return self._read(descent)

    def _read(self, descent: Descent) -> bool:
        """Offer `descent` what has arrived for it, and tell whether that was a success."""
        mail, cache, success = self._mail_of(descent), self._run.cache, False
        if mail.arrivals != self.under_way.arrivals:
            mail.arrivals = self.under_way.arrivals
            for point in [point for point in mail.sent if point not in self.under_way]:
                candidate, center = mail.sent.pop(point)
                if center != descent.mesh.center:  # its place on the mesh and its origins are those of another center
                    candidate = Candidate(point, candidate.step, move=candidate.move)
                if evaluation := cache.get(point):
                    success |= descent._judge(candidate, evaluation)
        if self.has_news(descent) and (best := cache.best):
            mail.shown = best
            success |= descent._judge(Candidate(best._point, best.step, move=best.move), best)
        return success

    def _mail_of(self, descent: Descent) -> _Mail:
        return self._mail.get(descent) or self._mail.setdefault(descent, _Mail())


def _go_on_without(descent: Descent, missing: list[Candidate]) -> None:
    """Keep the iteration from claiming more than it has seen."""
    if not missing:
        return
    (descent.parent if isinstance(descent, Branch) else descent).progress.is_incomplete = True
    mesh = descent.mesh
    for point in (each.point for each in missing if each.step == "poll" and descent.is_main):
        changes_with_the_mesh = point.shape != mesh.center.shape or (mesh.values != point.values)[mesh.dense].any()
        descent.progress.poll_is_open |= bool(changes_with_the_mesh)
