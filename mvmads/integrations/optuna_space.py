"""A space inferred from Optuna's trials, which declare their parameters as they run.

Values are in Optuna's internal form, in which a categorical value is its position among the choices.
"""

from collections import defaultdict
from dataclasses import replace
from fractions import Fraction
from typing import Any

from optuna.distributions import BaseDistribution, CategoricalDistribution, FloatDistribution, IntDistribution
from optuna.trial import FrozenTrial, TrialState

from mvmads.errors import UsageTypeError, show
from mvmads.limits import MAX_INTEGER, MAX_REAL
from mvmads.space import Categorical, Design, Integer, Numeric, Real, Space, Variable

_MOST_PARENT_VALUES = 64


def design_of(trial: FrozenTrial) -> Design:
    distributions = trial.distributions
    searched = (name for name in trial.params if _is_searched(distributions[name]))
    return {name: distributions[name].to_internal_repr(trial.params[name]) for name in searched}


def value_for(distribution: BaseDistribution, value: float) -> Any:
    """The nearest value that a trial may have. Its range may be narrower than the space's."""
    if isinstance(distribution, IntDistribution):  # in whole numbers, which may be too large for a float
        allowed = (distribution.high - distribution.low) // distribution.step
        steps = round((Fraction(value) - distribution.low) / distribution.step)
        return distribution.low + min(max(steps, 0), allowed) * distribution.step
    if _is_searched(distribution) and not isinstance(variable := variable_of(distribution), Categorical):
        value = variable._nearest(value)
    return distribution.to_external_repr(value)


def _is_searched(distribution: BaseDistribution) -> bool:
    """A range past the limit of a `Real` is left to chance."""
    return all(abs(getattr(distribution, bound, 0)) <= MAX_REAL for bound in ("low", "high"))


def variable_of(distribution: BaseDistribution) -> Numeric | Categorical:
    if isinstance(distribution, CategoricalDistribution):
        return Categorical(range(len(distribution.choices)))
    if isinstance(distribution, IntDistribution):
        if max(-distribution.low, distribution.high) > MAX_INTEGER:
            return Real(distribution.low, distribution.high, log=distribution.log)
        return Integer(distribution.low, distribution.high, log=distribution.log, step=distribution.step)
    if isinstance(distribution, FloatDistribution):
        return Real(distribution.low, distribution.high, log=distribution.log, step=distribution.step)
    raise UsageTypeError(f"OptunaSampler does not know the distribution {show(distribution)}")


class InferredSpace:
    """Every parameter seen so far, with the widest range that it had, and the condition that explains its absences."""

    def __init__(self) -> None:
        self._variables: dict[str, Numeric | Categorical] = {}
        self.distributions: dict[str, BaseDistribution] = {}
        # For each set of parameters that a complete trial had: the values that its possible parents took.
        self._branches: dict[frozenset[str], dict[str, set[float]]] = {}

    def observe(self, trial: FrozenTrial) -> None:
        for name, distribution in trial.distributions.items():
            if self.distributions.get(name) != distribution and _is_searched(distribution):
                self.distributions[name] = distribution
                variable = variable_of(distribution)
                self._variables[name] = _hull(self._variables.get(name, variable), variable)
        if trial.state == TrialState.COMPLETE and trial.params:  # any other may have ended before it asked for all
            taken = self._branches.setdefault(frozenset(trial.params), defaultdict(set))
            for name, value in design_of(trial).items():
                if _values(self._variables[name]):
                    taken[name].add(value)

    def space(self, fixed: Design) -> Space | None:
        """The parameters that are left to choose, and can occur, with the values of `fixed`."""
        declared: dict[str, Variable] = {}
        names = list(self._variables)
        for place, (name, variable) in enumerate(self._variables.items()):
            when = self._condition(name, names[:place])
            if when and not when.keys() <= declared.keys():
                if not all(fixed.get(parent) in values for parent, values in when.items()):
                    continue
                when = None
            if name in fixed:
                continue
            if isinstance(variable, Categorical):
                declared[name] = Categorical(variable.choices, when=when)
            else:
                declared[name] = replace(variable, when=when)
        return Space(declared) if declared else None

    def _condition(self, name: str, earlier: list[str]) -> dict[str, list[int]] | None:
        """The simplest rule on one parent that fits every trial. A value not yet tried counts as activating."""
        with_it = [taken for names, taken in self._branches.items() if name in names]
        without = [taken for names, taken in self._branches.items() if name not in names]
        if not with_it or not without:
            return None
        rules = []
        for parent in earlier:
            values = _values(self._variables[parent])
            if not values or not all(parent in taken for taken in with_it):
                continue
            on = set().union(*(taken[parent] for taken in with_it))
            off = set().union(*(taken.get(parent, ()) for taken in without))
            if not on & off and (active := [value for value in values if value not in off]):
                rules.append((len(on) + len(off), {parent: active}))
        return min(rules, key=lambda rule: rule[0])[1] if rules else None


def _values(variable: Numeric | Categorical) -> range:
    """The values of a variable that may be a parent; none for any other."""
    if isinstance(variable, Categorical):
        return range(len(variable.choices))
    if isinstance(variable, Integer) and variable._count() <= _MOST_PARENT_VALUES:
        return range(int(variable.low), int(variable.high) + 1, variable.step)
    return range(0)


def _hull(old: Numeric | Categorical, new: Numeric | Categorical) -> Numeric | Categorical:
    """A variable that has the values of both. Optuna lets only the bounds and the step of a parameter change."""
    if old == new or isinstance(old, Categorical) or isinstance(new, Categorical):
        return new
    kind = Integer if isinstance(old, Integer) and isinstance(new, Integer) else Real
    return kind(min(old.low, new.low), max(old.high, new.high), log=old.log and new.log)
