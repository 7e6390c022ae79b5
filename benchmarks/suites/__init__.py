"""The suites, by name. To add one, put its problems in a module of this package and a ``Suite`` in the list below."""

import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from types import SimpleNamespace
from typing import Any

from benchmarks.problem import Problem
from benchmarks.structure import Structure
from benchmarks.suites import (
    bbob,
    chance,
    combined,
    cutest,
    declared,
    equal_angle,
    few,
    goals,
    lists,
    mads_examples,
    mixed,
    more_wild,
    noisy,
    pairs,
    rules,
    sequences,
    simulators,
    smooth,
)
from benchmarks.suites.suite import Suite

__all__ = ["SUITES", "Suite"]

# The peers take three times as long in dimension 10, so it has every second function. That covers all five groups.
_BBOB = bbob.names(range(1, 25), 5, instance=1) + bbob.names(range(1, 25, 2), 10, instance=1)
_BBOB_TUNING = bbob.names(range(1, 25), 5, instance=2) + bbob.names(range(1, 25), 10, instance=2)

_LARGE = (1, 6, 10, 13, 17, 21)  # Each of the five groups is there.

# From each of A, C and G, four problems that are small enough for the peers' time.
_CLOCK = SimpleNamespace(
    SCORED=dict.fromkeys(bbob.names((2, 8, 14, 17), 5, instance=1), bbob.ordered)
    | dict.fromkeys(("MDBranin", "MDGoldstein", "pressure-vessel", "three-bar-truss"), mixed.build)
    | {name: simulators.SCORED[name] for name in ("flowsheet", "controller", "hot-reactor", "Tfaily03")},
    TUNING=dict.fromkeys(bbob.names((2, 8, 14, 17), 5, instance=2), bbob.ordered)
    | dict.fromkeys(("MDOSY", "Jenatton", "optional-units", "column"), mixed.build)
    | {name: simulators.TUNING[name] for name in ("flowsheet-2", "controller-2", "hot-reactor-2", "truss-2")},
)


def _twins(name: str, description: str, module: Any, **options: Any) -> list[Suite]:
    """Return a suite and its twin, from a module's ``SCORED`` and ``TUNING``: structures or builders, by name."""

    def builder(entries: Mapping[str, Structure | Callable[[str], Problem]]) -> Callable[[str], Problem]:
        return lambda name: getattr(entries[name], "problem", entries[name])(name)

    return [
        Suite(name, description, list(module.SCORED), builder(module.SCORED), **options),
        Suite(f"{name}-tune", f"the twin of {name}", list(module.TUNING), builder(module.TUNING), **options),
    ]


def _few() -> list[Suite]:
    """Return the suite of few evaluations and its twin at each budget, since mvmads plans by the budget."""
    suites: list[Suite] = []
    for count in few.BUDGETS:
        twins = _twins(
            f"few{count}",
            f"reactions, architectures, many basins and feasible pieces, in {count} evaluations",
            few,
            has_references=True,
            budget=lambda dimension, count=count: count,
            instance=few.relabeled,
            peers=("gp", "tpe"),
            score="tail",
            family=few.FAMILIES.get,
        )
        for half, name in enumerate(("few30", "few30-tune")):
            suites.append(replace(twins[half], values_from=name, shorter=suites[half::2]))
    return suites


SUITES = {
    suite.name: suite
    for suite in (
        Suite("A", "bbob-mixint in dimensions 5 and 10", _BBOB, bbob.ordered),
        Suite("B", "A with shuffled levels, declared categorical", _BBOB, bbob.shuffled),
        Suite("C", "mixed problems from SBArchOpt and engineering design", mixed.REPORTING, mixed.build),
        Suite(
            "D",
            "continuous CUTEst problems, a third constrained",
            cutest.REPORTING,
            cutest.build,
            "start",
            peers=("nomad", "tpe", "catcma", "cobyqa"),
        ),
        *(
            Suite(
                f"A{n}{suffix}",
                f"six functions of A{suffix} in dimension {n}",
                bbob.names(_LARGE, n, instance),
                bbob.ordered,
                peers=("catcma",),
            )
            for n in (20, 40)
            for suffix, instance in (("", 1), ("-tune", 2))
        ),
        Suite("A-tune", "another instance of A", _BBOB_TUNING, bbob.ordered),
        Suite("B-tune", "another instance of B", _BBOB_TUNING, bbob.shuffled),
        Suite("C-tune", "other problems like those of C", mixed.TUNING, mixed.build),
        Suite("D-tune", "other problems like those of D", cutest.TUNING, cutest.build, "start"),
        *_twins(
            "E",
            "designs of unknown length",
            lists,
            has_references=True,
            budget=lambda dimension: 1000,
            peers=("tpe", "catcma"),
            marks=(25, math.inf),
        ),
        *_twins(
            "F",
            "shares, linear rules, orders, subsets and equalities",
            rules,
            has_references=True,
            budget=lambda dimension: 50 * (dimension + 1),
            peers=("tpe", "ga"),
            marks=(25, 50),
        ),
        *_twins("G", "models that crash, jump and pass or fail", simulators, has_references=True),
        *_twins(
            "H",
            "two or three goals",
            goals,
            baseline="one",
            budget=lambda dimension: 500,
            peers=("nomad", "tpe", "nsga2", "ga"),
            score="hypervolume",
        ),
        *_twins(
            "H100",
            "half of H, in 100 evaluations",
            SimpleNamespace(SCORED=dict([*goals.SCORED.items()][::2]), TUNING=dict([*goals.TUNING.items()][::2])),
            baseline="one",
            budget=lambda dimension: 100,
            peers=("gp",),
            score="hypervolume",
        ),
        *_twins(
            "I",
            "noisy problems",
            noisy,
            has_references=True,
            budget=lambda dimension: 400,
            peers=("nomad", "tpe", "bads"),
            score="regret",
            solvers=("noisy",),
            family=lambda name: "mixed" if name.startswith(("mixed", "queue")) else "continuous",
        ),
        *_twins(
            "pairs",
            "a fine and a coarse model",
            pairs,
            has_references=True,
            peers=(),
            score="savings",
            enough=2e-4,
            solvers=("auto", "auto@cheap"),
        ),
        *_twins(
            "clock",
            "problems of A, C and G for the simulated clock",
            _CLOCK,
            has_references=True,
            peers=("tpe@async8", "tpe@async64"),
            score="time",
            solvers=("auto@async8", "auto@async64"),
        ),
        *_few(),
        *_twins(
            "sequences",
            "rugged sequences of labels, orders of 15 to 100 items, and sums of terms",
            sequences,
            has_references=True,
            budget=lambda dimension: 500,
            peers=("swaps",),
            score="tail",
            family=sequences.family,
        ),
        *_twins(
            "declared",
            "a test in feasible=, and ordered labels",
            declared,
            has_references=True,
            budget=lambda dimension: 25 * (dimension + 1),
            peers=(),
            score="tail",
            family=lambda name: name.partition("-")[0],
        ),
        *_twins(
            "chance",
            "pass-or-fail outcomes, and noisy constraints",
            chance,
            has_references=True,
            budget=lambda dimension: 200,
            peers=(),
            score="regret",
            solvers=("noisy",),
        ),
        *_twins(
            "noisy-goals",
            "noise with two goals, and with a cheap model too",
            combined.NOISY_GOALS,
            baseline="one",
            budget=lambda dimension: 200,
            peers=(),
            score="true-front",
            solvers=("auto", "noisy", "noisy@cheap"),
            family=lambda name: "with a model" if "-goals" in name else "from H",
        ),
        *_twins(
            "cheap-goals",
            "a cheap model with two goals",
            combined.CHEAP_GOALS,
            baseline="one",
            budget=lambda dimension: 300,
            peers=(),
            score="savings",
            tau=0.05,
            enough=0.05,
            solvers=("auto", "auto@cheap", "auto@negated"),
        ),
        *(
            replace(suite, values_from=suite.name.replace("noisy-cheap", "pairs"))
            for suite in _twins(
                "noisy-cheap",
                "a cheap model under noise",
                combined.NOISY_CHEAP,
                budget=lambda dimension: 120,
                peers=(),
                score="regret",
                solvers=("noisy", "noisy@cheap", "noisy@negated"),
            )
        ),
        Suite(
            "smooth",
            "a dozen shares, six linear rules, and equalities beside inequalities",
            list(smooth.PROBLEMS),
            lambda name: smooth.PROBLEMS[name].problem(name),
            has_references=True,
            budget=lambda dimension: 300,
            peers=(),
            marks=(math.inf,),
        ),
        Suite(
            "mads",
            "the examples of the MADS paper",
            mads_examples.NAMES,
            mads_examples.build,
            "start",
            budget=mads_examples.budget,
        ),
        Suite("more-wild", "the instances of the dynamic scaling paper", more_wild.NAMES, more_wild.build, "start"),
        Suite(
            "equal-angle",
            "problems with 10 to 60 variables, after the equal angle paper",
            equal_angle.NAMES,
            equal_angle.build,
            "start",
            budget=lambda dimension: 3000,
            instance=equal_angle.reoriented,
        ),
    )
}
