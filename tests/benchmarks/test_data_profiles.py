"""The arithmetic of data profiles, against cases worked by hand."""

import math
from dataclasses import replace

import pytest

from benchmarks.baseline import sampled_f0
from benchmarks.problem import Problem, real
from benchmarks.profiles import best_values, comparable_groups, cost_to_solve, rounds_to_solve, solved_share, target
from benchmarks.trace import Trace


def trace(*improvements: tuple[int, float], seed: int = 0) -> Trace:
    return Trace("p", seed, dimension=3, budget=400, improvements=improvements)


def test_target_leaves_a_share_tau_of_the_gap() -> None:
    assert target(f0=1010, best=10, tau=1e-3) == 11


def test_target_is_the_best_value_when_nothing_beat_f0() -> None:
    assert target(f0=5, best=10, tau=1e-3) == 10


def test_cost_is_the_first_count_at_the_target_in_units_of_n_plus_one() -> None:
    assert cost_to_solve(trace((1, 50), (100, 11), (300, 10)), 11) == 25


def test_rounds_are_batches_or_else_evaluations() -> None:
    singly = trace((1, 50), (100, 11), (300, 10))
    assert rounds_to_solve(singly, 11) == 100
    assert rounds_to_solve(replace(singly, rounds=50, improvement_rounds=(1, 14, 39)), 11) == 14


def test_problem_with_no_feasible_run_is_unsolved() -> None:
    assert cost_to_solve(trace(), target(1, best_values([trace()])["p"], 0.1)) == math.inf


def test_best_value_is_taken_over_all_seeds() -> None:
    assert best_values([trace((1, 3), (2, 2)), trace((1, 1), seed=1), trace(seed=2)]) == {"p": 1}


@pytest.mark.parametrize(("budget", "share"), [(24, 0), (25, 0.25), (100, 0.75), (math.inf, 0.75)])
def test_share_includes_the_budget_and_never_an_unsolved_run(budget: float, share: float) -> None:
    assert solved_share([25, 25.25, 100, math.inf], budget) == share


def test_solvers_are_compared_only_on_runs_that_they_share() -> None:
    p, q = ("p", 0), ("q", 0)
    assert comparable_groups({"a": [p, q], "b": [p, q], "c": [q]}) == [([p, q], ["a", "b"]), ([q], ["a", "b", "c"])]


def test_f0_is_the_tenth_percentile_of_feasible_samples() -> None:
    problem = Problem("line", [real(0, 2)], lambda point: (point[0], [1 - point[0]]), constraint_count=1)
    assert sampled_f0(problem) == pytest.approx(1.1, abs=0.03)
