"""A design on its way to be evaluated, as an objective or the caller of `Optimizer.ask` sees it."""

from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from mvmads.errors import UsageError
from mvmads.results.case import NOMINAL, Case, as_built
from mvmads.results.copying import detached
from mvmads.results.robustness import Robustness
from mvmads.space import Design
from mvmads.workers.family import new_mark

_PRIME = 2**31 - 1
_EXPONENT = 65537  # it shares no factor with _PRIME - 1, so the power permutes the numbers from 1 to _PRIME - 1


@dataclass(frozen=True, kw_only=True)
class Trial:
    """A design `x` that awaits its evaluation, which will have the same `id`.

    Attributes
    ----------
    seed
        A seed for the simulation, from 1 to 2**31 - 2. It follows from the run's seed and `id`, and no other trial of
        the run has it.
    slot
        A small number from 0 that no other running evaluation of the run has, to pick a GPU or a license.
    scenario
        The name of the scenario whose inputs `x` has, or None.
    """

    id: int
    x: Design = field(compare=False)
    seed: int = field(compare=False)
    slot: int = field(compare=False)
    scenario: str | None = None
    _nominal: Design | None = field(default=None, repr=False, compare=False)  # in a run with robustness=
    _case: Case = field(default=NOMINAL, repr=False, compare=False)
    _run: str = field(repr=False)
    _mark: str = field(repr=False, compare=False)  # the programs that it starts bear this, to be ended with the run


class Trials:
    """Makes the trials of one run, and lends each a slot."""

    def __init__(self, run: str, seed: int, robustness: Robustness | None = None) -> None:
        self._run, self.mark = run, new_mark()
        self._scenarios = (robustness and robustness.scenarios) or {}
        self._offset = int(np.random.SeedSequence(seed).generate_state(1)[0])
        self._slots: dict[int, int] = {}

    def trial(self, id: int, x: Design, slot: int, case: Case = NOMINAL) -> Trial:
        seed = pow(1 + (self._offset + id) % (_PRIME - 1), _EXPONENT, _PRIME)
        trial = Trial(id=id, x=x, seed=seed, slot=slot, _run=self._run, _mark=self.mark)
        if case == NOMINAL:
            return trial
        inputs = {name: detached(value) for name, value in self._scenarios.get(case.scenario or "", {}).items()}
        return replace(trial, x=as_built(x, case.built) | inputs, scenario=case.scenario, _nominal=x, _case=case)

    def lend_slot(self, id: int) -> int:
        """The lowest free slot, which the trial holds until `free_slot`."""
        taken = set(self._slots.values())
        return self._slots.setdefault(id, next(slot for slot in count() if slot not in taken))

    def free_slot(self, id: int) -> None:
        del self._slots[id]


_current: ContextVar[Trial] = ContextVar("trial")


def current_trial() -> Trial:
    """The `Trial` that the calling objective is evaluating, wherever it runs.

    Raises
    ------
    UsageError
        Outside an objective, or in a thread that the objective started.

    Examples
    --------
    >>> from mvmads import Real, minimize
    >>> result = minimize(lambda x: current_trial().id, {"a": Real(0, 1)}, max_evals=3)
    >>> [evaluation.fun for evaluation in result.history]
    [0.0, 1.0, 2.0]
    """
    if (trial := trial_if_any()) is None:
        raise UsageError(
            "current_trial() works only inside an objective that a run has called, and in the objective's own thread. "
            "With Optimizer, use the Trial that ask returned"
        )
    return trial


def trial_if_any() -> Trial | None:
    return _current.get(None)


@contextmanager
def evaluating(trial: Trial) -> Iterator[None]:
    token = _current.set(trial)
    try:
        yield
    finally:
        _current.reset(token)
