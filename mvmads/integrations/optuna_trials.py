"""What the trials of an Optuna study say, with the notes that the sampler has left on them."""

import hashlib
import operator
from typing import Any, NamedTuple

from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from mvmads.integrations.optuna_space import InferredSpace, design_of
from mvmads.results.goal import Goal, goals_from
from mvmads.results.outcome import Outcome, interpret
from mvmads.space import Design

NOTE = "mvmads:note"
FIXED = "mvmads:fixed"


class Start(NamedTuple):
    """All that it takes to build an optimizer again.

    It began at the trial `number`, knowing those before. `setting` is a digest of its space, method and fixed values.
    """

    number: int
    seed: int
    batch_size: int
    setting: str


class Note(NamedTuple):
    """Which optimizer served a trial, and a digest of its design. That is empty if it had none to give."""

    start: Start
    design: str

    @classmethod
    def on(cls, trial: FrozenTrial) -> "Note | None":
        try:
            start, design = trial.system_attrs[NOTE]
            return cls(Start(*start), design)
        except (KeyError, TypeError, ValueError):  # another sampler's trial, or another release's
            return None


class Finished(NamedTuple):
    """A trial that has ended."""

    number: int
    design: Design
    outcome: Outcome
    is_failed: bool
    note: Note | None


def digest(*values: Any) -> str:
    return hashlib.sha256(repr(values).encode(errors="backslashreplace")).hexdigest()[:16]


class Trials:
    """The trials of one study, each read once.

    Attributes
    ----------
    proposed
        The outcomes of the designs that a sampler proposed, by their digests.
    running
        The note of each trial that has not ended, by number.
    fixed
        The parameters that something else set when they last occurred, as `PartialFixedSampler` does.
    """

    def __init__(self, study: Study) -> None:
        self._identity = _identity(study)
        self._landmark: tuple[int, object] | None = None
        directions = enumerate(study.directions)
        self.goals = goals_from([Goal(f"value {k}", maximize=way == StudyDirection.MAXIMIZE) for k, way in directions])
        self.inferred = InferredSpace()
        self.finished: list[Finished] = []
        self.proposed: dict[str, Outcome] = {}
        self.running: dict[int, Note | None] = {}
        self.fixed: Design = {}
        self._read: set[int] = set()
        self._outcomes: dict[tuple[str, ...], dict[tuple[float, ...], Outcome]] = {}

    def belong_to(self, study: Study, trials: list[FrozenTrial]) -> bool:
        """A study that is deleted and made again can have the same name and id, but its trials began at other times."""
        if self._identity != _identity(study):
            return False
        return self._landmark is None or any((each.number, each.datetime_start) == self._landmark for each in trials)

    def catch_up(self, trials: list[FrozenTrial]) -> None:
        begun = [trial for trial in trials if trial.state != TrialState.WAITING]
        self._landmark = self._landmark or (begun[-1].number, begun[-1].datetime_start)
        unread = [trial for trial in begun if trial.number not in self._read]
        self.running = {trial.number: Note.on(trial) for trial in unread if trial.state == TrialState.RUNNING}
        for trial in unread:
            if trial.state.is_finished():
                self._take(trial)

    def recalled(self, x: Design) -> Outcome | None:
        """The outcome of a trial whose values all agree with `x`: the objective would not ask for the others."""
        for names, outcomes in self._outcomes.items():
            if (outcome := outcomes.get(tuple(map(x.get, names)))) is not None:  # type: ignore[arg-type]
                return outcome
        return None

    def rank(self, trial: Finished) -> tuple[float, ...]:
        """The largest violation, and a loss for each goal."""
        values = trial.outcome.fun if len(self.goals) > 1 else [trial.outcome.fun]
        return max([0.0, *trial.outcome._values()]), *map(Goal._signed, self.goals, values)

    def _take(self, trial: FrozenTrial) -> None:
        self._read.add(trial.number)
        self.inferred.observe(trial)
        design, note, outcome = design_of(trial), Note.on(trial), Outcome(None)
        if trial.state == TrialState.COMPLETE:
            outcome = Outcome(trial.values, constraints=getattr(trial, "constraints", ()))
        outcome, cause = interpret(outcome, self.goals)
        self.finished.append(Finished(trial.number, design, outcome, bool(cause), note))
        if note and note.design:
            self.proposed[note.design] = outcome
        if design and trial.state == TrialState.COMPLETE:
            self._outcomes.setdefault(tuple(design), {})[tuple(design.values())] = outcome
        fixed = trial.system_attrs.get(FIXED, ())
        self.fixed = {name: value for name, value in self.fixed.items() if name not in design}
        self.fixed |= {name: design[name] for name in fixed if name in design}


def is_as_good(rank: tuple[float, ...], other: tuple[float, ...]) -> bool:
    return rank[0] < other[0] or all(map(operator.le, rank, other))


def _identity(study: Study) -> tuple[object, ...]:
    return study.study_name, study._study_id, study._storage, study.directions
