"""The yield that fresh units show, and where it is lost."""

import math
from collections import defaultdict
from collections.abc import Sequence
from itertools import groupby
from operator import attrgetter
from typing import NamedTuple, Self, TypeAlias

import numpy as np

from mvmads.arrays import Floats
from mvmads.results.case import number_at
from mvmads.results.evaluation import Evaluation
from mvmads.results.findings import YieldLoss
from mvmads.robust.outputs import BELOW, GOAL, Table, outputs_of
from mvmads.robust.simulations import Nominal, Simulations
from mvmads.robust.tolerances import Tolerances
from mvmads.search.repeats import CONFIRM
from mvmads.space.labels import heading

Unit: TypeAlias = list[Evaluation]
"""Its simulation in each scenario, in their order."""

_FAR = 4.0  # standard deviations of margin, beyond which a limit that no unit broke is not listed
_EXPLAINED = 0.3  # of the variance, below which no tolerance is blamed


class Yield(NamedTuple):
    """The share of `units` that passed. Its error counts two more passes and two more failures (Agresti and Coull)."""

    rate: float
    error: float
    units: int

    @classmethod
    def of(cls, units: Sequence[Unit]) -> Self:
        passes = sum(all(each.feasible for each in unit) for unit in units)
        centered = (passes + 2) / (len(units) + 4)
        return cls(passes / len(units), math.sqrt(centered * (1 - centered) / (len(units) + 4)), len(units))

    def refutes(self, min_yield: float, sigmas: float = 2) -> bool:
        return self.rate + sigmas * self.error < min_yield


def fresh_units(
    simulations: Simulations, evaluations: Sequence[Evaluation], tolerances: Tolerances | None, *, is_last: bool = False
) -> list[tuple[Nominal, list[Unit]]]:
    """The designs of the latest unbroken series of fresh units, the one with the most first.

    A series that was cut short gives way to the one before it, unless it must be what `is_last` in the run. Units that
    lack a scenario, or that the `tolerances` no longer give, do not count.
    """
    ordered = sorted(evaluations, key=attrgetter("id"))
    parts = groupby(ordered, lambda each: each.step == CONFIRM and each._unit is not None)
    series = [list(group) for is_fresh, group in parts if is_fresh]
    if is_last:
        series = [each for each in series[-1:] if each[-1] is ordered[-1]]
    found = [designs for each in series[-2:] if (designs := _whole(simulations, each, tolerances))]
    if len(found) > 1 and 2 * len(found[1][0][1]) < len(found[0][0][1]):
        return found[1 if Yield.of(found[0][0][1]).refutes(simulations.robustness.min_yield) else 0]
    return found[-1] if found else []


def _whole(
    simulations: Simulations, series: list[Evaluation], tolerances: Tolerances | None
) -> list[tuple[Nominal, list[Unit]]]:
    units: dict[Nominal, dict[int | None, dict[str | None, Evaluation]]] = defaultdict(lambda: defaultdict(dict))
    for each in series:
        units[simulations.of(each._point)][each._unit][each.scenario] = each
    found = []
    for design, own in units.items():
        whole = [
            [each[name] for name in simulations.names] for each in own.values() if each.keys() >= {*simulations.names}
        ]
        if tolerances:
            whole = [each for each in whole if _is_drawn(each[0], tolerances)]
        if whole and design in simulations.complete:
            found.append((design, whole))
    return sorted(found, key=lambda pair: -len(pair[1]))


def _is_drawn(unit: Evaluation, tolerances: Tolerances) -> bool:
    try:
        drawn, built = dict(tolerances.unit(unit._point, unit._unit or 0)), dict(unit._built)
    except NotImplementedError:  # a journal that is only read has no function
        return True
    return drawn.keys() == built.keys() and all(math.isclose(drawn[path], built[path]) for path in drawn)


@np.errstate(all="ignore")
def losses(units: Sequence[Unit]) -> tuple[YieldLoss, ...]:
    """Those of the limits that units broke or came near to, and that of failed simulations."""
    ran = [unit for unit in units if not any(each.error for each in unit)]
    found = [YieldLoss("a failed simulation", 1 - len(ran) / len(units), math.nan)] * (len(ran) < len(units))
    if len(ran) > 1:
        table = Table.of([Table.of(list(map(outputs_of, unit))).reduced(unit[0]._goals) for unit in ran])
        names, deviations = _deviations([unit[0] for unit in ran])
        for (kind, name), column in zip(table.keys, table.values.T, strict=True):
            share, sigmas = float((column > 0).sum() / len(units)), float(-column.mean() / column.std(ddof=1))
            if kind != GOAL and (share or np.ptp(column) > 0):
                blame = tuple((names[place], each) for place, each in _shares(deviations, column))
                found.append(YieldLoss(name + " (below)" * (kind == BELOW), share, sigmas, blame))
    found.sort(key=lambda each: (-each.share, each.sigmas))
    return tuple(each for place, each in enumerate(found) if not place or each.share or each.sigmas < _FAR)


def _deviations(units: list[Evaluation]) -> tuple[list[str], Floats]:
    x = units[0].nominal
    nominal = {path: number_at(x, path) for each in units for path, _ in each._built}
    values = np.array([list((nominal | dict(each._built)).values()) for each in units], dtype=float)
    return list(map(heading, nominal)), np.nan_to_num((values - values.mean(axis=0)) / values.std(axis=0))


def _shares(deviations: Floats, values: Floats) -> list[tuple[int, float]]:
    """The share of the variance that each column explains, by a regression on it and, with enough rows, its square."""
    count, size = deviations.shape
    if not size or count < 2 * size + 4 or not (np.isfinite(values).all() and np.ptp(values)):
        return []
    terms = np.stack([deviations, deviations**2 - 1][: 1 + (count > 5 * size + 10)])
    design = np.column_stack([*terms, np.ones(count)])
    coefficients = np.linalg.lstsq(design, (values - values.mean()) / values.std(), rcond=None)[0]
    effects = (terms * coefficients[:-1].reshape(-1, 1, size)).sum(axis=0).var(axis=0)
    if (explained := float((design @ coefficients).var())) < _EXPLAINED + len(terms) * size / count:
        return []
    shares = effects * explained / effects.sum()
    return [(place, float(shares[place])) for place in np.argsort(-shares).tolist() if shares[place] >= 0.01]
