from types import SimpleNamespace

import pytest

import mvmads as mv

SPACE = {"kind": mv.Categorical(["a", "b"]), "ribs": mv.Repeat({"depth": mv.Real(0, 1)}, 1, 3)}


def plugin(function):
    return SimpleNamespace(mvmads_neighbors=mv.hookimpl(function))


@pytest.mark.parametrize(
    ("function", "fault"),
    [
        (lambda x: x["rib"], "does not fit this space.*reads 'rib'.*Did you mean 'ribs'"),
        (lambda x: (x for rib in x["ribs"] if rib["width"]), "reads 'width', which is not one of 'depth'"),
        (lambda space: space["stages"].max_count, "reads 'stages'"),
        (lambda x, state: [state.rng.random(), x["stages"]], "reads 'stages'"),
        (lambda x: [x | {"kind": "steel"}], "malformed neighbor.*'steel'"),
        (lambda: [{"stages": []}], "malformed neighbor.*'stages'"),
    ],
)
def test_a_plugin_that_names_other_variables_costs_no_evaluation(function, fault):
    with pytest.raises(mv.PluginError, match=fault) as caught:
        mv.minimize(lambda x: 0.0, SPACE, plugins=[plugin(function)], max_evals=100)
    assert caught.value.mvmads_result.nfev == 0


@pytest.mark.parametrize(
    "function", [lambda space: space["kind"].max_count, lambda x: x["ribs"] / 2, lambda state: state.center.x["stages"]]
)
def test_another_misfit_costs_the_start_alone(function):
    with pytest.raises((AttributeError, TypeError, KeyError), match="Does it fit this space") as caught:
        mv.minimize(lambda x: 0.0, SPACE, plugins=[plugin(function)], max_evals=100)
    assert caught.value.mvmads_result.nfev == 1


def test_a_plugin_may_count_on_the_objective_and_the_mesh():
    last = {}

    def objective(x):
        last["depth"] = x["ribs"][0]["depth"]
        return last["depth"] - (x["kind"] == "b")

    def other_kind(x, state):
        assert last["depth"] >= 0 and state.frame_size["ribs", 0, "depth"] > 0
        return [x | {"kind": kind} for kind in "ab"]

    assert mv.minimize(objective, SPACE, plugins=[plugin(other_kind)], method="mvmads", seed=0).fun == -1


def test_the_check_leaves_the_random_numbers_alone():
    drawn = []

    def draw(x, state):
        drawn.append(state.rng.random())
        return [x | {"kind": "b"}]

    class Observer:
        @mv.hookimpl
        def mvmads_evaluated(self, evaluation, state):
            drawn[:] = [state.rng.random()]

    first = []
    for plugins in ([Observer], [Observer, plugin(draw)]):
        mv.minimize(lambda x: 0.0, SPACE, plugins=plugins, max_evals=1, seed=3)
        first += drawn
    assert first[0] == first[1]
