"""A sampler for Optuna."""

import threading
from typing import Any

import numpy as np
from optuna.distributions import BaseDistribution
from optuna.samplers import BaseSampler, RandomSampler
from optuna.study import Study
from optuna.trial import FrozenTrial

from mvmads.checks import whole_number
from mvmads.errors import UsageError
from mvmads.integrations.optuna_search import StudySearch
from mvmads.integrations.optuna_space import variable_of
from mvmads.method import Method
from mvmads.space import Categorical


class OptunaSampler(BaseSampler):
    """Let mvmads choose the trials of an Optuna study that has one deterministic objective.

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
        self._rng = np.random.default_rng(None if seed is None else whole_number("seed", seed, minimum=0))
        self._random = RandomSampler(int(self._rng.integers(2**32)))
        self._lock = threading.Lock()
        self._study: tuple[str, object] | None = None
        self._search: StudySearch | None = None

    def infer_relative_search_space(self, study: Study, trial: FrozenTrial) -> dict[str, BaseDistribution]:
        return {}  # a conditional parameter has no place there, so each value is handed out when it is asked for

    def sample_relative(
        self, study: Study, trial: FrozenTrial, search_space: dict[str, BaseDistribution]
    ) -> dict[str, Any]:
        _check_objectives(study)
        return {}

    def sample_independent(
        self, study: Study, trial: FrozenTrial, param_name: str, param_distribution: BaseDistribution
    ) -> Any:
        _check_objectives(study)
        with self._lock:
            value = self._search_of(study).design(study, trial).get(param_name)
            if value is None:
                return self._random.sample_independent(study, trial, param_name, param_distribution)
        variable = variable_of(param_distribution)  # this trial's range may be narrower than the space's
        if not isinstance(variable, Categorical):
            value = variable._nearest(value)
        return param_distribution.to_external_repr(value)

    def reseed_rng(self) -> None:
        self._random.reseed_rng()

    def _search_of(self, study: Study) -> StudySearch:
        study = getattr(study, "_study", study)  # Hyperband shows a sampler only one bracket of the study
        if self._search is None or self._study != (study.study_name, study._storage):
            self._study, self._search = (study.study_name, study._storage), StudySearch(self._method, self._rng)
        return self._search

    def __getstate__(self) -> dict[str, Any]:
        """A live search cannot be pickled. The copy builds its own from the study's trials."""
        return self.__dict__ | {"_lock": None, "_study": None, "_search": None}

    def __setstate__(self, state: dict[str, Any]) -> None:
        self.__dict__.update(state, _lock=threading.Lock())


def _check_objectives(study: Study) -> None:
    if len(study.directions) > 1:
        raise UsageError(f"OptunaSampler optimizes one objective, but the study has {len(study.directions)}")
