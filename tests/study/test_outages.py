"""Runs that stop gaining, or whose evaluations stop working."""

import itertools
import json
import threading
from concurrent.futures import ThreadPoolExecutor

import pytest

import mvmads as mv

PLANE = {"a": mv.Real(0, 10), "b": mv.Real(0, 10)}
GRID = {"a": mv.Integer(0, 10), "b": mv.Integer(0, 10)}


def bowl(x):
    return (x["a"] - 3) ** 2 + (x["b"] - 8) ** 2


def working(calls, function=bowl):
    """An objective that has a license for so many calls."""
    counter = itertools.count()

    def objective(x):
        if next(counter) >= calls:
            raise mv.EvaluationFailed("no license")
        return function(x)

    return objective


@pytest.mark.parametrize("method", ["auto", "mvmads"])
@pytest.mark.parametrize(("space", "calls"), [(PLANE, 1), (PLANE, 12), (GRID, 1)])
def test_an_outage_is_not_convergence(journal, method, space, calls):
    result = mv.minimize(working(calls), space, method=method, seed=0, journal=journal)
    assert (result.stop, result.success) == (mv.Stop.FAILING, True)
    assert f"The last {result.nfev - calls} evaluations failed" in result.message
    assert "no license" in result.message
    assert mv.read_journal(journal).message == result.message


def test_an_outage_that_uses_up_the_budget_is_named():
    result = mv.minimize(working(5), PLANE, max_evals=25, seed=0)
    assert result.stop is mv.Stop.MAX_EVALS
    assert "The last 20 evaluations failed" in result.message


@pytest.mark.parametrize("method", ["auto", "mvmads"])
def test_a_minimum_at_the_edge_of_a_region_that_fails_is_convergence(method):
    result = mv.minimize(lambda x: bowl(x) if x["a"] >= 4 else None, PLANE, method=method, seed=0)
    assert result.stop is mv.Stop.CONVERGED


def test_failed_designs_are_evaluated_again_only_on_request(journal):
    options = {"space": {"a": mv.Integer(0, 3), "b": mv.Integer(5, 8)}, "max_evals": 60, "journal": journal, "seed": 0}
    first = mv.minimize(working(2), **options)
    assert (first.nfev, first.stop) == (16, mv.Stop.FAILING)
    assert mv.minimize(lambda x: pytest.fail("evaluated"), **options) == first
    second = mv.minimize(bowl, retry_failed=True, **options)
    assert (second.fun, second.stop, second.history[:16]) == (0, mv.Stop.EXHAUSTED, first.history)
    assert len({str(each.x) for each in second.history if not each.error}) == second.nfev - 14 == 16


@pytest.mark.parametrize("asks_again", [True, False])
def test_a_run_that_retries_resumes_exactly(tmp_path, asks_again):
    one, other = tmp_path / "one", tmp_path / "other"
    mv.minimize(working(4), PLANE, max_evals=15, seed=0, journal=one)
    other.write_bytes(one.read_bytes())
    unbroken = mv.minimize(bowl, PLANE, max_evals=40, retry_failed=True, journal=one)
    mv.minimize(bowl, PLANE, max_evals=40, retry_failed=True, journal=other, callback=lambda each: each.id == 22)
    assert mv.minimize(bowl, PLANE, max_evals=40, retry_failed=asks_again, journal=other) == unbroken
    assert {json.loads(line).get("version", 1) for line in other.read_text().splitlines()} == {1}


@pytest.mark.parametrize(
    ("goals", "values"),
    [
        (None, [5, 6, 6, 4, 4, None, 7]),
        (mv.Goal("yield", maximize=True), [5, 4, 4, 6, 6, None, 3]),
        ([mv.Goal("a"), mv.Goal("b")], [(5, 5), (6, 6), (5, 5), (9, 4), (9, 4), None, (7, 7)]),
        (None, [mv.Outcome(0, constraints=[excess]) for excess in (5, 6, 6, 4, 4, 9, 7)]),
    ],
)
def test_patience_counts_the_evaluations_since_the_last_gain_also_across_calls(journal, goals, values):
    answers = iter(values)
    options = {"goals": goals, "patience": 3, "journal": journal, "method": "mvmads"}
    mv.minimize(lambda x: next(answers), PLANE, callback=lambda each: each.id == 4, **options)
    result = mv.minimize(lambda x: next(answers), PLANE, **options)
    assert (result.nfev, result.stop) == (7, mv.Stop.STALLED)


def test_patience_that_an_outage_uses_up_is_not_a_stall():
    assert mv.minimize(working(1), PLANE, patience=5).stop is mv.Stop.FAILING


def test_max_time_ends_the_search_for_a_design_that_feasible_accepts(monkeypatch):
    tests = []
    monkeypatch.setattr("time.monotonic", lambda: len(tests))
    result = mv.minimize(bowl, PLANE, feasible=lambda x: bool(tests.append(x)), max_time=50)
    assert (result.stop, len(tests)) == (mv.Stop.MAX_TIME, 50)


def test_max_time_takes_back_a_design_that_no_worker_begins():
    release = threading.Event()
    with ThreadPoolExecutor(1) as pool:
        pool.submit(release.wait, 60)
        result = mv.minimize(bowl, PLANE, max_time=0.2, workers=pool)
        release.set()
    assert (result.stop, result.nfev) == (mv.Stop.MAX_TIME, 0)
