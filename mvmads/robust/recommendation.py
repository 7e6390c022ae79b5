"""The answer of a robust run, from its simulations alone, so that a journal gives the same one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from mvmads.engine.run import Run
from mvmads.engine.summary import Recommendation
from mvmads.results.evaluation import Evaluation
from mvmads.results.findings import Decider, Findings
from mvmads.results.front import Front, balanced
from mvmads.results.goal import value_of
from mvmads.results.measurements import Measurements
from mvmads.results.outcome import items_of
from mvmads.results.reading import readings
from mvmads.robust.outputs import BELOW, GOAL, HARD, SOFT, outputs_of, together, with_outputs
from mvmads.robust.simulations import Nominal, Simulations, merged
from mvmads.robust.tolerances import Tolerances
from mvmads.robust.yields import Unit, Yield, fresh_units, losses
from mvmads.search.surrogate_problem import PartsOf

_FEWEST = 8  # units whose mean is a better value of a goal than the nominal design's


class Recommender:
    """Reads each simulation once."""

    def __init__(self, parts_of: PartsOf) -> None:
        self._parts_of = parts_of
        self._last: tuple[int, Recommendation] | None = None

    @np.errstate(all="ignore")
    def __call__(self, run: Run, uncommitted: Sequence[Evaluation], best: Evaluation) -> Recommendation:
        evaluations = [*run.cache.records, *uncommitted]
        if self._last is None or self._last[0] != len(evaluations):
            simulations = Simulations(run.settings)
            simulations.extend(evaluations)
            self._last = len(evaluations), self._recommended(run, simulations, evaluations, best)
        return self._last[1]

    def _recommended(
        self, run: Run, simulations: Simulations, evaluations: list[Evaluation], best: Evaluation
    ) -> Recommendation:
        robustness = simulations.robustness
        if not simulations.complete:
            rows = [each for each in merged(evaluations, run.settings) if not each.error] or [best]
            closest = replace(min(rows, key=run.cache.violation.rank), feasible=False)
            return Recommendation([closest], f"No design has a value in each of the {len(simulations):,} scenarios.")
        tolerances = Tolerances(robustness, run.space) if robustness.tolerances else None
        if tolerances and (fresh := fresh_units(simulations, evaluations, tolerances)):
            return _by_units(simulations, fresh)
        answers, note = self._under_noise(run, simulations) if run.settings.noisy else (_exact(run, simulations), "")
        if tolerances:
            answers = _last_studied(simulations) or answers
            note = (
                "Its yield is unknown, and may be far below min_yield: the run has not simulated fresh units of it. "
                "Go on with a larger budget."
            )
        elif len(simulations) > 1 and answers[0].feasible:
            subject = "Each design of the front" if answers[1:] else "It"
            note = f"{subject} was simulated in all {len(simulations):,} scenarios. {note}".rstrip()
        deciders = _deciders(simulations, simulations.of(balanced(answers)._point))
        return Recommendation(answers, note, findings=Findings(robustness, deciders))

    def _under_noise(self, run: Run, simulations: Simulations) -> tuple[list[Evaluation], str]:
        """The ordinary recommendation under noise, with each replication as one evaluation."""
        parts = self._parts_of(settings := replace(run.settings, robustness=None))
        inner, found = Run(settings, run.plugins, parts.barrier), []
        for design in simulations.designs.values():
            for number in range(simulations.replications(design)):
                if not design.failure(number):
                    found.append(simulations.reduced(design, simulations.table(design, number), number))
        found.sort(key=lambda each: each.id)
        for place, each in enumerate(found):
            inner.cache.add(replace(each, id=place))
        assert parts.recommender is not None
        assert inner.cache.best is not None
        recommendation, answers = parts.recommender(inner, (), inner.cache.best), []
        for each in recommendation.answers:
            whole = _presented(simulations, simulations.of(each._point), together(outputs_of(each)))
            answers.append(replace(whole, feasible=each.feasible, standard_error=each.standard_error))
        return answers, recommendation.note


def _exact(run: Run, simulations: Simulations) -> list[Evaluation]:
    found = [simulations.reduced(*each) for each in simulations.complete.items()]
    front = list(Front(each for each in found if each.feasible)) if len(run.settings.goals) > 1 else []
    return [
        _presented(simulations, simulations.of(each._point))
        for each in front or [min(found, key=run.cache.violation.rank)]
    ]


def _last_studied(simulations: Simulations) -> list[Evaluation]:
    """The best nominal design sits on its limits. The last whose units were simulated has had margins."""
    designs = sorted(simulations.units, key=lambda each: -each.units[-1].evaluation.id)
    found = (_presented(simulations, each) for each in designs if each in simulations.complete)
    return [each for each in found if each.feasible][:1]


def _by_units(simulations: Simulations, fresh: list[tuple[Nominal, list[Unit]]]) -> Recommendation:
    robustness, (design, units) = simulations.robustness, fresh[0]
    chosen, *others = (_as_built(simulations, *each) for each in fresh)
    measured = Yield.of(units)
    findings = Findings(robustness, _deciders(simulations, design), losses(units), len(units), *measured[:2])
    shown = f"{measured.rate:.1%} ± {measured.error:.1%} in {measured.units:,} fresh units"
    if measured.refutes(robustness.min_yield):
        note = f"The yield of the closest is {shown}, which is below the min_yield of {findings.wanted}."
    elif measured.rate - 2 * measured.error >= robustness.min_yield:
        note = f"Its yield is {shown}, which shows that it is above the min_yield of {findings.wanted}."
    else:
        least = max(measured.rate - 2 * measured.error, 0)
        note = (
            f"Its yield is {shown}. That agrees with the min_yield of {findings.wanted}, but does not show it: so few "
            f"units only show a yield above {least:.0%}."
        )
    if not chosen.feasible:
        return Recommendation([chosen], note, findings=findings)
    front = list(Front(each for each in (chosen, *others) if each.feasible))
    front = front if any(each is chosen for each in front) else sorted([*front, chosen], key=lambda each: each._losses)
    return Recommendation(front, note, chosen, findings)


def _as_built(simulations: Simulations, design: Nominal, units: list[Unit]) -> Evaluation:
    """The nominal design, with the mean of each goal over its units."""
    nominal, goals = _presented(simulations, design), simulations.settings.goals
    holds = nominal.feasible or simulations.settings.noisy
    nominal = replace(nominal, feasible=holds and not Yield.of(units).refutes(simulations.robustness.min_yield))
    ran = np.array([[each._losses for each in unit] for unit in units if not any(each.error for each in unit)])
    if len(ran) < _FEWEST:
        return nominal
    means, errors = [], []
    for goal, values, exact in zip(goals, ran.transpose(2, 0, 1), nominal._losses, strict=True):
        column = values[:, values.mean(axis=0).argmax()] if goal.worst_case else values.mean(axis=1)
        means.append(float(column.mean()) if np.ptp(column) else exact)
        errors.append(float(column.std(ddof=1)) / math.sqrt(len(column)) if np.ptp(column) else 0.0)
    error = None if not any(errors) else tuple(errors) if len(goals) > 1 else errors[0]
    return replace(nominal, fun=value_of(means, goals), standard_error=error, _losses=tuple(means), _loss=means[0])


def _presented(simulations: Simulations, design: Nominal, outputs: Any = None) -> Evaluation:
    """A limited measurement is at its worst and any other at its mean. `info` is from the nearest to a limit."""
    table = simulations.means(design)
    rows = [
        next(each for each in reversed(design.samples[at]) if each.outputs).evaluation
        for at in range(len(table.values))
    ]
    template = max(rows, key=lambda each: max([*outputs_of(each).values()][len(each._losses) :], default=each._loss))
    whole = with_outputs(template, outputs or table.reduced(simulations.settings.goals))
    names = dict.fromkeys(name for each in rows for name in each.measurements)
    columns = {name: [each.measurements[name] for each in rows if name in each.measurements] for name in names}
    values = {name: each[0] if min(each) == max(each) else float(np.mean(each)) for name, each in columns.items()}
    limited = sorted((each for row in rows for each in readings(row) if each.keys), key=lambda each: -each.margin)
    values |= {each.name: each.value for each in limited if each.name in values}
    own = template._own and tuple(_own(whole, kind, rows, place) for place, kind in enumerate((SOFT, HARD)))
    return replace(
        whole,
        id=max(each.id for each in rows),
        by_scenario={each.scenario: each for each in rows if each.scenario},
        measurements=Measurements(values),
        _own=own,
    )


def _own(whole: Evaluation, kind: str, rows: list[Evaluation], place: int) -> Any:
    """Those of its constraints that do not stand for a limit."""
    names = {str(name) for each in rows if each._own for name, _ in items_of(each._own[place])}
    return {str(name): value for name, value in items_of(getattr(whole, kind)) if str(name) in names} or ()


def _deciders(simulations: Simulations, design: Nominal) -> tuple[Decider, ...]:
    if len(simulations) == 1:
        return ()
    table, goals, found = simulations.means(design), simulations.settings.goals, []
    for (kind, name), column in zip(table.keys, table.values.T, strict=True):
        worst = int(np.nanargmax(column))
        scenario = None if np.allclose(column, column[worst], rtol=1e-12, atol=1e-14) else simulations.names[worst]
        if kind != GOAL:
            found.append(Decider(name + " (below)" * (kind == BELOW), scenario, float(column[worst])))
        elif (goal := next(each for each in goals if each.name == name)).worst_case:
            found.append(Decider(name, scenario, goal._signed(float(column[worst])), is_goal=True))
    return tuple(found)
