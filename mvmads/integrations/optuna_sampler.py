"""A sampler for Optuna."""

import threading
import zlib
from collections.abc import Sequence
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from optuna.distributions import BaseDistribution, IntDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.study import Study
from optuna.trial import FrozenTrial, TrialState

from mvmads.checks import whole_number
from mvmads.integrations.optuna_search import StudySearch
from mvmads.integrations.optuna_space import value_for
from mvmads.integrations.optuna_trials import FIXED, NOTE, Trials
from mvmads.method import Method
from mvmads.space import Design

_MOST_SEARCHES = 16  # each has its own fixed values


class _Served(NamedTuple):
    """The values for a running trial, and the names of those that it has asked for."""

    design: Design
    asked: set[str]


class OptunaSampler(BaseSampler):
    """Let mvmads choose the trials of an Optuna study whose objectives are deterministic.

    The space and its conditions are inferred from the finished trials. A parameter is drawn at random when it is first
    seen. Pruned and failed trials count as failed evaluations.

    Parameters
    ----------
    seed
        The same seed repeats a study that runs one trial at a time.
    method
        A name or a `Method`.

    Examples
    --------
    >>> import optuna
    >>> study = optuna.create_study(sampler=OptunaSampler(seed=0))
    >>> study.optimize(lambda trial: abs(trial.suggest_int("n", 0, 50) - 17), n_trials=40)
    >>> study.best_params
    {'n': 17}
    """

    def __init__(self, *, seed: int | None = None, method: str | Method = "auto") -> None:
        self._method = method if isinstance(method, Method) else Method.named(method)
        self._seed = None if seed is None else whole_number("seed", seed, minimum=0)
        self._forget()

    def _forget(self) -> None:
        self._lock = threading.Lock()
        self._trials: Trials | None = None
        self._searches: dict[frozenset[tuple[str, float]], StudySearch] = {}
        self._served: dict[tuple[object, ...], _Served] = {}

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        return {}  # a conditional parameter has no place there, so each value is handed out when it is asked for

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        return {}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        with self._lock:
            if (key := _key(study, trial)) not in self._served:
                self._served[key] = _Served(self._design(_whole(study), trial), set())
            design, asked = self._served[key]
            asked.add(param_name)
        if param_name in design:
            return value_for(param_distribution, design[param_name])
        random = RandomSampler(self._seed_for(trial, param_name))
        value = random.sample_independent(study, trial, param_name, param_distribution)
        # Optuna draws an integer as a float, which can miss the step in a huge range.
        return value_for(param_distribution, value) if isinstance(param_distribution, IntDistribution) else value

    def after_trial(self, study: Study, trial: FrozenTrial, state: TrialState, values: Sequence[float] | None) -> None:
        """Note the parameters that the sampler was not asked for: one that wraps it has fixed them."""
        with self._lock:
            served = self._served.pop(_key(study, trial), None)
        if served is not None:
            given = served.asked | trial.system_attrs.get("fixed_params", {}).keys()
            if fixed := [name for name, each in trial.distributions.items() if name not in given and not each.single()]:
                _whole(study)._storage.set_trial_system_attr(trial._trial_id, FIXED, fixed)

    def _design(self, study: Study, trial: FrozenTrial) -> Design:
        every = study.get_trials(deepcopy=False)
        if self._trials is None or not self._trials.belong_to(study, every):
            self._trials, self._searches = Trials(study), {}
        self._trials.catch_up(every)
        fixed = dict(self._trials.fixed)
        for name, value in trial.system_attrs.get("fixed_params", {}).items():
            with suppress(KeyError, ValueError):  # the name is new, or Optuna will refuse the value
                fixed[name] = self._trials.inferred.distributions[name].to_internal_repr(value)
        key = frozenset(fixed.items())
        search = self._searches.pop(key) if key in self._searches else StudySearch(self._trials, fixed, self._method)
        self._searches[key] = search  # the most recently used comes last
        if len(self._searches) > _MOST_SEARCHES:
            del self._searches[next(iter(self._searches))]
        design, note = search.propose(trial.number, self._seed_for(trial))
        if note is not None:
            study._storage.set_trial_system_attr(trial._trial_id, NOTE, [list(note.start), note.design])
        return design

    def _seed_for(self, trial: FrozenTrial, name: str = "") -> int:
        """The sampler keeps no generator, whose state its copies would share."""
        entropy = None if self._seed is None else [self._seed, trial.number, zlib.crc32(ascii(name).encode())]
        return int(np.random.SeedSequence(entropy).generate_state(1)[0])

    def __getstate__(self) -> dict[str, Any]:
        """A live search cannot be pickled. The copy builds its own from the study's trials."""
        return {name: value for name, value in vars(self).items() if name not in ("_lock", "_trials", "_searches")}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._seed = None  # release 0.1.0 pickled a generator in its place
        vars(self).update(state)
        self._forget()


def _whole(study: Study) -> Study:
    """Hyperband shows a sampler only one bracket of the study."""
    return getattr(study, "_study", study)


def _key(study: Study, trial: FrozenTrial) -> tuple[object, ...]:
    return study.study_name, trial.number, trial.datetime_start
