"""The answer of a noisy run, from its evaluations alone, so that a journal gives the same one."""

import math
from collections.abc import Sequence
from dataclasses import replace
from operator import attrgetter
from statistics import NormalDist

import numpy as np
from scipy.special import stdtrit

from mvmads.engine.run import Run
from mvmads.engine.summary import Recommendation
from mvmads.engine.threads import single_threaded
from mvmads.results.evaluation import Evaluation
from mvmads.results.front import Front
from mvmads.search.repeats import confirming
from mvmads.surrogate.dataset import Dataset
from mvmads.surrogate.estimates import MARGIN, MOST_ROWS, Estimates
from mvmads.surrogate.surrogate import Surrogate, deviations, is_binary, spread

CONFIDENCE = 0.95  # with which each constraint holds in the mean
_SURE = NormalDist().inv_cdf(CONFIDENCE)
_STALE = 1.6  # repeats no longer give the answer once the run has grown by this factor


class Recommender:
    """Remembers its last recommendation, since that may take a fit."""

    def __init__(self) -> None:
        self._last: tuple[int, Recommendation] | None = None

    def __call__(self, run: Run, uncommitted: Sequence[Evaluation], best: Evaluation) -> Recommendation:
        evaluations = sorted([*run.cache.records, *uncommitted], key=attrgetter("id"))
        if self._last is None or self._last[0] != len(evaluations):
            with single_threaded(), np.errstate(all="ignore"):
                self._last = len(evaluations), _recommended(run, evaluations, best)
        return self._last[1]


def _recommended(run: Run, evaluations: list[Evaluation], best: Evaluation) -> Recommendation:
    goals, like = run.settings.goals, next(each for each in reversed(evaluations) if not each.error)
    surrogate = Surrogate(Dataset().read(evaluations, run.cache.violation), noisy=True)
    outputs = surrogate.outputs(np.arange(len(surrogate.dataset.evaluations)), like)[1]
    noise, repeats = deviations(outputs), _recent(evaluations)
    if not math.isfinite(best._loss):
        return _as_measured(run, evaluations, best, math.inf, "")
    if not any(noise):
        if np.bincount(outputs.owners[~outputs.failed]).max(initial=0) > 1:
            return _as_measured(run, evaluations, best, 0.0, "Repeats showed no noise.")
        note = "No design has been repeated, so the size of the noise is unknown."
        return _as_measured(run, evaluations, best, math.inf, note)
    first, has_noisy_limits = outputs.values[~outputs.failed, 0], any(noise[len(goals) :])
    if repeats and len(goals) == 1 and not has_noisy_limits and repeats[-1].feasible:
        return _repeated(run, repeats[-1], repeats, noise[0], first)
    if (fit := surrogate.fit(like, most_rows=MOST_ROWS)) is None:
        return _as_measured(run, evaluations, best, math.inf, "The values are single samples.")
    estimates = Estimates(surrogate, fit, like, goals)
    place = estimates.place(repeats[-1]._point) if repeats and len(goals) == 1 else None
    if place is not None and not estimates.excess(_SURE)[place]:
        found = _repeated(run, estimates.at(place, _SURE), repeats, noise[0], first)
    else:
        found = _estimated(estimates, len(goals))
    ending = "Each constraint holds" if found.answers[0].feasible else "No design keeps each constraint"
    return found._replace(
        note=found.note + f" {ending} in the mean with {CONFIDENCE:.0%} confidence." * has_noisy_limits
    )


def _recent(evaluations: list[Evaluation]) -> list[Evaluation]:
    """The last series of repeats that is long enough for a standard error, unless the search has long gone on."""
    fewest, latest = max(min(math.sqrt(max(evaluations[-1].id, 0)) / 2, 8), 2), evaluations[-1].id
    while (repeats := confirming(evaluations)) and latest <= _STALE * repeats[-1].id:
        if len(repeats) >= fewest:
            return repeats
        evaluations = [each for each in evaluations if each.id < repeats[0].id]
    return []


def _as_measured(run: Run, evaluations: list[Evaluation], best: Evaluation, error: float, note: str) -> Recommendation:
    if (goals := len(run.settings.goals)) == 1:
        return Recommendation([replace(best, standard_error=error)], note)
    front = list(Front(each for each in evaluations if each.feasible)) or [best]
    return Recommendation([replace(each, standard_error=(error,) * goals) for each in front], note)


def _repeated(
    run: Run, answer: Evaluation, repeats: list[Evaluation], deviation: float, samples: np.ndarray
) -> Recommendation:
    """The design was chosen before these values were drawn, so their mean is unbiased."""
    values, count = [each._loss for each in repeats], len(repeats)
    loss = math.fsum(value / count for value in values)
    if is_binary(samples) and deviation:  # two more passes and two more failures (Agresti and Coull)
        ends = [samples.min(), samples.max() if np.ptp(samples) else samples.min() + 1]
        error = spread(values + 2 * ends) / math.sqrt(count + 4)
    else:  # values such as counts may all be equal by chance, so the noise elsewhere counts as one more sample
        error = _widening(count - 1) * (spread(values) or deviation / math.sqrt(count)) / math.sqrt(count)
    answer = replace(answer, fun=run.settings.goals[0]._signed(loss), standard_error=error, _losses=(loss,), _loss=loss)
    return Recommendation([answer], f"The value is the mean of {count:,} fresh repeats of the design.")


def _estimated(estimates: Estimates, goals: int) -> Recommendation:
    margin = _SURE if estimates.excess(MARGIN).all() else MARGIN
    samples, designs = int(estimates.counts.sum()), len(estimates.counts)
    estimates.errors[:, :goals] *= _widening(max(samples - designs, samples // 4, 1))
    answers = [estimates.at(estimates.best(margin), _SURE)]
    if goals == 1:
        return Recommendation(answers, "The value is a regression's estimate, which no fresh repeats have confirmed.")
    front = Front(estimates.at(place, _SURE) for place in np.flatnonzero(estimates.excess(margin) == 0).tolist())
    return Recommendation(list(front) or answers, "The values are a regression's estimates of the means.")


def _widening(freedom: int) -> float:
    """By Student's t, so that two standard errors cover the truth as often as they would with a known variance."""
    return float(stdtrit(freedom, NormalDist().cdf(2))) / 2
