"""Noise, several goals and a cheap model, two at a time and all at once, on the models of ``pairs`` and of H."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import partial
from types import SimpleNamespace

import numpy as np

from benchmarks.front import Front, breedable, dense_front
from benchmarks.problem import Point, Problem, Values, categorical, real
from benchmarks.suites import goals, pairs

Builder = Callable[[str], Problem]

_GOAL_NOISE = 0.1  # of the reference front's span in each goal


def _fin(cooling: float, cells: int, point: Point) -> Values:
    """Thermal resistance against metal."""
    return np.log(pairs.fin_parts(cooling, cells, point)), ()


def _beam(most: float, cells: int, point: Point) -> Values:
    """Cost against sag, which also has a limit."""
    cost, sag = pairs.beam_parts(cells, point)
    return (math.log(cost), math.log(sag)), [sag / most - 1]


def _batch(decay: float, cells: int, point: Point) -> Values:
    """Lost yield against hours."""
    return (pairs.lost_yield(decay, cells, point), math.log(point[1])), ()


_MODELS = {
    # Each with its variables, its number of constraints, its coarse mesh, and its datum in the suite and in the twin.
    "fin-goals": (_fin, [real(0.2, 3), *[real(0.01, 1)] * 4], 0, 5, (2, 5)),
    "beam-goals": (_beam, [categorical(3), *[real(0.1, 2)] * 5], 1, 8, (1.2, 1.6)),
    "batch-goals": (_batch, [categorical(3), real(0.5, 8), *[real(-2, 2)] * 4], 0, 8, (0.1, 0.05)),
}


def _with_goals(case: int, name: str) -> Problem:
    model, variables, count, coarse, data = _MODELS[name.removesuffix("-2")]
    fine = Problem(name, variables, partial(model, data[case], 60), count, optimum=0.0)
    front = goals.cached_front(name, lambda: Front.through(dense_front(breedable(fine, 2), generations=40)))
    fine = replace(fine, front=front)
    return replace(fine, coarse=replace(fine, function=partial(model, data[case], coarse)))


def _with_noise(build: Builder, deviation: float | None, name: str) -> Problem:
    """Add normal noise to the objective, or to each goal. The constraints and the coarse model stay exact."""
    problem = build(name)
    scale = deviation or _GOAL_NOISE * np.subtract(problem.front.nadir, problem.front.ideal)

    def draw(point: Point, rng: np.random.Generator) -> Values | None:
        values = problem.evaluate(point)
        return values and (np.asarray(rng.normal(values[0], scale)).tolist(), values[1])

    return replace(problem, draw=draw)


def _noisy(builders: dict[str, Builder], deviations: dict[str, float | None]) -> dict[str, Builder]:
    return {name: partial(_with_noise, builders[name], deviation) for name, deviation in deviations.items()}


CHEAP_GOALS = SimpleNamespace(
    SCORED={name: partial(_with_goals, 0) for name in _MODELS},
    TUNING={f"{name}-2": partial(_with_goals, 1) for name in _MODELS},
)
NOISY_GOALS = SimpleNamespace(
    SCORED=_noisy(CHEAP_GOALS.SCORED | goals.SCORED, dict.fromkeys([*CHEAP_GOALS.SCORED, "zdt1", "MDMOGoldstein"])),
    TUNING=_noisy(CHEAP_GOALS.TUNING | goals.TUNING, dict.fromkeys([*CHEAP_GOALS.TUNING, "zdt2", "ctp1"])),
)
# The deviation is about half of f0 - f*.
NOISY_CHEAP = SimpleNamespace(
    SCORED=_noisy(pairs.SCORED, {"fin": 0.1, "beam": 0.11, "batch": 0.033, "antenna": 6}),
    TUNING=_noisy(pairs.TUNING, {"fin-2": 0.08, "beam-2": 0.13, "batch-2": 0.027, "antenna-2": 5}),
)
