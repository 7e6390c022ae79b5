from types import SimpleNamespace

import pytest

import mvmads as mv

SPACE = {"kind": mv.Categorical(["near", "far"]), "t": mv.Real(0, 10)}
START = {"kind": "near", "t": 1}


def two_valleys(x):
    """At the bottom of "near", the neighbor "far" is 2% worse. It slopes down to a value half as high."""
    return 100 + (x["t"] - 1) ** 2 if x["kind"] == "near" else 50 + 52 * ((x["t"] - 9) / 8) ** 2


def run(objective=two_valleys, **options):
    return mv.minimize(objective, SPACE, **{"x0": START, "method": "mvmads", "seed": 0, **options})


@pytest.mark.parametrize(("method", "trigger"), [("mvmads", None), ("auto", 0.05)])
def test_slightly_worse_neighbor_leads_to_the_better_optimum(method, trigger):
    result = run(trigger=trigger, method=mv.Method.named(method, searches=[], ordering="last_success"))
    assert result.x == {"kind": "far", "t": pytest.approx(9, abs=1e-5)}
    assert next(each for each in result.history if each.fun < 100).step == "extended_poll"


def test_default_method_finds_it_too():
    assert run(method="auto").x["kind"] == "far"


@pytest.mark.parametrize("method", ["mvmads", "auto"])
@pytest.mark.parametrize("trigger", [0, lambda best: 0])
def test_it_is_missed_with_a_trigger_of_zero(trigger, method):
    result = run(trigger=trigger, method=mv.Method.named(method, searches=[], ordering="last_success"))
    assert result.x == START
    assert "extended_poll" not in {each.step for each in result.history}


@pytest.mark.parametrize(
    ("trigger", "kind"), [(0.019, "near"), (0.021, "far"), (lambda best: 1.9, "near"), (lambda best: 2.1, "far")]
)
def test_trigger_is_a_share_of_the_best_value_or_a_function_of_it(trigger, kind):
    assert run(trigger=trigger).x["kind"] == kind


@pytest.mark.parametrize(("shift", "kind"), [(-59, "far"), (-61, "near"), (-139, "near"), (-141, "far")])
def test_default_trigger_is_five_percent_of_the_magnitude(shift, kind):
    assert run(lambda x: two_valleys(x) + shift).x["kind"] == kind


@pytest.mark.parametrize("trigger", [None, 0.05, lambda best: 1e-300])
def test_tie_is_followed_even_at_a_best_value_of_zero(trigger):
    def objective(x):
        return abs(x["t"] - 1) if x["kind"] == "near" else 1 - x["t"]

    assert run(objective, trigger=trigger).fun == -9


def test_first_trigger_that_answers_holds_and_the_argument_comes_before_plugins():
    def answering(value):
        return SimpleNamespace(mvmads_extended_poll_trigger=mv.hookimpl(lambda: value))

    assert run(plugins=[answering(None), answering(0), answering(50)]).x["kind"] == "near"
    assert run(plugins=[answering(0)], trigger=0.05).x["kind"] == "far"
