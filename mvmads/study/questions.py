"""Checking the goals and the limits of a run against its journal, and against what its objective measures."""

import difflib
import re
import warnings
from collections import Counter
from collections.abc import Collection
from pathlib import Path

from mvmads.engine.settings import Settings
from mvmads.errors import JournalError, MvmadsWarning, UsageError, not_one_of, show
from mvmads.journal.contents import Contents
from mvmads.journal.robustness import described_scenarios
from mvmads.results.evaluation import Evaluation
from mvmads.results.judging import NAMELESS, changes, conflict, has_names, is_blind_reversal
from mvmads.results.limit import needed
from mvmads.results.outcome import NO_VALUE, items_of
from mvmads.results.robustness import Robustness

_PATIENCE = 5  # evaluations that lack a name which none has had, before a warning


def check_journal(path: Path, contents: Contents, settings: Settings) -> None:
    """Say what has changed since the journal's last start, or refuse it if its values cannot be judged again."""
    check_robustness(path, contents, settings.robustness)
    old, new = (contents.goals, contents.limits), (settings.goals, settings.limits)
    if old == new:
        return
    rows = [each for each, _ in contents.evaluations.values()]
    cause = None
    for recorded in dict.fromkeys([old, *((each._goals, each._limits) for each in rows)]):
        cause = cause or conflict(*recorded, *new, has_names=recorded != old or has_names(rows))
    if is_blind_reversal(old[0], new[0]):
        cause = "went the other way, and a goal with no name may have changed its sign too"
    if cause:
        raise JournalError(
            f"the journal {path} has other goals or limits: it {cause}. Use a new journal, or restore them."
            f"\n  recorded goals: {[*old[0], *old[1]]}\n  these goals:    {[*new[0], *new[1]]}"
        )
    if rows and (lines := changes(*old, *new)):
        message = f"the goals or limits have changed, so the {len(rows):,} evaluations in {path} are judged again:"
        warnings.warn("\n  ".join([message, *lines]), MvmadsWarning, stacklevel=2)


def check_robustness(path: Path, contents: Contents, robustness: Robustness | None) -> None:
    """Scenarios may come and go, and tolerances may change. But a name must keep its meaning."""
    used = {each.scenario for each, _ in contents.evaluations.values()}
    if robustness is None:
        if used - {None} or any(each._unit is not None for each, _ in contents.evaluations.values()):
            raise JournalError(
                f"the journal {path} is of a run with scenarios or tolerances, so no single value in it judges a "
                "design. Resume it with robustness=, or use a new journal"
            )
        return
    scenarios = described_scenarios(robustness)
    for name in sorted(scenarios.keys() & contents.scenarios.keys() & used):
        if scenarios[name] != contents.scenarios[name]:
            raise JournalError(
                f"the scenario {name!r} has other inputs in the journal {path}, so its values would be stale. Give the "
                f"changed one a new name.\n  recorded: {contents.scenarios[name]}\n  now:      {scenarios[name]}"
            )
    for id, (trial, _) in contents.asked.items():
        own = trial.candidate.case.scenario
        if own not in robustness._names or scenarios.get(own or "") != contents.scenarios.get(own or ""):
            raise JournalError(
                f"trial {id} is pending in the journal {path}, and its scenario is gone or has changed. Let it end "
                "with the scenarios as they were"
            )


class NameCheck:
    """Tells a name that is wrong from a measurement that one design lacks, which only fails that evaluation.

    It also notices a constraint that the objective has gained since the `earlier` evaluations of its journal.
    """

    def __init__(self, earlier: Collection[Evaluation] = ()) -> None:
        self._seen = {name for each in earlier for name in each._values}
        self._misses = Counter[str]()
        self._shapes = {(each._point.shape, each.scenario) for each in earlier if not each.error}
        self._constraints = {name for each in earlier for name in _own_constraints(each)}

    def __call__(self, evaluation: Evaluation) -> None:
        values = evaluation._values
        for name in evaluation._missing:
            if name in values or name in self._seen:
                continue
            if (evaluation.error or "").startswith(NO_VALUE) and _is_mistake(name, evaluation):
                wanted = needed(evaluation._goals, evaluation._limits, values)
                raise UsageError(
                    f"the objective returned values for {show(list(values))}, but the run needs {show(wanted)}. Return "
                    f"every measurement by name, as nan if it failed. {name!r} is {not_one_of(name, values)}"
                )
            self._misses[name] += 1
            if self._misses[name] == _PATIENCE:
                message = f"no evaluation has measured {name!r} so far, so all have failed: {evaluation.error}"
                warnings.warn(message, MvmadsWarning, stacklevel=2)
        self._seen.update(values)
        if not evaluation.error and (evaluation._point.shape, evaluation.scenario) in self._shapes:
            self._shapes = set()
            if added := sorted(_own_constraints(evaluation) - self._constraints):
                message = (
                    f"the objective now returns the constraints {show(added)}, which no evaluation in the journal has. "
                    "Those count as feasible without them. If they apply, use a new journal, with this one as related="
                )
                warnings.warn(message, MvmadsWarning, stacklevel=2)


def _own_constraints(evaluation: Evaluation) -> set[str]:
    kinds = (*(evaluation._own or (evaluation.constraints, evaluation.hard_constraints)), evaluation.equalities)
    return {str(name) for kind in kinds for name, _ in items_of(kind)}


def _is_mistake(name: str, evaluation: Evaluation) -> bool:
    """Whether another name looks like it, no needed name was returned, or only goals are named."""
    values = evaluation._values
    wanted, stem = needed(evaluation._goals, evaluation._limits, values), re.sub(r"\d", "", name)
    spare = [each.lower() for each in values if each not in wanted and re.sub(r"\d", "", each) != stem]
    is_misspelt = bool(difflib.get_close_matches(name.lower(), spare, n=1, cutoff=0.75))
    is_foreign = values.keys() == {NAMELESS} or values.keys().isdisjoint(wanted)
    return is_misspelt or is_foreign or not evaluation._limits
