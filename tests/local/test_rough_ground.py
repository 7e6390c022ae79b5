"""Whole runs on objectives with kinks, jumps and walls."""

import math
import warnings
import zlib
from collections import Counter

import numpy as np
import pytest
from hypothesis import Phase, given, settings
from hypothesis import strategies as st
from scipy.optimize import rosen

import mvmads as mv
from tests.engine.test_random_spaces import check, rugged, spaces
from tests.local.test_auto import reals, vector

ROTATION = np.linalg.qr(np.random.default_rng(1).standard_normal((4, 4)))[0]


def median_of_three(objective, space, **options):
    return np.median([mv.minimize(objective, space, seed=seed, **options).fun for seed in range(3)])


def test_a_constraint_that_is_the_largest_of_many_is_followed_into_its_corner():
    def objective(x):
        return mv.Outcome(vector(x).sum(), constraints=[np.abs(ROTATION @ vector(x)).max() - 1])

    corner = -np.abs(ROTATION.sum(axis=1)).sum()  # the least of a linear function on a rotated cube
    assert median_of_three(objective, reals(4, -5, 5), max_evals=400, target=corner + 5e-3) < corner + 1e-2


def test_a_slope_that_leads_away_on_every_stair_does_not_hide_the_trend():
    def stairs(x):
        distance = np.linalg.norm(ROTATION @ (vector(x) - 1) * [1, 2, 3, 4])
        return 2 * math.ceil(8 * distance) / 8 - distance

    assert median_of_three(stairs, reals(4, -5, 5), max_evals=500, target=0.4) <= 0.4


# A mild penalty or a pass-or-fail constraint takes over 400 evaluations on a quarter of the seeds.
@pytest.mark.parametrize(
    ("wall", "budget"), [(None, 400), (1e9, 400), (1e3, 800), (mv.Outcome(0.0, constraints=[1.0]), 800)], ids=str
)
def test_an_optimum_between_two_curved_walls_is_reached(wall, budget):
    # Two balls of radius 5 around (±3, 0, 0) meet in a circle of radius 4, whose lowest point is the optimum.
    def objective(x):
        a, b, c = vector(x)
        if (abs(a) + 3) ** 2 + b * b + c * c > 25:
            return wall
        return mv.Outcome(0.6 * b + 0.8 * c, constraints=[0.0] if isinstance(wall, mv.Outcome) else [])

    x0 = {"x0": 1, "x1": 1, "x2": 1}
    assert median_of_three(objective, reals(3, -5, 5), x0=x0, max_evals=budget, target=-3.99) < -3.98


def test_a_population_varies_labels_and_integers_too():
    def objective(x):
        if zlib.crc32(repr(x).encode()) % 3 == 0:
            return None
        return (x["a"] - 1) ** 2 + (x["n"] - 7) ** 2 / 10 + "qprs".index(x["kind"])

    space = {"a": mv.Real(-5, 5), "n": mv.Integer(0, 20), "kind": mv.Categorical(list("pqrs"))}
    result = mv.minimize(objective, space, max_evals=150, seed=0)
    bred = [each.x for each in result.history if each.step == "evolution"]
    assert all(len({x[name] for x in bred}) > 1 for name in space)
    assert (result.x["n"], result.x["kind"]) == (7, "q")


def test_a_smooth_valley_is_not_taken_for_rough_ground():
    runs = [mv.minimize(lambda x: rosen(vector(x)), reals(4, -5, 10), max_evals=250, seed=seed) for seed in range(3)]
    steps = Counter(each.step for run in runs for each in run.history)
    assert steps["bundle"] + steps["evolution"] < 0.2 * steps.total()


def test_an_equality_written_with_abs_is_followed():
    # The cylinder of volume 2π with the least surface has radius 1 and height 2.
    def objective(x):
        r, h = vector(x)
        return mv.Outcome(r * r + r * h, constraints=[abs(r * r * h - 2) - 1e-5])

    assert median_of_three(objective, reals(2, 0.2, 5), max_evals=300, target=3.003) < 3.03


def rough(x, kind):
    """Kinked in three numbers, with other variables that matter little, so that the best design often changes them."""
    values = np.array([x["r0"], x["r1"], x["r2"]])
    kinked, others = np.abs(ROTATION[:3, :3] @ values).max(), 0.01 * rugged(x)
    if kind == "constraint":
        return mv.Outcome(values.sum() + others, constraints=[kinked - 1])
    return None if kind == "wall" and values.sum() < 1 else kinked + others


def check_rough_run(space, kind, mode, seed, budget):
    space = space | {name: mv.Real(-5, 5) for name in ("r0", "r1", "r2")}
    rng, pending = np.random.default_rng(seed), []
    options = {"batch_size": 1 if mode == "single" else 6, "asynchronous": mode == "asynchronous"}
    with warnings.catch_warnings(action="ignore", category=mv.MvmadsWarning):
        optimizer = mv.Optimizer(space, max_evals=budget, seed=seed, **options)
        while not optimizer.done:
            pending += optimizer.ask(options["batch_size"] - len(pending))
            trial = pending.pop(rng.integers(len(pending)))
            check(space, trial.x, {})
            optimizer.tell(trial, rough(trial.x, kind))
        designs = [repr(each.x) for each in optimizer.result().history]
    assert len(set(designs)) == len(designs) == budget


KINDS = st.sampled_from(["kink", "constraint", "wall"])
MODES = st.sampled_from(["single", "batches", "asynchronous"])


@settings(derandomize=True, deadline=None, max_examples=6, phases=[Phase.generate])
@given(spaces(depth=1), KINDS, MODES, st.integers(0, 99))
def test_rough_ground_in_any_space_gives_valid_designs_once_each(space, kind, mode, seed):
    check_rough_run(space, kind, mode, seed, 250)
