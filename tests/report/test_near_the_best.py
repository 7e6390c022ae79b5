"""Ranges and limits, on functions whose answers are known."""

import math
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import mvmads as mv
from mvmads.report.limits import margins_of
from mvmads.sensitivity.allowed import allowed_loss
from mvmads.sensitivity.bracket import End
from mvmads.sensitivity.ranges import ranges
from mvmads.sensitivity.sample import Sample
from tests.report.page_reader import Page

PLANE, ORIGIN = {"a": mv.Real(-9, 9), "b": mv.Real(-9, 9)}, {"a": 0.0, "b": 0.0}
SHARES = {"s": mv.Repeat(mv.Real(0, 1), 3, 3, total=1)}


def sides(result, is_noisy=False):
    """Below and above the first value, then the second, and so on."""
    sample = Sample.around(result.best, result.history, 0, allowed_loss(result.history, result.best, 0).size)
    found = ranges(result.best, sample, range(len(sample.scales)), is_noisy=is_noisy)
    return [side for pair in found.values() for side in pair]


def rooms(result):
    return [None if side.end is End.DATA else side.room for side in sides(result)]


def findings(result):
    return {each.name: (each.size, each.verdict) for each in margins_of(result, result.best)}


@pytest.mark.parametrize(
    ("function", "expected"),
    [
        (lambda a, b: 100 + 4 * a * a + 3 * a * b + b * b, [0.5, 0.5, 1, 1]),
        (lambda a, b: 100 + 16 * a**4 + b * b, [0.5, 0.5, 1, 1]),
        (lambda a, b: 99 + math.exp(a) - a + b * b, [1.8414, 1.1462, 1, 1]),
        (lambda a, b: 100 + 4 * abs(a) + max(b, -2 * b), [0.25, 0.25, 0.5, 1]),
        (lambda a, b: 100 + math.hypot(2 * a, b), [0.5, 0.5, 1, 1]),
        (lambda a, b: 100 + a * a + b * b + 7.5 * max(a - 0.4, 0), [1, 0.5, 1, 1]),
    ],
)
def test_range_is_where_the_function_loses_one_percent(around, function, expected):
    assert rooms(around(lambda x: function(**x), PLANE, ORIGIN)) == pytest.approx(expected, rel=0.1)


@settings(max_examples=12, derandomize=True, deadline=None)
@given(st.integers(0, 999), st.sampled_from(["ridge", "cliff", "penalty", "failure", "ripple"]), st.integers(10, 70))
def test_rough_function_gets_a_true_range_or_none(around, seed, kind, count):
    def function(x):
        a, b = x["a"], x["b"]
        beyond = a + b > 0
        extra = {"ridge": 5 * abs(a - b), "cliff": 3 * beyond, "penalty": 1e9 * beyond, "ripple": math.sin(9 * a) ** 2}
        return 100 + a * a + b * b + extra.get(kind, math.inf if beyond else 0)

    found = sides(around(function, PLANE, ORIGIN, count=count, seed=seed))
    for side, (name, sign) in zip(found, [("a", -1), ("a", 1), ("b", -1), ("b", 1)], strict=True):
        assert function(ORIGIN | {name: 0.75 * sign * side.room}) < 101.2
        assert side.end is not End.LOSS or function(ORIGIN | {name: sign * (1.3 * side.room + 0.01)}) > 100.8


def test_converged_cloud_says_nothing_about_a_range_far_beyond_it(around):
    found = sides(around(lambda x: 100 + x["a"] ** 2 + x["b"] ** 2, PLANE, ORIGIN, sizes=(1e-7, 1e-3)))
    assert all(side.end is End.DATA and 0 < side.distances[-1] < 0.004 for side in found)


def test_values_that_only_moved_together_get_no_range(around):
    more = [{"a": t, "b": t} for t in np.linspace(-3, 3, 30)]
    result = around(lambda x: 100 + x["a"] ** 2 + 99 * (x["a"] - x["b"]) ** 2, PLANE, ORIGIN, count=0, more=more)
    assert [(side.end, side.room) for side in sides(result)] == [(End.DATA, 0)] * 4


def test_bound_rule_and_constraints_end_a_range_and_are_named(around):
    def objective(x):
        return mv.Outcome(100 + 4 * x["a"] - 2 * x["b"], constraints={"cap": x["b"], "floor": -0.3 - x["b"]})

    space = mv.Space(PLANE | {"a": mv.Real(0, 9)}, rules=[mv.Linear({"a": 1, "b": -0.1}, high=0.2)])
    result = around(objective, space, ORIGIN)
    found = sides(result)
    assert [side.room for side in found] == pytest.approx([0, 0.2, 0.3, 0], abs=0.005)
    assert [side.cause[:9] for side in found] == ["its bound", "rules[0],", "floor", "cap"]
    margins = findings(result)
    assert margins["constraint cap"][1].startswith("Binding. Evaluation")
    assert [margins[name] for name in ("a", "constraint floor", "b")] == [
        (0, "At its limit."),
        (0.3, ""),
        (9, ""),
    ]
    assert margins[f"rules[0], {space.rules[0]!r}"] == (0.2, "")


def test_share_moves_at_the_cost_of_those_that_have_something_to_give(around):
    def objective(x):
        return 100 + 100 * (x["s"][0] - 0.5) ** 2 + 20 * x["s"][2]

    # The first rises at the cost of the second alone. When it falls by t, the others gain t / 2: 100 t² + 10 t = 1.
    found = rooms(around(objective, SHARES, {"s": [0.5, 0.5, 0.0]}, sizes=(1e-3, 0.4)))
    assert found[:2] + found[4:] == pytest.approx([0.0618, 0.1, 0, 0.0472], rel=0.02)


def test_logarithmic_and_periodic_values(around):
    space = {"k": mv.Real(1e-3, 1e3, log=True), "turn": mv.Real(0, 6, periodic=True)}

    def objective(x):
        return 100 + 4 * math.log(x["k"] / 2) ** 2 + 4 * (1 - math.cos(x["turn"] * math.pi / 3))

    expected = [2 - 2 * math.exp(-0.5), 2 * math.exp(0.5) - 2, *[math.acos(0.75) * 3 / math.pi] * 2]
    assert rooms(around(objective, space, {"k": 2.0, "turn": 0.0}, sizes=(0.1, 2))) == pytest.approx(expected, rel=0.03)


def test_steps_that_were_evaluated_need_no_model(around):
    values = {3: 107, 4: 100.5, 5: 100, 6: None}
    result = around(
        lambda x: values[x["n"]], {"n": mv.Integer(0, 9)}, {"n": 5}, count=0, more=[{"n": n} for n in (3, 4, 6)]
    )
    assert [(side.room, side.end) for side in sides(result)] == [(1, End.LOSS), (0, End.FAILURE)]


def test_limit_that_costs_nothing_holds_nothing_back(around):
    space = {"a": mv.Real(-9, 9), "idle": mv.Real(0, 1), "gaps": mv.Repeat(mv.Real(-9, 9), 0, 1)}
    best = {"a": 0.0, "idle": 0.0, "gaps": [0.0]}
    found = findings(around(lambda x: 100 + x["a"] ** 2 - len(x["gaps"]), space, best, more=[best | {"idle": 0.7}]))
    assert (found["idle"], found["the length of gaps"]) == ((0, ""), (0, "At its limit."))


def test_constraint_with_a_margin_can_still_rule_out_a_better_design(scripted):
    result = scripted([mv.Outcome(5, constraints={"sag": -2}), mv.Outcome(4, constraints={"sag": 1})])
    assert findings(result)["constraint sag"] == (2, "Evaluation 1 breaks only this, by 1, and reaches 4.")


def test_page_gives_ranges_of_a_maximized_goal_in_its_unit(around, tmp_path):
    goal = mv.Goal("gain", maximize=True, unit="dB")
    result = around(lambda x: 100 - 4 * x["a"] ** 2 - x["b"] ** 2, PLANE, ORIGIN, goals=goal)
    page, title = Page(result.report(tmp_path / "page.html")), "What matters"
    assert [row[:2] + row[3:] for row in page.rows[title][1:]] == [["a", "0", "0.5", "0.5"], ["b", "0", "1", "1"]]
    assert "gain is worse by 1 dB (1%)" in page.words[title]
    assert " 98 " in page.words[title]  # a tick


@pytest.mark.parametrize("least", [0, 1e-19])
def test_best_value_of_zero_gets_another_loss(around, least):
    result = around(lambda x: least + x["a"] ** 2 + x["b"] ** 2, PLANE, ORIGIN, sizes=(1e-2, 3))
    allowed = allowed_loss(result.history, result.best, 0)
    assert allowed == (pytest.approx(0.01, rel=9), False)
    assert rooms(result) == pytest.approx([math.sqrt(allowed.size)] * 4, rel=0.01)


@pytest.mark.parametrize("noise", [0.05, 5])
def test_noise_gives_true_ranges_or_none(around, noise):
    rng = np.random.default_rng(0)

    def objective(x):
        is_estimate = x == ORIGIN
        return 100 + 4 * x["a"] ** 2 + x["b"] + noise * rng.normal() * (not is_estimate)

    found = sides(around(objective, PLANE, ORIGIN, sizes=(0.1, 3)), is_noisy=True)
    for side, room in zip([found[0], found[1], found[3]], [0.5, 0.5, 1], strict=True):
        assert side.room < 1.1 * room
        assert (side.end is End.LOSS and side.room > 0.9 * room) == (noise < 1)


def test_no_range_reaches_through_a_hidden_wall_that_stopped_the_search(around):
    result = around(lambda x: 100 + (x["a"] - 1) ** 2 + (x["b"] - 1) ** 2, PLANE, ORIGIN, count=200)
    allowed = [each for each in result.history if sum(each.x.values()) <= 0]
    found = sides(replace(result, history=allowed))
    assert [side.room for side in found] == pytest.approx([2.02**0.5 - 1, 0] * 2, rel=0.01)
    assert [side.end for side in found] == [End.LOSS, End.DATA] * 2
