import math
import random

import numpy as np
import pytest

import mvmads as mv
from mvmads.directions import GENERATORS
from mvmads.testing import check_directions, check_problem, check_trigger

SPACE = {"alloy": mv.Categorical(["steel", "brass"]), "width": mv.Real(0, 1)}


def plugin(**hooks):
    return type("Mine", (), {f"mvmads_{name}": staticmethod(mv.hookimpl(hook)) for name, hook in hooks.items()})


def axes(draw):
    return np.eye(draw.dimension)


def cost(x):
    return (x["width"] - 0.3) ** 2 + (x["alloy"] == "steel")


@pytest.mark.parametrize("name", GENERATORS)
def test_the_built_in_generators_pass(name):
    check_directions(GENERATORS[name], dense=not name.startswith("coordinate"))


@pytest.mark.parametrize(
    ("generator", "fault"),
    [
        (mv.DirectionGenerator(lambda draw: np.eye(3)), "1 by 1"),
        (mv.DirectionGenerator(lambda draw: axes(draw) * math.nan), "finite"),
        (mv.DirectionGenerator(lambda draw: np.ones((draw.dimension,) * 2)), "(?s)linearly independent.*dimension = 2"),
        (mv.DirectionGenerator(lambda draw: axes(draw) * 0), "linearly independent"),
        (mv.DirectionGenerator(lambda draw: axes(draw) * random.uniform(0.9, 1)), "different bases"),
        (mv.DirectionGenerator(lambda draw: axes(draw) * 2.0 ** max(draw.level, 0)), "poll sizes long"),
        (mv.DirectionGenerator(lambda draw: axes(draw) / 2.0 ** max(draw.level, 0)), "poll sizes long"),
        (mv.DirectionGenerator(lambda draw: axes(draw) * (1 / (draw.dimension - 1))), "ZeroDivisionError"),
        (mv.DirectionGenerator(axes, resolution=lambda n: 0), "resolution is 0"),
        (plugin(directions=lambda: {"flat": mv.DirectionGenerator(lambda draw: axes(draw) * 0)}), "In 'flat'"),
        (plugin(finished=lambda: None), "offers no generator"),
    ],
)
def test_each_fault_of_a_generator_is_caught(generator, fault):
    with pytest.raises(AssertionError, match=fault):
        check_directions(generator)


@pytest.mark.parametrize("minimal", [False, True])
def test_fixed_directions_are_not_dense(minimal):
    with pytest.raises(AssertionError, match="not dense"):
        check_directions(mv.DirectionGenerator(axes, minimal=minimal), dense=True)


@pytest.mark.parametrize(
    "trigger",
    [0, 0.05, lambda best: max(0.1, abs(best)), plugin(extended_poll_trigger=lambda state: state.rng.random())],
)
def test_sound_triggers_pass(trigger):
    check_trigger(trigger)


@pytest.mark.parametrize(
    ("trigger", "fault"),
    [
        (lambda best: 0.05 * best, r"(?s)0 or more.*best = -1.0"),
        (lambda best: math.nan, "nan"),
        (lambda best: "5%", "must be a number"),
        (lambda best: 1 / abs(best), r"(?s)ZeroDivisionError.*best = 0.0"),
        (lambda best: 1 + random.random(), "same seed"),
        (plugin(extended_poll_trigger=lambda: -1), "'Mine' gave the trigger -1"),
        (plugin(finished=lambda: None), "does not implement"),
    ],
)
def test_each_fault_of_a_trigger_is_caught(trigger, fault):
    with pytest.raises(AssertionError, match=fault):
        check_trigger(trigger)


def test_a_trigger_needs_its_space_only_if_it_reads_designs():
    check_trigger(plugin(extended_poll_trigger=lambda: 1, subspace=lambda x: x["alloy"]))
    check_trigger(plugin(extended_poll_trigger=lambda state: state.center.x["width"]), SPACE)


def test_a_trigger_is_checked_only_on_the_values_given():
    check_trigger(lambda best: 0.05 * best, values=[1, 2])


@pytest.mark.filterwarnings("ignore:check_problem saw only the built-in moves")
def test_a_sound_problem_passes():
    check_problem(mv.Problem(cost, SPACE))
    check_problem(mv.Problem(cost, SPACE, trigger=lambda best: 0.1 * best, plugins=[plugin(describe=lambda x: "ok")]))


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"objective": lambda x: cost(x) + random.random()}, "the objective gave"),
        ({"objective": lambda x: "cheap"}, "must be one number"),
        ({"objective": lambda x: None}, "no design has a value"),
        ({"neighbors": lambda x: [x | {"alloy": "steel"}]}, "never reached the label 'brass'"),
        ({"neighbors": []}, "never reached the label 'brass'"),
        ({"trigger": lambda best: -1}, "0 or more"),
        ({"plugins": [plugin(describe=lambda x: x["width"])]}, "must give a string"),
        ({"plugins": [plugin(describe=lambda x: x["depth"])]}, "(?s)KeyError.*mvmads_describe"),
        ({"plugins": [plugin(subspace=lambda: {("depth",): mv.Real(0, 1)})]}, "depth"),
        ({"plugins": [plugin(subspace=lambda: {("width",): mv.Real(0, 1 - random.random() / 9)})]}, "part at"),
        ({"plugins": [plugin(directions=lambda: {"a": mv.DirectionGenerator(lambda d: axes(d) * 0)})]}, "independent"),
    ],
)
def test_each_fault_of_a_problem_is_caught(changes, fault):
    with pytest.raises(AssertionError, match=fault):
        check_problem(mv.Problem(**{"objective": cost, "space": SPACE} | changes), samples=3)


def test_a_factory_in_place_of_a_problem_is_refused():
    with pytest.raises(TypeError, match="call a factory first"):
        check_problem(lambda: mv.Problem(cost, SPACE))


@pytest.mark.parametrize(
    ("objective", "options"),
    [
        (lambda x: (x["t"], -(x["t"] ** 2)), {"goals": [mv.Goal("cost"), mv.Goal("loss")]}),
        (lambda x: x["t"] + mv.current_trial().seed % 7 + np.random.default_rng().random(), {"noisy": True}),
    ],
)
def test_a_problem_may_have_several_goals_or_noise(objective, options, capsys):
    def swap(x):
        yield mv.Move(x | {"kind": "ab"[x["kind"] == "a"]}, name="swap")

    space = {"kind": mv.Categorical(["a", "b"]), "t": mv.Real(0, 1)}
    check_problem(mv.Problem(objective, space, neighbors=swap, trigger=0.1, **options), samples=3, max_evals=20)
    assert capsys.readouterr().out.endswith(": swap\n")
