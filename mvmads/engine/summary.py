"""Putting the state of a run into a `Result`."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from mvmads.engine.run import Run
from mvmads.engine.stopping import is_outage, last_failures
from mvmads.results.evaluation import Evaluation
from mvmads.results.findings import Findings
from mvmads.results.front import Front, balanced
from mvmads.results.goal import worst
from mvmads.results.measurements import Measurements
from mvmads.results.reading import estimated_measurements
from mvmads.results.result import Result, Stop

_REASONS = {
    Stop.RUNNING: "The run has not ended.",
    Stop.CONVERGED: "Converged: no poll point and no neighbor is better on the finest mesh.",
    Stop.EXHAUSTED: "The space is exhausted: every design has been evaluated.",
    Stop.MAX_EVALS: "Reached max_evals.",
    Stop.MAX_TIME: "Reached max_time.",
    Stop.TARGET: "Reached the target.",
    Stop.CALLBACK: "Stopped by the callback.",
    Stop.UNBOUNDED: "The objective seems to be unbounded below.",
    Stop.NO_START: "Found no design to start from.",
    Stop.STALLED: "Ran out of patience: the latest evaluations brought no gain.",
    Stop.FAILING: "Evaluations kept failing, so nothing is known about convergence.",
    Stop.INTERRUPTED: "Interrupted.",
    Stop.ERROR: "Stopped by an error.",
    Stop.PROBED: "Probed how far each number of the best design may move.",
}


class Recommendation(NamedTuple):
    """The answer of a run, with estimates in place of its raw values, and a `note` on where they come from.

    `answers` are the best design or the front or, if no design is feasible, the closest alone. The `chosen` one
    is by default the most balanced.
    """

    answers: list[Evaluation]
    note: str
    chosen: Evaluation | None = None
    findings: Findings | None = None


Recommender: TypeAlias = Callable[[Run, Sequence[Evaluation], Evaluation], Recommendation]
"""Picks the answer where the best evaluation is not it. It gets the uncommitted evaluations, and that best one."""


def result_of(
    run: Run, front: Front, stop: Stop, uncommitted: Sequence[Evaluation], recommender: Recommender | None
) -> Result:
    """The result so far, including the answers to a batch that is not complete."""
    closest = run.cache.best
    for evaluation in uncommitted:
        closest = evaluation if run.cache.is_better(evaluation, closest) else closest
    members = [closest] if closest else []
    if recommendation := recommender(run, uncommitted, closest) if recommender and closest else None:
        closest = (members := list(map(_in_step, recommendation.answers)))[0]
    elif closest and closest.feasible and len(run.settings.goals) > 1:
        front = front.copy() if uncommitted else front
        for evaluation in uncommitted:
            if evaluation.feasible:
                front.add(evaluation)
        members = list(front)
    members = [each for each in members if each.feasible]
    best = balanced(members) if members else None
    if best and recommendation and recommendation.chosen:
        best = _in_step(recommendation.chosen)
    robustness = run.settings.robustness
    findings = (recommendation and recommendation.findings) or Findings(robustness) if robustness else None
    history = [*run.cache.history, *uncommitted]
    message = _REASONS[stop]
    if stop is Stop.UNBOUNDED and run.settings.goals[0].maximize:
        message = message.replace("below", "above")
    if history and not closest:
        message += f" Every evaluation failed. The first cause: {history[0].error}"
    elif closest and not best:
        message += " No feasible design was found."
    elif not closest and stop is Stop.NO_START and run.settings.feasible:
        message += " `feasible` rejected every design that was tried: give an x0 that it accepts."
    if closest and history and (stop is Stop.FAILING or is_outage(history)):
        message += f" The last {last_failures(history):,} evaluations failed. The last cause: {history[-1].error}"
    if not recommendation and (earlier := sum(each.id < 0 for each in members)):
        which = f"{earlier:,} of the front's {len(members):,} designs come" if members[1:] else "The answer comes"
        message += f" {which} from earlier data (known=), which this run never evaluated."
    if recommendation and recommendation.note:
        message += f" {recommendation.note}"
    return Result(
        x=best.x if best else None,
        fun=best.fun if best else worst(run.settings.goals),
        constraints=best.constraints if best else (),
        standard_error=best.standard_error if best else None,
        pass_rate=findings.pass_rate if findings else None,
        pass_rate_error=findings.pass_rate_error if findings else None,
        success=best is not None,
        best=best,
        least_infeasible=None if best else closest,
        stop=stop,
        message=message,
        nfev=len(history),
        nit=run.iteration,
        skipped_neighbors=run.neighborhood.skipped.total(),
        history=sorted(history, key=lambda each: each.id) if run.settings.asynchronous else history,
        space=run.space,
        seed=run.settings.seed,
        goals=run.settings.goals,
        limits=run.settings.limits,
        front=members,
        _known=tuple(run.cache.known),
        _guides=(len(run.settings.hints), sum(map(len, run.settings.related))),
        _findings=findings,
        _plugins=run.plugins.objects,
    )


def _in_step(estimate: Evaluation) -> Evaluation:
    """With measurements that agree with its estimated values."""
    if not estimate.measurements:
        return estimate
    return replace(estimate, measurements=Measurements(estimated_measurements(estimate)))
