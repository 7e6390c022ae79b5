"""Structure that is not declared, and that the search finds or warns of."""

import itertools
import math
import warnings

import pytest

import mvmads as mv


def run(objective, space, **options):
    """The result, and the messages of its warnings."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        return mv.minimize(objective, space, seed=0, **options), [str(each.message) for each in caught]


def blend(x):
    return sum((share - ideal) ** 2 for share, ideal in zip(x.values(), [20, 70, 10], strict=True))


@pytest.mark.parametrize("kind", [mv.Real, mv.Integer])
@pytest.mark.parametrize("method", ["auto", "mvmads"])
def test_a_hidden_total_is_solved_or_named(kind, method):
    space, start = {name: kind(0, 100) for name in "abc"}, {"a": 30, "b": 30, "c": 40}
    options = {"x0": start, "method": method, "max_evals": 40, "target": 1}
    result, messages = run(blend, space, feasible=lambda x: abs(sum(x.values()) - 100) < 1e-9, **options)
    assert result.fun <= 1 or any("Repeat(total=)" in message for message in messages)


@pytest.mark.parametrize("kind", [mv.Real, mv.Integer])
def test_a_rule_that_leaves_room_gets_no_warning(kind):
    space = {name: kind(0, 100) for name in "abc"}
    assert run(blend, space, feasible=lambda x: sum(x.values()) <= 80, method="mvmads", max_evals=150)[1] == []


def test_a_hidden_choice_of_three_out_of_nine_finds_the_cheapest():
    prices = [31, 7, 55, 12, 90, 4, 68, 23, 41]
    space = {f"use{place}": mv.Categorical([False, True]) for place in range(9)}
    result, _ = run(
        lambda x: sum(itertools.compress(prices, x.values())), space, feasible=lambda x: sum(x.values()) == 3
    )
    assert result.fun == 4 + 7 + 12


def test_a_hidden_order_finds_a_start_and_gets_one_warning_that_names_the_declaration():
    space = {f"job{place}": mv.Categorical(range(11)) for place in range(11)} | {"pause": mv.Real(20, 30)}
    options = {"method": "mvmads", "max_evals": 10}
    result, messages = run(lambda x: x["job0"], space, feasible=lambda x: len(set(x.values())) == 12, **options)
    assert sorted(result.x.values())[:11] == list(range(11))
    (message,) = [message for message in messages if "no neighbor ever changed" in message]
    assert "'job0'" in message and "Permutation" in message


def test_a_list_grows_under_a_hidden_spacing():
    def is_spaced(x):
        return all(abs(one - other) >= 1 for one, other in itertools.combinations(x["posts"], 2))

    space = {"posts": mv.Repeat(mv.Real(0, 10), 1, 11)}
    result, _ = run(lambda x: -len(x["posts"]), space, feasible=is_spaced, max_evals=100, target=-6)
    assert len(result.x["posts"]) == 6  # five posts leave no gap only if they stand just so


def circle(x):
    return mv.Outcome(x["a"] + x["b"], equalities=[math.hypot(x["a"], x["b"]) - 1])


@pytest.mark.parametrize(("method", "count"), [("mvmads", 1), ("orthomads", 1), ("auto", 0)])
def test_a_method_that_cannot_follow_an_equality_says_so_at_once(method, count):
    options = {"x0": {"a": 0.6, "b": -0.8}, "method": method, "max_evals": 3}
    _, messages = run(circle, {name: mv.Real(-2, 2) for name in "ab"}, **options)
    assert ['method="auto"' in message for message in messages] == [True] * count
