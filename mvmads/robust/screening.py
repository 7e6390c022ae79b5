"""Which scenario to simulate next for a design, and when enough have been."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np
from scipy.special import ndtr

from mvmads.arrays import Floats
from mvmads.engine.candidate import Candidate
from mvmads.results.evaluation import Evaluation
from mvmads.robust.forecast import Forecast, Forecaster
from mvmads.robust.outputs import Table
from mvmads.robust.response import Response
from mvmads.robust.simulations import Simulations
from mvmads.space import Point

_SURE = 2.0  # standard deviations
_PRECISION = 0.5  # of the gain in a goal, to which its estimate must be known
_MOST_FOR_MEANS = 0.2  # of the scenarios, up to which that is worth another
_ROUGH = 0.5  # of a constraint's value, to which its estimate should be known
_MOST_FOR_MODELS = 3  # simulations of a design, up to which that is worth another
_OPENING = 8  # designs that are simulated in two unlike scenarios, at first


class Rigor(Enum):
    """What a design that has not lost is simulated in."""

    DOUBTFUL = auto()  # the scenarios that may reject it or decide a goal
    ALL = auto()
    PROVEN = auto()  # all, and it only loses by what has been simulated
    REGARDLESS = auto()  # all, even if it has lost


@dataclass
class Standard:
    """What a design is held against.

    Attributes
    ----------
    has_lost
        Whether an evaluation brings the search no gain.
    rival
        The one that it must beat, as far as there is one.
    shifted
        Adds the margins for tolerances to a design's table.
    """

    has_lost: Callable[[Evaluation], bool]
    rival: Callable[[Evaluation], Evaluation | None]
    shifted: Callable[[Point, Table], Table]
    rigor: Rigor = Rigor.DOUBTFUL


class Screening:
    """Simulates a design in the scenario that is likeliest to reject it, until it has lost or is beyond doubt.

    That is the exchange method of semi-infinite programming, with a model to choose the scenarios. Under noise, each
    replication has every scenario.
    """

    def __init__(
        self,
        simulations: Simulations,
        forecaster: Forecaster,
        candidate: Candidate,
        standard: Standard,
        number: int = 0,
        response: Response | None = None,
    ) -> None:
        self._simulations, self._forecaster, self._standard = simulations, forecaster, standard
        self.candidate, self.design, self._number = candidate, simulations.of(candidate.point), number
        self._response = response
        self._forecast: Forecast | None = None
        self._plan: tuple[tuple[int, bool], list[int], int] | None = None

    def wanted(self, *, spare: bool = False) -> list[int]:
        """The scenarios to start, the most telling first. Those that are `spare` are only worth an idle worker."""
        order, count = self._planned()
        design = self.design
        chosen = order[count:] if spare and count else order[:count]
        return [each for each in chosen if len(design.samples.get(each, ())) + design.running[each] <= self._number]

    @property
    def is_settled(self) -> bool:
        return not self._planned()[1]

    def evaluation(self) -> Evaluation:
        """What the engine is told, once a scenario has been simulated."""
        simulations, design, candidate = self._simulations, self.design, self.candidate
        failure = design.failure(self._number)
        found = simulations.failed(failure) if failure else simulations.reduced(design, self._table(), self._number)
        return replace(found, step=candidate.step, move=candidate.move)

    def _table(self) -> Table:
        simulations, design = self._simulations, self.design
        if simulations.replications(design) > self._number:
            table = simulations.table(design, self._number)
        elif forecast := self._forecasted():
            table = forecast.table()
        else:
            rows = design.replication()
            table = Table.of([rows.get(each, rows[min(rows)]).outputs for each in range(len(simulations))])
        return self._standard.shifted(design.point, table)

    def _forecasted(self) -> Forecast | None:
        if self._forecast is None and (response := self._response or self._forecaster.fit(self.design.point)):
            self._forecast = Forecast(response, self.design, self._simulations.varying)
        return self._forecast

    def _planned(self) -> tuple[list[int], int]:
        """The scenarios that it lacks, in order, and how many of them it needs."""
        own = self.design.replication(self._number)
        if self._plan is None or self._plan[0] != (state := (len(own), bool(self._simulations.complete))):
            state = len(own), bool(self._simulations.complete)
            self._plan = state, *self._ranked([each for each in range(len(self._simulations)) if each not in own])
        return self._plan[1:]

    @np.errstate(all="ignore")
    def _ranked(self, lacking: list[int]) -> tuple[list[int], int]:
        simulations, design, rigor = self._simulations, self.design, self._standard.rigor
        if simulations.settings.noisy or not lacking or len(simulations) == 1:
            return lacking, len(lacking)
        if design.failure():
            return [], 0
        rates = self._forecaster.failure_rates(design.point)
        if not self._forecasted():
            return sorted(lacking, key=lambda each: -rates[each]), len(lacking)
        table, is_new = self._table(), not design.samples
        risks, doubts = self._risks(table, lacking)
        scores = np.maximum(risks, rates[lacking]) + 1e-3 * doubts
        order = [lacking[place] for place in np.argsort(-scores, kind="stable")]
        if is_new:
            return order, 1
        if rigor is not Rigor.REGARDLESS and self._has_lost(table, lacking):
            return self._for_models(table, lacking) if rigor is Rigor.DOUBTFUL else ([], 0)
        if rigor is not Rigor.DOUBTFUL:
            return order, len(order)
        count = int(((risks > ndtr(-_SURE)) | (rates[lacking] > 0)).sum())
        is_cheap = len(design.samples) < max(_MOST_FOR_MODELS, _MOST_FOR_MEANS * len(simulations))
        if count or (is_cheap and self._is_vague(table)):
            return order, count or 1
        return self._for_models(table, lacking)

    def _for_models(self, table: Table, lacking: list[int]) -> tuple[list[int], int]:
        """The engine's models learn from losers too, so a constraint's worst value should be about right."""
        simulations, count, goals = self._simulations, len(self.design.samples), len(self._simulations.settings.goals)
        if count >= min(_MOST_FOR_MODELS, len(simulations) / 2):
            return [], 0
        worst = np.fmax.reduce(table.values, axis=0)
        excess = np.nan_to_num((table.values + _SURE * table.errors - worst) / np.abs(worst))[lacking, goals:]
        if simulations.contrasts < _OPENING:  # the response does not yet know how much scenarios differ
            own = np.array(list(self.design.samples))
            apart = np.nan_to_num(
                np.abs(table.values[lacking, None] - table.values[own]) / np.ptp(table.values, axis=0)
            )
            return [lacking[int(apart.sum(axis=2).min(axis=1).argmax())]], int(count < 2)
        if not excess.size or excess.max() < _ROUGH:
            return [], 0
        return [lacking[int(excess.max(axis=1).argmax())]], 1

    def _risks(self, table: Table, lacking: list[int]) -> tuple[Floats, Floats]:
        """For each scenario, the chance that it is worse than any so far where that matters, and how vague it is."""
        goals = self._simulations.settings.goals
        are_means, own = table.are_means(goals), list(self.design.samples)
        bars = np.fmax.reduce(table.values[own], axis=0, initial=-np.inf)
        bars[len(goals) :] = np.maximum(bars[len(goals) :], 0)
        values, errors = table.values[lacking], table.errors[lacking]
        if not own:
            bars = np.fmax(bars, np.fmax.reduce(values, axis=0))
        chances = np.where(errors > 0, ndtr((values - bars) / errors), values > bars)
        sizes = np.nan_to_num(errors / errors.max(axis=0))
        doubts = (
            sizes[:, are_means].sum(axis=1)
            + np.nan_to_num((values - bars) / errors)[:, ~are_means].max(axis=1, initial=-99).clip(-99, 0) / 99
        )
        return np.nan_to_num(chances[:, ~are_means]).max(axis=1, initial=0), doubts

    def _has_lost(self, table: Table, lacking: list[int]) -> bool:
        """Whether it would have, even with the best that can be expected of the other scenarios."""
        values = table.values - _SURE * table.errors
        if self._standard.rigor is Rigor.PROVEN:
            values[np.ix_(lacking, [key in self._simulations.varying for key in table.keys])] = -np.inf
        return self._standard.has_lost(self._simulations.reduced(self.design, table._replace(values=values)))

    def _is_vague(self, table: Table) -> bool:
        """Whether a mean is too uncertain to compare with the rival's."""
        goals, estimate = self._simulations.settings.goals, self._simulations.reduced(self.design, table)
        if (rival := self._standard.rival(estimate)) is None or not (estimate.feasible and rival.feasible):
            return False
        gains = np.abs(np.subtract(estimate._losses, rival._losses))
        errors = (table.errors.mean(axis=0) * table.are_means(goals))[: len(goals)]
        return bool((errors > _PRECISION * gains).any())
