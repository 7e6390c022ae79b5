"""An `Optimizer` that follows an Optuna study."""

from collections.abc import Iterable
from contextlib import suppress

from mvmads.errors import SpaceError
from mvmads.integrations.optuna_trials import Finished, Note, Start, Trials, digest, is_as_good
from mvmads.method import Method
from mvmads.optimizer import Optimizer
from mvmads.space import Design, Space
from mvmads.study.known import Vetted
from mvmads.workers.trial import Trial

_FOREVER = 1e12  # seconds: a sampler is not told the budget, and "auto" restarts only while one remains
_MOST_REPEATS = 200  # proposals in a row that are answered from earlier trials, before one trial is left to chance
_MOST_REPLAYED = 500  # trials, which bounds the time that a new process takes to catch up
_MOST_AT_ONCE = 1024


class StudySearch:
    """Proposes the trials of one study that have the values of `fixed`.

    An optimizer is a function of its `Start` and its answers, so a new sampler replays the last one from the trials.
    One starts afresh from all finished trials when the space changes, and when a trial that it did not propose is the
    best. It is asynchronous, so it serves any number of trials at once.
    """

    def __init__(self, trials: Trials, fixed: Design, method: Method) -> None:
        self._trials, self._fixed, self._method = trials, fixed, method
        self._start: Start | None = None
        self._optimizer: Optimizer | None = None
        self._pending: dict[str, Trial] = {}
        self._read = 0
        self._finished: list[Finished] = []
        self._front: list[tuple[float, ...]] = []
        self._unseen_gains: list[Finished] = []

    def propose(self, number: int, seed: int) -> tuple[Design, Note | None]:
        """The values for a trial, and the note to leave on it. Values that are missing are left to chance."""
        self._catch_up()
        if (space := self._trials.inferred.space(self._fixed)) is None:
            return {}, None
        if not self._finished:  # the trials with other fixed values are the only guide, and are good for one proposal
            asked = self._new_optimizer(space, self._trials.finished, seed, 1).ask()
            return asked[0].x if asked else {}, None
        setting = digest(space, self._method, sorted(self._fixed.items()))
        x = self._replayed(space, setting, number) if self._start is None else self._continued(setting)
        if x is None:
            at_once = min(max(len(self._trials.running), 1), _MOST_AT_ONCE)
            self._begin(space, Start(number, seed, at_once, setting), self._finished)
            self._unseen_gains.clear()
            x = self._next()
        assert self._start is not None
        return x, Note(self._start, self._digest(x) if x else "")

    def _catch_up(self) -> None:
        for trial in self._trials.finished[self._read :]:
            if trial.design and all(trial.design.get(name, value) == value for name, value in self._fixed.items()):
                self._finished.append(trial)
                if not trial.is_failed and self._is_gain(self._trials.rank(trial)):
                    self._unseen_gains.append(trial)
        self._read = len(self._trials.finished)
        for design in self._pending.keys() & self._trials.proposed.keys():
            assert self._optimizer is not None
            self._optimizer.tell(self._pending.pop(design), self._trials.proposed[design])

    def _is_gain(self, rank: tuple[float, ...]) -> bool:
        if any(is_as_good(each, rank) for each in self._front):
            return False
        self._front = [*(each for each in self._front if not is_as_good(rank, each)), rank]
        return True

    def _continued(self, setting: str) -> Design | None:
        """The next design of the present optimizer, or None if it is out of date."""
        assert self._start is not None
        self._unseen_gains = [each for each in self._unseen_gains if not _is_from(each, self._start)]
        return None if self._unseen_gains or setting != self._start.setting else self._next()

    def _replayed(self, space: Space, setting: str, number: int) -> Design | None:
        """The next design of the optimizer that served the last trial, unless another process may be using that."""
        alike = (each for each in self._finished if each.note and each.note.start.setting == setting)
        last = max(alike, key=lambda each: each.number, default=None)
        if last is None or last.note is None or any(last.number < each < number for each in self._trials.running):
            return None
        start = last.note.start
        own = {each.note.design for each in self._finished if each.note and _is_from(each, start)}
        if len(own) > _MOST_REPLAYED:
            return None
        self._begin(space, start, [each for each in self._finished if each.number < start.number])
        self._unseen_gains = [each for each in self._unseen_gains if each.number >= start.number]
        x = self._continued(setting)
        assert self._optimizer is not None
        if own <= {self._digest(each.x) for each in self._optimizer.result().history}:
            return x
        self._pending.clear()  # the replay came out differently, as it may on another processor
        return None

    def _begin(self, space: Space, start: Start, known: list[Finished]) -> None:
        self._optimizer, self._start = self._new_optimizer(space, known, start.seed, start.batch_size), start
        self._pending.clear()

    def _new_optimizer(self, space: Space, trials: Iterable[Finished], seed: int, batch_size: int) -> Optimizer:
        known = Vetted()
        for trial in sorted(trials, key=lambda each: each.number):
            design = {name: value for name, value in trial.design.items() if name in space}
            with suppress(SpaceError):  # an enqueued value may lie outside its range
                known.append((space.validate(design) if trial.is_failed else space.complete(design), trial.outcome))
        options = {"goals": self._trials.goals, "method": self._method, "max_time": _FOREVER, "asynchronous": True}
        return Optimizer(space, known=known, seed=seed, batch_size=batch_size, **options)  # type: ignore[arg-type]

    def _next(self) -> Design:
        """A design that no trial has had. It is empty if there is none for now."""
        assert self._optimizer is not None
        running, repeats = {note.design for note in self._trials.running.values() if note}, 0
        while repeats < _MOST_REPEATS and (asked := self._optimizer.ask(1)):
            design = self._digest(x := asked[0].x)
            outcome = self._trials.proposed.get(design)
            repeats = 0 if outcome else repeats + 1
            if outcome := outcome or self._trials.recalled(x | self._fixed):
                self._optimizer.tell(asked[0], outcome)
                continue
            self._pending[design] = asked[0]
            if design not in running:
                return x
        return {}

    def _digest(self, x: Design) -> str:
        return digest(x, sorted(self._fixed.items()))


def _is_from(trial: Finished, start: Start) -> bool:
    return trial.note is not None and trial.note.start == start and bool(trial.note.design)
