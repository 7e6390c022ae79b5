import math
from collections import namedtuple

import numpy as np
import pandas as pd
import pytest

import mvmads as mv
from tests.bracket import SPACE, cost

LINE = {"t": mv.Real(0, 1)}
TWO = [mv.Goal("mass", unit="kg"), mv.Goal("life", maximize=True)]


def gain(x):
    outcome = cost(x)
    return mv.Outcome(-outcome.fun, constraints=outcome.constraints)


def trade(x):
    outcome = cost(x)
    return mv.Outcome({"life": x["bolts"], "mass": outcome.fun}, constraints=outcome.constraints)


@pytest.mark.parametrize("options", [{"method": "auto"}, {"method": "mvmads", "batch_size": 3, "trigger": 0.5}])
def test_maximizing_proposes_the_designs_of_minimizing_the_negative(options):
    options = {"max_evals": 70, "seed": 1} | options
    low, high = mv.minimize(cost, SPACE, **options), mv.maximize(gain, SPACE, **options)
    assert [(each.x, -each.fun) for each in high.history] == [(each.x, each.fun) for each in low.history]
    assert (high.x, high.fun) == (low.x, -low.fun)


def test_a_maximized_target_is_reached_from_below():
    result = mv.maximize(lambda x: x["t"], LINE, x0={"t": 0.1}, target=0.7, method="mvmads")
    assert result.stop is mv.Stop.TARGET
    assert [each.fun >= 0.7 for each in result.history] == [False] * (result.nfev - 1) + [True]


def test_the_infinities_trade_places_when_maximizing():
    failed, unbounded = (mv.maximize(lambda x, v=value: v, LINE, max_evals=2) for value in (-math.inf, math.inf))
    assert (failed.fun, failed.history[0].fun, failed.history[0].status) == (-math.inf, -math.inf, "failed")
    assert (unbounded.fun, unbounded.stop) == (math.inf, "unbounded")
    assert "above" in unbounded.message


@pytest.mark.parametrize(
    "returned",
    [
        (1, 2),
        np.array([1, 2]),
        {"life": 2, "mass": 1},
        mv.Outcome({"life": 2, "mass": 1}),
        pd.Series({"life": 2, "mass": 1}),
        pd.Series([1, 2]),
        pd.DataFrame({"life": [2], "mass": [1]}),
        namedtuple("Values", "life mass")(2, 1),
        namedtuple("Values", "m h")(1, 2),
    ],
)
def test_several_values_come_in_order_or_by_name(returned):
    assert mv.Problem(lambda x: returned, LINE, goals=TWO).minimize(max_evals=1).fun == (1, 2)


@pytest.mark.parametrize("returned", [(1, math.nan), (None, 2), (math.inf, 2), (1, -math.inf), None, math.nan])
def test_a_failure_in_any_goal_is_a_failure_in_all(returned):
    result = mv.minimize(lambda x: returned, LINE, goals=TWO, max_evals=1)
    assert (result.history[0].status, result.front) == ("failed", [])
    assert result.fun == result.history[0].fun == (math.inf, -math.inf)


@pytest.mark.parametrize(
    ("returned", "shown"),
    [(1.5, "1.5"), ((1, 2, 3), "(1, 2, 3)"), ({"mass": 1}, "['mass']"), ({"mass": 1, "lief": 2}, "lief")],
)
def test_values_that_do_not_match_the_goals_are_shown_beside_them(returned, shown):
    with pytest.raises(mv.UsageError) as caught:
        mv.minimize(lambda x: returned, LINE, goals=TWO)
    assert shown in str(caught.value)
    assert "['mass', 'life']" in str(caught.value)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"goals": [mv.Goal("a"), mv.Goal("a", maximize=True)]}, "repeat the name 'a'"),
        ({"goals": [mv.Goal(name) for name in "abcdefg"]}, "limit of 6"),
        ({"goals": []}, "must be a Goal"),
        ({"goals": ["mass", "life"]}, "must be a Goal"),
        ({"goals": TWO, "target": 1}, "target cannot be used with several goals"),
    ],
)
def test_goals_that_cannot_work_are_refused_before_any_evaluation(options, cause):
    with pytest.raises(mv.UsageError, match=cause):
        mv.minimize(lambda x: pytest.fail("evaluated"), LINE, **options)


def test_maximize_takes_one_goal_and_the_options_of_minimize():
    named = mv.maximize(lambda x: x["t"], LINE, goals=mv.Goal("yield", unit="%"), max_evals=1)
    assert named.goals == (mv.Goal("yield", maximize=True, unit="%"),)
    with pytest.raises(mv.UsageError, match="one goal"):
        mv.maximize(lambda x: (1, 2), LINE, goals=TWO)
    with pytest.raises(TypeError, match="Did you mean 'max_evals'"):
        mv.maximize(lambda x: 1, LINE, max_eval=1)


@pytest.mark.parametrize("method", ["auto", "mvmads"])
def test_a_run_with_several_goals_resumes_to_the_same_front(journal, method):
    options = {"goals": TWO, "max_evals": 40, "seed": 0, "method": method, "batch_size": 2}
    mv.minimize(trade, SPACE, journal=journal, callback=lambda each: each.id == 20, **options)
    unbroken = mv.minimize(trade, SPACE, **options)
    assert len(unbroken.front) > 1
    assert mv.minimize(trade, SPACE, journal=journal, **options) == mv.read_journal(journal) == unbroken


@pytest.mark.parametrize(
    ("goals", "returned", "text"),
    [(mv.Goal("yield", maximize=True, unit="%"), 80, "best yield 80 %"), (TWO, (1, 2), "front of 2")],
)
def test_the_bar_shows_the_best_value_or_the_size_of_the_front(capsys, goals, returned, text):
    mv.minimize(lambda x: returned, LINE, goals=goals, max_evals=2, progress=True)
    assert text in capsys.readouterr().err
