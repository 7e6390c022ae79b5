"""The mesh of Audet, Le Digabel and Tribes, seen through `State` and the designs that a run evaluates."""

import math
from collections import defaultdict

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.optimize import linprog

import mvmads as mv

ROOT_HALF = math.sqrt(0.5)


class Watcher:
    """Records the center and the sizes under which each poll point was made."""

    def __init__(self):
        self.polls = []

    @mv.hookimpl
    def mvmads_evaluated(self, evaluation, state):
        if evaluation.step == "poll":
            self.polls.append((evaluation, state.center, state.frame_size, state.mesh_size))


def test_worked_example_of_section_3_3():
    sizes = []

    def scripted(state):
        sizes.append([*state.frame_size.values(), *state.mesh_size.values()])
        yield [{"a": 10, "b": 10 + ROOT_HALF}]

    class Script:
        @mv.hookimpl
        def mvmads_searches(self):
            return {"scripted": lambda: scripted}

    def objective(x):
        return 0 if x == {"a": 10, "b": 10 + ROOT_HALF} else 1

    space, method = {"a": mv.Real(), "b": mv.Real()}, mv.Method(searches=["scripted"])
    mv.minimize(objective, space, x0={"a": 10, "b": 10}, method=method, plugins=[Script], max_evals=12, seed=0)
    paper = [[1, 1, ROOT_HALF, ROOT_HALF], [1, 2, ROOT_HALF, ROOT_HALF], [1 / 2, 1, ROOT_HALF / 4, ROOT_HALF]]
    np.testing.assert_allclose(sizes[:3], paper)


@st.composite
def boxes(draw):
    """Variables of several scales, and an optimum that may lie outside their bounds."""
    space, optimum = {}, {}
    for name in "abcde"[: draw(st.integers(1, 5))]:
        low, width = draw(st.sampled_from([-3.3, 0.01, 1, 70])), draw(st.sampled_from([0.7, 13, 1e3]))
        space[name] = mv.Real(low, low + width, log=low > 0 and draw(st.booleans()))
        optimum[name] = low + width * draw(st.floats(-0.3, 1.3))
    return space, optimum


@settings(derandomize=True, deadline=None, max_examples=30)
@given(boxes(), st.integers(0, 99), st.sampled_from(["mvmads", "mvmads-isotropic"]))
def test_poll_points_lie_in_the_frame_and_on_the_mesh_or_a_bound(box, seed, method):
    space, optimum = box
    watcher = Watcher()

    def objective(x):
        return sum((x[name] - optimum[name]) ** 2 / (each.high - each.low) ** 2 for name, each in space.items())

    method = mv.Method.named(method, min_frame_size=1e-3)
    mv.minimize(objective, space, plugins=[watcher], method=method, seed=seed, max_evals=100)
    assert watcher.polls
    for evaluation, center, frame_size, mesh_size in watcher.polls:
        for name, variable in space.items():
            value, origin = evaluation.x[name], center.x[name]
            change = math.log(value / origin) if variable.log else value - origin
            assert abs(change) <= (frame_size[name,] + mesh_size[name,] / 2) * (1 + 1e-9)
            steps = change / mesh_size[name,]
            assert value in (variable.low, variable.high) or abs(steps - round(steps)) < 1e-3


@settings(derandomize=True, deadline=None, max_examples=15)
@given(st.integers(1, 8), st.integers(0, 99))
def test_directions_of_a_failed_poll_span_positively(dimension, seed):
    watcher, polls = Watcher(), defaultdict(list)
    space = {f"t{k}": mv.Real(scale=10.0**k) for k in range(dimension)}
    mv.minimize(lambda x: 0, space, plugins=[watcher], method=mv.Method(min_frame_size=0.02), seed=seed)
    for evaluation, _, frame_size, _ in watcher.polls:
        polls[evaluation.iteration].append([value / frame_size[name,] for name, value in evaluation.x.items()])
    assert len(polls) >= 6
    for directions in map(np.array, polls.values()):
        # Davis (1954): they span positively if they span, and a strictly positive combination of them is zero.
        assert np.linalg.matrix_rank(directions) == dimension
        assert linprog(np.ones(len(directions)), A_eq=directions.T, b_eq=np.zeros(dimension), bounds=(1, None)).success


def test_poll_ends_at_its_first_success_and_tries_that_direction_next():
    result = mv.minimize(lambda x: x["t"], {"t": mv.Real(scale=1)}, x0={"t": 0}, method="mvmads", max_evals=8, seed=0)
    assert [each.x["t"] for each in result.history if each.x["t"] != 1][:6] == [0, -1, -3, -7, -15, -31]


def test_complete_poll_evaluates_the_whole_frame():
    space, method = dict.fromkeys("abc", mv.Real()), mv.Method(opportunistic=False)
    result = mv.minimize(lambda x: sum(x.values()), space, method=method, max_evals=20, seed=0)
    assert sum(each.iteration == 1 for each in result.history) == 6


def test_optimum_in_a_corner_is_reached_exactly():
    space = {"a": mv.Real(0.1, 0.7), "b": mv.Real(-math.pi, 2), "c": mv.Real(3e-3, 9.9, log=True)}
    result = mv.minimize(lambda x: x["b"] - x["a"] - x["c"], space, method="mvmads", seed=0)
    assert result.x == {"a": 0.7, "b": -math.pi, "c": 9.9}


def test_mesh_of_an_integer_stops_at_its_step():
    watcher = Watcher()
    space = {"n": mv.Integer(0, 1000, step=5), "t": mv.Real(0, 1)}
    result = mv.minimize(lambda x: abs(x["n"] - 333) + x["t"] ** 2, space, plugins=[watcher], method="mvmads", seed=0)
    assert result.x["n"] == 335
    assert min(mesh_size["n",] for *_, mesh_size in watcher.polls) == 5


@pytest.mark.parametrize("share", [1e-2, 1e-6])
def test_run_converges_when_the_poll_size_is_its_share_of_the_first(share):
    result = mv.minimize(lambda x: 0, {"t": mv.Real(0, 1)}, method=mv.Method(min_frame_size=share))
    assert share / 2 < result.history[-1].frame_size <= share
