"""Mixed problems from SBArchOpt (Bussemaker, 2023)."""

from __future__ import annotations

import importlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from benchmarks.problem import Condition, Point, Problem, Values, categorical, integer, real


@dataclass(frozen=True)
class Source:
    """Where a problem is, and what SBArchOpt does not declare about it.

    ``conditions`` restates its rules for activeness, by variable index. ``discretized`` is passed to its wrapper that
    makes the first variables of a continuous problem discrete. With ``pymoo``, ``module`` names a problem of pymoo,
    and these are its arguments.
    """

    module: str
    conditions: Mapping[int, Condition] = field(default_factory=dict)
    discretized: Mapping[str, int] | None = None
    optimum: float | None = None
    pymoo: Mapping[str, int] | None = None


ROSENBROCK_CONDITIONS = {
    **{index: [{11: [0]}, {12: [0]}] for index in (2, 3)},
    **{index: [{12: [1]}] for index in (4, 5, 10)},
    **{index: [{11: [1]}, {12: [1]}] for index in (6, 7)},
}

# The "meta" problems: the underlying problem and its optimum, the imputation ratio and the number of architectures.
_TREES = {
    "HierBranin": ("MDBranin", "discrete", -4.517207, 5.0, 50),
    "HierAlimo": ("Alimo", "hidden_constraints", -1.047394, 6.0, 20),
    "HierCantileveredBeam": ("ArchCantileveredBeam", "constrained", 92.77, 6.0, 20),
}

SOURCES = {
    "MDBranin": Source("discrete"),
    "MDGoldstein": Source("discrete"),
    "Halstrup04": Source("discrete"),
    "MunozZunigaToy": Source("discrete"),
    "MDCantileveredBeam": Source("constrained"),
    "MDCarside": Source("constrained"),
    "MDOSY": Source("constrained"),
    "MDCantileveredBeamHC": Source("hidden_constraints"),
    "MDMueller02": Source("hidden_constraints"),
    "MDMueller08": Source("hidden_constraints"),
    "Mueller01": Source("hidden_constraints", discretized={"n_opts": 7, "n_vars_int": 2, "cat": True}),
    "Tfaily04": Source("hidden_constraints", discretized={"n_opts": 10, "n_vars_int": 3}),
    "HierarchicalRosenbrockHC": Source("hidden_constraints", ROSENBROCK_CONDITIONS),
    "HierarchicalGoldstein": Source(
        "hierarchical", {2: [{9: [1, 3]}], 3: [{9: [2, 3]}], 4: [{10: [1]}], 5: [{9: [0, 2]}], 6: [{9: [0, 1]}]}
    ),
    "NeuralNetwork": Source("hierarchical", {6: [{0: [2, 3]}], 7: [{0: [3]}]}),
    "Jenatton": Source(
        "hierarchical",
        {
            **{index: [{0: [0]}] for index in (1, 7)},
            **{index: [{0: [1]}] for index in (2, 8)},
            **{3: [{1: [0]}], 4: [{1: [1]}], 5: [{2: [0]}], 6: [{2: [1]}]},
        },
        optimum=0.1,
    ),
    # It repairs its connections after the fact, which no condition can express, so every variable is always present.
    "SOMDGNCNoAct": Source("gnc"),
}


def load(name: str, entry: Source) -> Any:
    """Return a problem as SBArchOpt poses it."""
    from pymoo.problems import get_problem
    from sb_arch_opt.problems.problems_base import MixedDiscretizerProblemBase, NoHierarchyWrappedProblem

    if entry.pymoo is None:
        source = getattr(importlib.import_module(f"sb_arch_opt.problems.{entry.module}"), name)()
    else:
        source = NoHierarchyWrappedProblem(get_problem(entry.module, **entry.pymoo))
    return MixedDiscretizerProblemBase(source, **entry.discretized) if entry.discretized else source


def build(name: str, entry: Source | None = None, *, every_goal: bool = False) -> Problem:
    """Build the problem of a class name. Of several objectives the first is minimized, unless ``every_goal``."""
    entry = entry or SOURCES[name]
    return _pose(name, load(name, entry), entry, every_goal=every_goal)


def build_tree(name: str) -> Problem:
    """Build a "meta" problem, in which a tree of choices selects an architecture that shifts and scales a function.

    SBArchOpt's own classes find that function's optimum by a random search, and so differ between installations.
    """
    from sb_arch_opt.problems.hierarchical import TunableHierarchicalMetaProblem

    underlying, module, optimum, ratio, count = _TREES[name]
    inner = load(underlying, Source(module))
    inner.pareto_front = lambda: np.array([[optimum]])
    source = TunableHierarchicalMetaProblem(lambda size: inner, ratio, count, diversity_range=0.5)
    paths: list[dict[int, int]] = [{}]
    conditions = {}
    for index in range(source.n_var - inner.n_var):
        x = np.array([[path.get(place, low) for place, low in enumerate(source.xl)] for path in paths])
        forks = [path for path, is_active in zip(paths, source.correct_x(x)[1][:, index], strict=True) if is_active]
        if len(forks) < len(paths):
            conditions[index] = [{place: [value] for place, value in path.items()} for path in forks]
        labels = range(int(source.xu[index]) + 1)
        paths = [path for path in paths if path not in forks] + [path | {index: k} for path in forks for k in labels]
    return _pose(name, source, Source(module, conditions))


def _pose(name: str, source: Any, entry: Source, *, every_goal: bool = False) -> Problem:
    # A condition may name only earlier variables, so those that have none come first.
    order = sorted(range(source.n_var), key=lambda index: index in entry.conditions)
    positions = np.argsort(order)
    variables = []
    for index in order:
        alternatives = entry.conditions.get(index)
        when = alternatives and [{order.index(key): values for key, values in one.items()} for one in alternatives]
        if source.is_cat_mask[index]:
            variables.append(categorical(source.xu[index] + 1, when))
        else:
            declare = integer if source.is_int_mask[index] else real
            variables.append(declare(source.xl[index], source.xu[index], when))

    def function(point: Point) -> Values:
        with np.errstate(all="ignore"):
            outputs = source.evaluate(np.array(point, dtype=float)[None, positions], return_as_dictionary=True)
        return outputs["F"][0, slice(None) if every_goal else 0], outputs["G"][0] if source.n_ieq_constr else ()

    return Problem(name, variables, function, source.n_ieq_constr, optimum=entry.optimum)
