"""An `Optimizer` that follows an Optuna study."""

import math
from contextlib import suppress

import numpy as np
from optuna.study import Study, StudyDirection
from optuna.trial import FrozenTrial, TrialState

from mvmads.errors import SpaceError
from mvmads.integrations.optuna_space import InferredSpace, design_of
from mvmads.method import Method
from mvmads.optimizer import Optimizer, Trial
from mvmads.results.outcome import Outcome, values_of
from mvmads.space import Design, Space

_FOREVER = 1e12  # seconds: a sampler is not told the budget, and "auto" restarts only while one remains
_MOST_REPEATS = 200  # proposals answered from earlier trials, before one trial is left to chance
_PATIENCE = 20  # trials for each place in a batch, before a pending one is taken to be abandoned


class StudySearch:
    """Proposes the trials of one study.

    The optimizer starts again from all finished trials when the space changes, when more trials run at once than its
    batch can serve, and when a trial that it did not propose is the best.
    """

    def __init__(self, method: Method, rng: np.random.Generator) -> None:
        self._method, self._rng = method, rng
        self._inferred = InferredSpace()
        self._space: Space | None = None
        self._optimizer: Optimizer | None = None
        self._batch_size = 1
        self._waited = 0
        self._best = (math.inf, math.inf)
        self._read: set[int] = set()
        self._finished: list[tuple[Design, Outcome]] = []
        self._outcomes: dict[tuple[str, ...], dict[tuple[float, ...], Outcome]] = {}
        self._pending: dict[int, Trial] = {}
        self._designs: dict[int, Design] = {}

    def design(self, study: Study, trial: FrozenTrial) -> Design:
        """The values for a trial. Those that are missing are left to chance."""
        if trial.number not in self._designs:
            self._catch_up(study)
            enqueued = bool(trial.system_attrs.get("fixed_params"))
            self._designs[trial.number] = {} if enqueued else self._propose(trial.number)
        return self._designs[trial.number]

    def _catch_up(self, study: Study) -> None:
        sign = -1 if study.direction == StudyDirection.MAXIMIZE else 1
        for trial in study.get_trials(deepcopy=False):
            if trial.number not in self._read and trial.state.is_finished():
                self._take(trial, sign)
        if (space := self._inferred.space()) != self._space:
            self._space, self._optimizer = space, None
        crowded = len(self._pending) >= self._batch_size
        if crowded:
            self._batch_size *= 4
        if crowded or self._waited > _PATIENCE * self._batch_size:
            self._optimizer = None

    def _take(self, trial: FrozenTrial, sign: int) -> None:
        self._read.add(trial.number)
        self._designs.pop(trial.number, None)
        self._inferred.observe(trial)
        design, outcome = design_of(trial), Outcome(None)
        if trial.state == TrialState.COMPLETE and trial.value is not None:
            outcome = Outcome(sign * trial.value, constraints=getattr(trial, "constraints", ()))
        proposal = self._pending.pop(trial.number, None)
        if proposal is not None and self._optimizer is not None:
            self._optimizer.tell(proposal, outcome)
        if not design:
            return
        self._finished.append((design, outcome))
        if trial.state == TrialState.COMPLETE:
            self._outcomes.setdefault(tuple(design), {})[tuple(design.values())] = outcome
            if (rank := (max([0.0, *values_of(outcome.constraints)]), outcome.fun)) < self._best:
                self._best = rank
                if proposal is None:
                    self._optimizer = None

    def _propose(self, number: int) -> Design:
        if self._space is None:
            return {}
        if self._optimizer is None:
            self._optimizer = self._start(self._space)
        for _ in range(_MOST_REPEATS):
            if not (asked := self._optimizer.ask(1)):
                self._waited += bool(self._pending)
                break
            self._waited = 0
            if (outcome := self._recalled(asked[0].x)) is None:
                self._pending[number] = asked[0]
                return asked[0].x
            self._optimizer.tell(asked[0], outcome)
        return {}

    def _start(self, space: Space) -> Optimizer:
        self._pending.clear()
        self._waited = 0
        known = []
        for design, outcome in self._finished:
            with suppress(SpaceError):  # an enqueued value may lie outside its range
                known.append((space.validate(design) if math.isnan(outcome.fun) else space.complete(design), outcome))
        seed = int(self._rng.integers(2**32))
        return Optimizer(
            space, known=known, method=self._method, seed=seed, batch_size=self._batch_size, max_time=_FOREVER
        )

    def _recalled(self, x: Design) -> Outcome | None:
        """The outcome of a trial whose values all agree with `x`: the objective would not ask for the others."""
        for names, outcomes in self._outcomes.items():
            if (outcome := outcomes.get(tuple(x.get(name, math.nan) for name in names))) is not None:
                return outcome
        return None
