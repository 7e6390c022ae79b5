"""The search for a front, against fronts that are known in closed form or by enumeration."""

import itertools
import math
import signal
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv

TWO = [mv.Goal("left"), mv.Goal("right")]
PLANE = {"a": mv.Real(-2, 3), "b": mv.Real(-2, 3)}
BOTH = pytest.mark.parametrize("method", ["auto", "mvmads"])


def bowls(x):
    """Its front is the segment from (0, 0) to (1, 0), where √left + √right = 1."""
    return x["a"] ** 2 + x["b"] ** 2, (x["a"] - 1) ** 2 + x["b"] ** 2


def solve(objective, space=PLANE, **options):
    return mv.minimize(objective, space, **{"goals": TWO, "max_evals": 150, "seed": 0, "progress": False} | options)


def shortfall(result, wanted):
    """The most by which the run's nearest design is worse, in some goal, than one of the `wanted` values."""
    found = np.array([each.fun for each in result.front])
    return max((found - each).max(axis=1).min() for each in wanted)


BOWLS = [(t**2, (1 - t) ** 2) for t in np.linspace(0, 1, 21)]


@pytest.mark.parametrize(
    "options",
    [{}, {"batch_size": 8}, *({"method": name, "max_evals": 600} for name in ("mvmads", "ltmads-2n", "eadgss-n+1"))],
    ids=str,
)
def test_the_whole_front_is_found(options):
    runs = [solve(bowls, x0={"a": 2.7, "b": -1.3}, seed=seed, **options) for seed in range(2)]
    assert np.mean([shortfall(run, BOWLS) for run in runs]) < 0.05


@BOTH
def test_a_concave_front_is_found_from_an_infeasible_start_past_failures(method):
    def outside_a_circle(x):
        return mv.Outcome((x["a"], x["b"]), constraints=[1 - math.hypot(*x.values())]) if x["a"] < 1.5 else None

    space, budget = dict.fromkeys("ab", mv.Real(0.3, 2)), 200 if method == "auto" else 1000
    result = solve(outside_a_circle, space, x0={"a": 0.4, "b": 0.4}, method=method, max_evals=budget)
    assert shortfall(result, [(math.cos(t), math.sin(t)) for t in np.linspace(0.31, math.pi / 2 - 0.31, 15)]) < 0.1


@BOTH
def test_each_length_of_a_list_gets_its_best_values(method):
    """The sum of squares of n shares is least, 1/n, where they are equal."""
    space = {"shares": mv.Repeat(mv.Real(0, 1), 1, 4, total=1)}
    result = solve(lambda x: (np.square(x["shares"]).sum(), len(x["shares"])), space, method=method, max_evals=400)
    assert shortfall(result, [(1 / count, count) for count in range(1, 5)]) < 0.01


def test_three_goals_reach_their_ends_and_the_middle():
    corners = np.array([(0, 0), (1, 0), (0, 1)])

    def distances(a, b):
        return np.square(corners - (a, b)).sum(axis=1)

    result = solve(lambda x: distances(**x).tolist(), goals=[*TWO, mv.Goal("top")])
    assert shortfall(result, [distances(*place) for place in [*corners, (1 / 3, 1 / 3)]]) < 0.15


@settings(max_examples=6, derandomize=True, deadline=None)
@given(st.integers(0, 2**32), st.integers(2, 6))
def test_a_finite_space_ends_with_its_true_front(seed, count):
    rng = np.random.default_rng(seed)
    values = {design: tuple(rng.integers(4, size=count).tolist()) for design in itertools.product(range(4), "uvw")}
    space = {"n": mv.Integer(0, 3), "kind": mv.Categorical(list("uvw"))}
    result = solve(lambda x: values[x["n"], x["kind"]], space, goals=[mv.Goal(f"g{k}") for k in range(count)])
    beaten = {
        d for d, own in values.items() for each in values.values() if each != own and np.less_equal(each, own).all()
    }
    assert result.stop is mv.Stop.EXHAUSTED
    assert {(each.x["n"], each.x["kind"]) for each in result.front} == values.keys() - beaten


@BOTH
def test_units_and_directions_do_not_change_the_designs(method):
    def restated(x):
        left, right = bowls(x)
        return left * 2.0**-20, -right * 2.0**30

    other = solve(restated, goals=[TWO[0], mv.Goal("right", maximize=True)], method=method, max_evals=80)
    assert [each.x for each in other.history] == [each.x for each in solve(bowls, method=method, max_evals=80).history]


@pytest.mark.parametrize("goals", [lambda f: (f, 7), lambda f: (7, f), lambda f: (f, 3 * f + 1)])
def test_goals_that_never_conflict_leave_the_optimum_of_one(goals):
    result = solve(lambda x: goals((x["a"] - 1) ** 2 + (x["b"] + 0.7) ** 2))
    assert result.x == pytest.approx({"a": 1, "b": -0.7}, abs=0.01)


@pytest.mark.parametrize("penalty", [1e30, 1e308])
def test_a_penalty_in_one_goal_does_not_hide_the_front(penalty):
    result = solve(lambda x: (-1, penalty) if x["b"] > 1 else bowls(x), max_evals=200)
    assert shortfall(result, BOWLS) < 0.1


def test_a_run_without_a_budget_converges():
    method = mv.Method(min_frame_size=1e-3)
    result = solve(lambda x: bowls(x | {"b": 0}), {"a": PLANE["a"]}, max_evals=None, method=method)
    assert result.stop is mv.Stop.CONVERGED
    assert shortfall(result, BOWLS) < 0.1


def test_a_known_front_is_filled_in():
    ends = [({"a": a, "b": 0}, bowls({"a": a, "b": 0})) for a in (0, 0.5, 1)]
    assert shortfall(solve(bowls, known=ends, max_evals=100), BOWLS) < 0.05


def test_results_may_arrive_in_any_order():
    rng, running = np.random.default_rng(0), []
    optimizer = mv.Optimizer(PLANE, goals=TWO, max_evals=200, seed=0, batch_size=6, asynchronous=True)
    while not optimizer.done:
        running += optimizer.ask(6 - len(running))
        trial = running.pop(rng.integers(len(running)))
        optimizer.tell(trial, bowls(trial.x))
    assert shortfall(optimizer.result(), BOWLS) < 0.05


def test_a_move_of_the_user_is_tried_early():
    def locked(x):
        return [value - 10 * (x["key"] == 123_457) for value in bowls(x)]

    space = PLANE | {"key": mv.Integer(0, 10**6)}
    result = solve(locked, space, neighbors=lambda x: [x | {"key": 123_457}], max_evals=40)
    assert {each.x["key"] for each in result.front} == {123_457}


def test_hooks_for_one_goal_see_a_number_and_real_evaluations():
    seen = []

    class Watcher:
        @mv.hookimpl
        def mvmads_extended_poll_trigger(self, best, state):
            seen.append((best, state.center, state.incumbent, min(each.fun[0] for each in state.history)))
            return 0.2 * abs(best) + 0.01

    space = PLANE | {"kind": mv.Categorical([0, 0.1])}
    solve(lambda x: [value + x["kind"] for value in bowls(x)], space, plugins=[Watcher()], method="mvmads")
    assert len({center for _, center, _, _ in seen}) > 1
    assert all(isinstance(best, float) and incumbent.fun[0] == lowest for best, _, incumbent, lowest in seen)


KILLED = """
import itertools, os, signal, sys
from tests.front.test_front_search import bowls, solve

calls = itertools.count()
solve(lambda x: bowls(x) if next(calls) < 45 else os.kill(os.getpid(), signal.SIGKILL), journal=sys.argv[1])
"""


def test_a_killed_run_resumes_to_the_same_front(journal):
    ended = subprocess.run([sys.executable, "-c", KILLED, journal], cwd=Path(__file__).parents[2])
    assert ended.returncode == -signal.SIGKILL
    calls = []
    resumed = solve(lambda x: calls.append(x) or bowls(x), journal=journal)
    assert len(calls) == 150 - 45
    assert resumed.front == solve(bowls).front


def test_a_users_move_reaches_every_length_on_the_front():
    def one_more(x):
        return [{"parts": [*x["parts"], 0.5]}] if len(x["parts"]) < 12 else []

    def objective(x):
        return 1 / len(x["parts"]) + sum((part - 0.5) ** 2 for part in x["parts"]), len(x["parts"])

    space = {"parts": mv.Repeat(mv.Real(0, 1), 1, 12)}
    result = solve(objective, space, x0={"parts": [0.5]}, neighbors=one_more, max_evals=120)
    assert {each.fun[1] for each in result.front} == set(range(1, 13))
