"""Moves that use the member forces of designs that have been evaluated. None of them analyzes a truss.

If the forces stayed as they are, a bar's stress would be F / A, and by virtual work a displacement would be
Σ F f L / (E A), where f is the bar's force under a unit load. That is exact for a statically determinate truss. The
moves choose the lightest sections under this approximation, and the next evaluation corrects it.
"""

from collections.abc import Collection, Iterator, Sequence
from itertools import islice

import numpy as np

import mvmads as mv
from mvmads_truss.knapsack import cheapest
from mvmads_truss.model import Sizing, Truss

_SIZINGS = 4  # offered for one design
_REMOVALS = 5
_SETTLED = 0.97  # share of its weight to which resizing must bring a design, or bars are removed first
_MOST_OPTIONS = 48  # sections that one group may choose from


class Forces:
    """What the evaluations of one design have returned, over its load cases."""

    def __init__(self, truss: Truss, evaluation: mv.Evaluation, cases: Sequence[dict[str, list[float]]]) -> None:
        self.truss, self.sizing = truss, truss.sizing(evaluation.x)
        self.weight = truss.weight(self.sizing)
        self.forces = np.array([case["forces"] for case in cases])
        self.work = np.vstack([np.multiply(case["virtual_forces"], case["forces"]) for case in cases])
        self.work *= truss.lengths / truss.modulus

    def resized(self, groups: Collection[int], count: int, weight: float = np.inf) -> list[Sizing]:
        """The lightest sizings of `groups` that are expected to keep the limits, or to come nearest, below `weight`."""
        truss, areas = self.truss, self.truss.sections.areas
        options = [self._strong_enough(group) for group in groups]
        work = self.work / truss.max_displacement if truss.max_displacement else self.work[:0]
        members = [truss.groups == group for group in groups]
        costs = [truss.lengths[bars].sum() * areas[rows] for bars, rows in zip(members, options, strict=True)]
        uses = [work[:, bars].sum(axis=1) / areas[rows, None] for bars, rows in zip(members, options, strict=True)]
        return [
            {group: rows[option] for group, rows, option in zip(groups, options, choice, strict=True)}
            for choice in cheapest(costs, uses, count, weight / truss.density * (1 - 1e-9))
        ]

    def least_stressed(self) -> list[int]:
        """The groups, in rising order of their bars' greatest stress."""
        loads = np.zeros(len(self.truss.edges))
        np.maximum.at(loads, self.truss.groups, np.abs(self.forces).max(axis=0))
        return sorted(self.sizing, key=lambda group: loads[group] / self.truss.sections.areas[self.sizing[group]])

    def _strong_enough(self, group: int) -> list[int]:
        """The sections that carry the group's forces, or else the one that comes nearest."""
        truss, (_, areas, inertias) = self.truss, self.truss.sections
        forces = self.forces[:, bars := truss.groups == group]
        ratios = np.abs(forces).max() / areas / truss.max_stress
        if truss.buckling:
            ratios = np.maximum(ratios, (-forces / truss.euler_factors[bars]).max() / inertias)
        rows = np.flatnonzero(ratios <= max(ratios.min(), 1))
        rows = rows[np.lexsort((-inertias[rows], areas[rows]))]
        rows = rows[np.unique(areas[rows], return_index=True)[1]]
        if len(rows) > _MOST_OPTIONS:  # those near the present one, and the others thinned out
            near = np.argsort(np.abs(np.log(areas[rows] / areas[self.sizing.get(group, rows[0])])), kind="stable")
            rows = rows[
                np.union1d(near[: _MOST_OPTIONS // 2], np.linspace(0, len(rows) - 1, _MOST_OPTIONS // 2, dtype=int))
            ]
        found: list[int] = rows.tolist()
        return found


def moves(truss: Truss, evaluation: mv.Evaluation, state: mv.State) -> Iterator[mv.Move]:
    """Designs that are lighter than the best so far. An evaluation without forces, such as a table's row, has none."""
    # A design that has failed in one load case may not have been tried in the others. The best design's stand in.
    simulations = {**(state.incumbent or evaluation).by_scenario, **evaluation.by_scenario} or {"": evaluation}
    cases = [each.info for each in simulations.values()]
    if not all(isinstance(case, dict) and len(case.get("forces", ())) == len(truss.ends) for case in cases):
        return
    forces = Forces(truss, evaluation, cases)

    def lighter(groups: list[int], count: int, name: str) -> Iterator[mv.Move]:
        best = state.incumbent or evaluation
        weight = truss.weight(truss.sizing(best.x)) if best.feasible else np.inf
        return (mv.Move(truss.design(sizing), name=name) for sizing in forces.resized(groups, count, weight))

    resized = list(lighter(sorted(forces.sizing), _SIZINGS, "resize"))
    sparser = islice(_sparser(truss, forces), _REMOVALS if truss.topology else 0)
    first = resized[:1] if resized and truss.weight(truss.sizing(resized[0].design)) < _SETTLED * forces.weight else []
    yield from first
    for groups in sparser:
        yield from lighter(groups, 1, "remove_bars")
    yield from resized[len(first) :]


def _sparser(truss: Truss, forces: Forces) -> Iterator[list[int]]:
    """The groups that remain without the least stressed quarter, then a sixteenth, and then without each in turn."""
    order, groups = forces.least_stressed(), sorted(forces.sizing)
    batches = [order[: len(order) // share] for share in (4, 16) if len(order) >= 2 * share]
    for removed in (*batches, *([group] for group in order)):
        if len(rest := _without(truss, groups, removed)) < len(groups):
            yield rest


def _without(truss: Truss, groups: list[int], removed: list[int]) -> list[int]:
    """`groups` without as many of `removed` as leave no mechanism. An unloaded node that comes loose goes too."""
    if truss.is_stable(rest := [group for group in groups if group not in removed]):
        return rest
    if half := len(removed) // 2:
        return _without(truss, _without(truss, groups, removed[:half]), removed[half:])
    for node in np.unique(truss.ends[truss.groups == removed[0]]):
        at_node = set(truss.groups[(truss.ends == node).any(axis=1)].tolist())
        if not truss.loaded[node] and truss.is_stable(fewer := [group for group in rest if group not in at_node]):
            return fewer
    return groups
