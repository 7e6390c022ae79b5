"""What the engine starts from, when the estimates or the margins have changed under it."""

import math
from collections.abc import Collection
from dataclasses import replace

import numpy as np

from mvmads.engine.candidate import Candidate
from mvmads.engine.settings import Settings
from mvmads.engine.violation import Violation
from mvmads.robust.designs import DesignSearch
from mvmads.robust.forecast import Forecaster
from mvmads.robust.response import Neighbors
from mvmads.robust.screening import Rigor, Screening, Standard
from mvmads.robust.simulations import Nominal, Simulations, merged
from mvmads.space import Point
from mvmads.surrogate.selection import selected

_KEPT = 90  # designs
_RETRIED = 3  # of those that are in doubt again


def inner_settings(simulations: Simulations, violation: Violation, restarts: int) -> Settings:
    """Simulations of no present scenario guide the engine, which starts at their best design."""
    settings, strays = simulations.settings, merged(simulations.strays, simulations.settings)
    starts = [each._point for each in sorted(strays, key=violation.rank)[:1] if not each.error]
    inner = replace(
        settings,
        robustness=None,
        seed=settings.seed + restarts,
        starts=(*settings.starts, *starts),
        asynchronous=settings.asynchronous or settings.batch_size > 1,
        batch_size=math.ceil(settings.batch_size / (len(simulations) if settings.noisy else 1)),
        hints=merged(settings.hints, settings),
        related=tuple(merged(each, settings) for each in (*settings.related, strays) if each),
    )
    ends_itself = settings.noisy and not simulations.robustness.tolerances
    return inner if ends_itself else replace(inner, target=None, patience=None)


def thinned(neighbors: Neighbors, violation: Violation, center: Point, kept: Collection[Nominal]) -> list[Nominal]:
    """The designs to estimate anew, which takes time. The engine is told of the others when it asks for them."""
    simulations = neighbors.simulations
    if len(designs := [each for each in simulations.designs.values() if each.samples]) <= _KEPT:
        return designs
    features, here = neighbors.features([each.point for each in designs]), neighbors.features([center])
    merits = [max(violation.rank(each[0].evaluation) for each in design.samples.values()) for design in designs]
    by_merit = np.array(sorted(range(len(designs)), key=merits.__getitem__))
    places = {*selected(features, here, by_merit, _KEPT * 2 // 3, everywhere=True, thin=True).tolist()}
    places.update(np.argsort(neighbors.distances(features, center), kind="stable")[: _KEPT // 3].tolist())
    return [each for place, each in enumerate(designs) if place in places or each.units or each in kept]


def inform(
    engine: DesignSearch, forecaster: Forecaster, standard: Standard, designs: list[Nominal], center: Point
) -> None:
    """Give the engine the `designs` that are settled. It begins by asking for the best of the others."""
    simulations, run = forecaster.simulations, engine.run
    is_noisy = simulations.settings.noisy
    lacking = set() if is_noisy else {each for each in designs if each not in simulations.complete}
    response, found = forecaster.fit(center) if lacking and len(simulations) > 1 else None, []
    for design in designs:
        for number in range(simulations.replications(design) if is_noisy else 1):
            first = next(iter(design.replication(number).values())).evaluation
            candidate = Candidate(design.point, first.step, move=first.move)
            screening = Screening(simulations, forecaster, candidate, standard, number, response)
            found.append((screening, screening.evaluation()))
    found.sort(key=lambda pair: pair[1].id)
    engine.give(evaluation for each, evaluation in found if each.design not in lacking)
    doubtful = []
    for each, evaluation in sorted(found, key=lambda pair: run.cache.violation.rank(pair[1])):
        if each.design in lacking:
            # Those at the center's own labels need no proof, and show the engine how fine its mesh has become.
            is_nearby = standard.rigor is Rigor.PROVEN and each.design.point.discrete == center.discrete
            if each.is_settled or (is_nearby and engine.has_lost(evaluation)):
                engine.give([evaluation])
            else:
                doubtful.append(each.design.point)
    doubtful = doubtful if len(run.settings.goals) > 1 else doubtful[:_RETRIED]
    run.settings = replace(run.settings, starts=(*doubtful, *run.settings.starts))
