"""The suite of few evaluations: four families of problems on which the first descent often ends in the wrong place."""

from __future__ import annotations

import math
from dataclasses import replace
from functools import partial

from benchmarks.problem import Point, Problem, Values, generator, real
from benchmarks.suites import architecture, bbob, reactions
from benchmarks.suites.architecture import Source

BUDGETS = (30, 50, 100, 200)


def _gardner(name: str) -> Problem:
    """Pose the second simulation of Gardner et al. (2014), whose feasible set is two small islands."""

    def function(point: Point) -> Values:
        return math.sin(point[0]) + point[1], [math.sin(point[0]) * math.sin(point[1]) + 0.95]

    return Problem(name, [real(0, 6)] * 2, function, 1, optimum=math.asin(0.95) - 1)


def _from(module: str, **options: object) -> partial[Problem]:
    return partial(architecture.build, entry=Source(module, **options))


_SCORED = {
    "reactions": dict.fromkeys(("suzuki", "suzuki-chloride", "suzuki-triflate"), reactions.build),
    "hierarchical": {
        "HierarchicalGoldstein": architecture.build,
        "HierarchicalRosenbrock": _from("hierarchical", conditions=architecture.ROSENBROCK_CONDITIONS),
        "HierBranin": architecture.build_tree,
    },
    "multimodal": dict.fromkeys(bbob.names((15, 18, 21), 5, instance=3), bbob.ordered),
    "pieces": {
        "ConBraninGomez": _from("constrained"),
        **dict.fromkeys(("AlimoEdge", "Tfaily03"), _from("hidden_constraints")),
    },
}
_TUNING = {
    "reactions": dict.fromkeys(("amination", "amination-chlorides", "amination-bromides"), reactions.build),
    "hierarchical": {
        "Jenatton": architecture.build,
        **dict.fromkeys(("HierAlimo", "HierCantileveredBeam"), architecture.build_tree),
    },
    "multimodal": dict.fromkeys(bbob.names((16, 17, 22), 5, instance=4), bbob.ordered),
    "pieces": {"gardner": _gardner, "g24": _from("g24", pymoo={}), "Mueller01": _from("hidden_constraints")},
}
SCORED, TUNING = ({name: pose for each in half.values() for name, pose in each.items()} for half in (_SCORED, _TUNING))
FAMILIES = {name: family for half in (_SCORED, _TUNING) for family, names in half.items() for name in names}


def relabeled(problem: Problem, seed: int) -> Problem:
    """Shuffle the labels of each categorical variable, so that no solver gains from the order of a list."""
    rng = generator("labels", problem.name, seed)
    originals = {
        index: rng.permutation(variable.levels).tolist()
        for index, variable in enumerate(problem.variables)
        if variable.kind == "categorical"
    }

    def renamed(index: int, values: list[int]) -> list[int]:
        return sorted(map(originals[index].index, values)) if index in originals else values

    def function(point: Point) -> Values:
        return problem.function([originals[i][int(x)] if i in originals else x for i, x in enumerate(point)])

    variables = [
        replace(each, when=each.when and [{i: renamed(i, values) for i, values in one.items()} for one in each.when])
        for each in problem.variables
    ]
    return replace(problem, variables=variables, function=function)
