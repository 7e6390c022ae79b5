"""What is recorded of fronts, noise and the simulated clock, and how the page of results is kept."""

import math
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from benchmarks import page
from benchmarks.catalog import TABLES
from benchmarks.clock import simulate
from benchmarks.front import Front
from benchmarks.measures import p_value
from benchmarks.problem import Problem, real
from benchmarks.recorder import Recorder
from benchmarks.suites import SUITES

LINE = Problem("line", [real(0, 9)], lambda point: (point[0], ()))


def test_front_is_scored_by_the_share_of_its_area_that_is_missing() -> None:
    pytest.importorskip("moocore")
    front = Front.through(np.array([(0.0, 20.0), (1.0, 0.0)]))  # Two strips of 0.1 by 1.1, which overlap in a square.
    recorder = Recorder(Problem("two", [real(), real()], lambda point: (point, [-point[1]]), 1, front=front), 9)
    for point in ([0, 20], [1, -5], [1, 20], [1, 0]):  # On the front, infeasible, dominated, and on the front.
        recorder(point)
    assert recorder.findings()["improvements"] == [(1, pytest.approx(0.1 / 0.21, abs=1e-3)), (4, pytest.approx(0))]


def test_noisy_run_is_scored_by_the_true_value_of_its_answer() -> None:
    draws = {1: 7.0, 5: -3.0}
    recorder = Recorder(Problem("lucky", LINE.variables, LINE.function, draw=lambda x, rng: (draws[x[0]], [])), 9)
    recorder([1]), recorder([5])
    assert recorder.findings()["improvements"] == [(2, 5)]
    recorder.recommend([1], 1.5, 0.25)
    assert (recorder.findings()["improvements"], recorder.findings()["estimate"]) == ([(2, 1)], (1.5, 0.25, 0))


@pytest.mark.parametrize("name", ["queue", "inventory", "mixed-cone-skewed"])
def test_simulation_averages_to_its_closed_form(name: str) -> None:
    problem, rng = SUITES["I"].build(name), np.random.default_rng(0)
    point = problem.start(0)
    draws = [problem.draw(point, rng)[0] for _ in range(600)]
    assert np.mean(draws) == pytest.approx(problem.evaluate(point)[0], abs=4 * np.std(draws) / math.sqrt(600))


@pytest.mark.parametrize(("batches", "times", "busy"), [(True, [1, 3, 4, 6], 4 / 6), (False, [1, 2, 3, 5], 1)])
def test_workers_wait_for_the_slowest_only_in_batches(batches: bool, times: list[int], busy: float) -> None:
    recorder, durations, values = Recorder(LINE, 4), iter([1, 3, 1, 3]), iter([4, 3, 2, 1])
    rng = SimpleNamespace(lognormal=lambda mean, sigma: next(durations))
    simulate(range, lambda trial: recorder([next(values)]), recorder, 2, 4, rng, batches=batches)
    assert (recorder.findings()["improvement_times"], recorder.findings()["busy"]) == (times, pytest.approx(busy))


def test_page_takes_a_new_table_and_notes_once_that_another_is_stale() -> None:
    blocks = [("a", "missing"), ("b", "old"), ("c", "missing")]
    text = "".join(f"Prose.\n<!-- table {name} {tag} -->\n\n{name} before\n\n<!-- end -->\n" for name, tag in blocks)
    updated = page.rewritten(page.rewritten(text, "new", {"a": r"| \1 |"}), "new", {})
    assert page.states(updated, "new") == {"a": "current", "b": "stale", "c": "missing"}
    assert [updated.count(part) for part in ("Prose.", r"| \1 |", "a before", "b before", "earlier")] == [3, 1, 0, 1, 1]


def test_page_has_a_place_for_every_table_and_no_other() -> None:
    assert page.states(page.manual(), "").keys() == TABLES.keys()


def test_noisy_front_is_scored_by_the_true_means_of_its_feasible_designs() -> None:
    pytest.importorskip("moocore")
    front = Front.through(np.array([(0.0, 20.0), (1.0, 0.0)]))
    exact = Problem("two", [real(), real()], lambda point: (point, [-point[1]]), 1, front=front)
    recorder = Recorder(replace(exact, draw=lambda point, rng: ((-9, -9), [-1])), 9)
    recorder([0, 20])
    recorder.recommend_front([[0, 20], [1, -5]])
    assert recorder.findings()["improvements"] == [(1, pytest.approx(0.1 / 0.21))]


def test_noisy_answer_that_is_infeasible_in_truth_earns_nothing() -> None:
    recorder = Recorder(Problem("lucky", [real()], lambda x: (x[0], [1]), 1, draw=lambda x, rng: (x[0], [-1])), 9)
    recorder([1])
    assert recorder.findings()["improvements"] == []


def test_run_counts_for_a_smaller_budget_with_what_it_had_by_then() -> None:
    recorder = Recorder(LINE, 4)
    for x in (4, 3, 5, 1):
        recorder([x])
    assert (recorder.findings(3)["evaluations"], recorder.findings(3)["improvements"]) == (3, [(1, 4), (2, 3)])


@pytest.mark.parametrize("name", ["passes", "failure-limit"])
def test_passes_and_failures_average_to_their_chance(name: str) -> None:
    problem, rng = SUITES["chance"].build(name), np.random.default_rng(0)
    point = problem.start(0)
    draws = [np.hstack(problem.draw(point, rng)) for _ in range(900)]
    assert np.mean(draws, axis=0) == pytest.approx(np.hstack(problem.evaluate(point)), abs=4 * 0.5 / 30)


def test_sign_flips_give_the_exact_chance_of_eight_wins() -> None:
    assert p_value(np.ones(8)) == pytest.approx(2 / 2**8, abs=0.003)
