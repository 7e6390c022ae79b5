"""The answer of a noisy run, from its evaluations alone, so that a journal gives the same one."""

import math
from collections import Counter
from collections.abc import Hashable, Sequence
from dataclasses import replace
from itertools import dropwhile, takewhile
from operator import attrgetter
from statistics import NormalDist, fmean, stdev

import numpy as np

from mvmads.engine.run import Run
from mvmads.engine.summary import Verdict
from mvmads.engine.threads import single_threaded
from mvmads.engine.violation import _keyed
from mvmads.noise.budget import CONFIRM
from mvmads.noise.estimates import Estimates
from mvmads.noise.plan import MARGIN
from mvmads.noise.sites import VALUE, Site, deviation, noisy_outputs, sites_of
from mvmads.results.evaluation import Evaluation
from mvmads.results.outcome import Constraints
from mvmads.space import Space

CONFIDENCE = 0.95  # with which each constraint holds in the mean
_SURE = NormalDist().inv_cdf(CONFIDENCE)
_id = attrgetter("id")
_STALE = 1.6  # repeats no longer give the answer once the run has grown by this factor


class Judge:
    """Gives the `Verdict` on a run, and remembers the last, since it may take a fit."""

    def __init__(self) -> None:
        self._last: tuple[int, Verdict] | None = None

    def __call__(self, run: Run, uncommitted: Sequence[Evaluation], best: Evaluation) -> Verdict:
        evaluations = sorted([*run.cache.records, *uncommitted], key=_id)
        if self._last is None or self._last[0] != len(evaluations):
            with single_threaded(), np.errstate(all="ignore"):
                self._last = len(evaluations), _verdict(run, evaluations, best)
        return self._last[1]


def confirming(space: Space, evaluations: Sequence[Evaluation]) -> list[Evaluation]:
    """The last unbroken series of repeats of an answer, without failures and designs that were made differently."""
    latest_first = dropwhile(lambda each: each.step != CONFIRM, sorted(evaluations, key=_id, reverse=True))
    series = [each for each in takewhile(lambda each: each.step == CONFIRM, latest_first) if not each.error][::-1]
    usual = [key for key, _ in Counter(space._key(each._point) for each in series).most_common(1)]
    return [each for each in series if space._key(each._point) in usual]


def _verdict(run: Run, evaluations: list[Evaluation], best: Evaluation) -> Verdict:
    sites = sites_of(run.space, evaluations)
    noisy = noisy_outputs(sites)
    if not math.isfinite(best._loss):
        return Verdict(best, math.inf, "")
    if not noisy:
        if any(site.count > 1 for site in sites):
            return Verdict(best, 0.0, "Repeats showed no noise.")
        return Verdict(best, math.inf, "No design has been repeated, so the size of the noise is unknown.")
    repeats = _recent(run.space, evaluations)
    if repeats and noisy == [VALUE] and repeats[-1].feasible:
        return _measured(run, repeats, sites, {})
    estimates = Estimates(sites, {})
    places = {run.space._key(site.point): place for place, site in enumerate(estimates.sites)}
    place = places.get(run.space._key(repeats[-1]._point)) if repeats else None
    if place is not None and not estimates.excess(place, _SURE):
        verdict = _measured(run, repeats, sites, estimates.limits_at(place))
    else:
        verdict = _modeled(run, estimates)
    if noisy == [VALUE]:
        return verdict
    ending = "Each constraint holds" if verdict.best.feasible else "No design keeps each constraint"
    return verdict._replace(note=f"{verdict.note} {ending} in the mean with {CONFIDENCE:.0%} confidence.")


def _recent(space: Space, evaluations: list[Evaluation]) -> list[Evaluation]:
    """The last series of repeats that is long enough for a standard error, unless the search has long gone on."""
    fewest, latest = max(min(math.sqrt(max(evaluations[-1].id, 0)) / 2, 8), 2), evaluations[-1].id
    while (repeats := confirming(space, evaluations)) and latest <= _STALE * repeats[-1].id:
        if len(repeats) >= fewest:
            return repeats
        evaluations = [each for each in evaluations if each.id < repeats[0].id]
    return []


def _measured(
    run: Run, repeats: list[Evaluation], sites: list[Site], limits: dict[Hashable, tuple[float, float]]
) -> Verdict:
    """The design was chosen before these values were drawn, so their mean is unbiased."""
    values, count = [each._loss for each in repeats], len(repeats)
    # Values such as counts may all be equal by chance, so the noise elsewhere counts as one more sample.
    spread = stdev(values) or deviation(sites) / math.sqrt(count)
    best = _with_estimates(run, repeats[-1], fmean(values), limits, is_feasible=True)
    note = f"The value is the mean of {count:,} fresh repeats of the design."
    return Verdict(best, _widening(count - 1) * spread / math.sqrt(count), note)


def _modeled(run: Run, estimates: Estimates) -> Verdict:
    place = estimates.best(MARGIN)
    place = estimates.best(_SURE) if estimates.excess(place, MARGIN) else place
    last, is_feasible = estimates.sites[place].last, not estimates.excess(place, _SURE)
    assert last is not None
    best = _with_estimates(
        run, last, float(estimates.means[place]), estimates.limits_at(place), is_feasible=is_feasible
    )
    note = "The value is a regression's estimate, which no fresh repeats have confirmed."
    samples = sum(site.count for site in estimates.sites)
    freedom = max(samples - len(estimates.sites), samples // 4, 1)
    return Verdict(best, _widening(freedom) * float(estimates.errors[place]), note)


def _widening(freedom: int) -> float:
    """By Student's t, so that two standard errors cover the truth as often as they would with a known variance."""
    from scipy.special import stdtrit

    return float(stdtrit(freedom, NormalDist().cdf(2))) / 2


def _with_estimates(
    run: Run, last: Evaluation, loss: float, limits: dict[Hashable, tuple[float, float]], *, is_feasible: bool
) -> Evaluation:
    def estimated(given: Constraints, kind: str, shift: float = 0.0) -> Constraints:
        values = [limits[key][0] + shift if key in limits else value for key, value in _keyed(given, kind)]
        if isinstance(given, dict):
            return given | dict(zip(sorted(given), values, strict=True))
        return tuple(values)

    return replace(
        last,
        fun=run.settings.goals[0]._signed(loss),
        constraints=estimated(last.constraints, "soft"),
        hard_constraints=estimated(last.hard_constraints, "hard"),
        equalities=estimated(last.equalities, "equal", last._tolerance),
        feasible=is_feasible,
        _losses=(loss,),
        _loss=loss,
    )
