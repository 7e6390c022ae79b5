import math
from types import SimpleNamespace

import numpy as np
import pytest

import mvmads as mv

SPACE = {"kind": mv.Categorical(["narrow", "wide"]), "t": mv.Real(0, 10), "u": mv.Real(0, 10)}


def plugin(**hooks):
    return SimpleNamespace(__name__="mine", **{f"mvmads_{hook}": mv.hookimpl(each) for hook, each in hooks.items()})


def run(*plugins, space=SPACE, objective=lambda x: 100 - x["t"] - x["u"], **options):
    return mv.minimize(objective, space, plugins=plugins, **{"method": "mvmads", "seed": 0, **options})


@pytest.mark.parametrize("method", ["mvmads", "auto"])
def test_subspace_sets_the_bounds_at_each_label_and_holds_what_it_leaves_out(method):
    def subspace(x, declared):
        assert declared == {("t",): SPACE["t"], ("u",): SPACE["u"]}
        return {("t",): mv.Real(0, 3 if x["kind"] == "narrow" else 7)}

    result = run(
        plugin(subspace=lambda: None),
        plugin(subspace=subspace),
        x0={"t": 1, "u": 2},
        method=method,
        max_evals=150,
        target=91,
    )
    assert result.x == {"kind": "wide", "t": 7, "u": 2}
    assert {each.x["u"] for each in result.history} == {2}
    assert all(each.x["t"] <= 3 for each in result.history if each.x["kind"] == "narrow" and each.step == "poll")


def test_subspace_cannot_widen_the_space():
    assert run(plugin(subspace=lambda declared: dict.fromkeys(declared, mv.Real(-50, 50)))).fun == 80


@pytest.mark.parametrize(
    "answer",
    [[("t",)], {"t": mv.Real()}, {("t",): mv.Real(), ("u",): (0, 1)}, {("v",): mv.Real()}, {("t",): mv.Real(20, 30)}],
    ids=str,
)
def test_malformed_subspace_names_its_plugin(answer):
    with pytest.raises(mv.PluginError, match="'mine' to mvmads_subspace"):
        run(plugin(subspace=lambda: answer))


@pytest.mark.parametrize("answer", [-1, math.nan, "5%"])
def test_malformed_trigger_names_its_plugin(answer):
    with pytest.raises(mv.PluginError, match="'mine' gave the trigger"):
        run(plugin(extended_poll_trigger=lambda: answer))


def test_search_yields_batches_and_receives_their_evaluations():
    received = []

    def guess(state):
        if state.iteration == 1:
            received.extend((yield [{"kind": "wide", "t": 9, "u": 9}, {"kind": "wide", "t": 11, "u": 0}]))

    result = run(plugin(searches=lambda: {"guess": lambda: guess}), method=mv.Method(searches=["guess"]), max_evals=5)
    assert received == [result.history[1], None]
    assert (result.history[1].step, result.history[1].fun) == ("guess", 82)


def test_offered_directions_are_polled():
    axes = mv.DirectionGenerator(lambda draw: np.eye(draw.dimension), resolution=lambda n: 1)
    options = {"method": mv.Method(directions="axes"), "objective": lambda x: 0, "max_evals": 5}
    polled = run(plugin(directions=lambda: {"axes": axes}), **options).history[1:]
    assert {(each.x["t"], each.x["u"]) for each in polled} == {(4, 5), (6, 5), (5, 4), (5, 6)}


def test_state_shows_the_run_and_cannot_change_it():
    checked = []

    def evaluated(evaluation, state):
        assert state.history[-1] is evaluation is state.evaluation(evaluation.x)
        assert state.evaluation(evaluation.x | {"t": math.e}) is None
        assert state.incumbent.fun == min(each.fun for each in state.history)
        assert (state.iteration, state.replaying) == (evaluation.iteration, False)
        if state.iteration == 1:
            assert state.frame_size == {("t",): 1, ("u",): 1}
            assert state.mesh_size == pytest.approx({("t",): 0.5**0.5, ("u",): 0.5**0.5})
            snapped = state.snap({"kind": "wide", "t": 6.5, "u": 99})
            assert snapped == {"kind": "wide", "t": pytest.approx(5 + 2 * 0.5**0.5), "u": 10}
            checked.append(evaluation)
        with pytest.raises(AttributeError):
            state.iteration = 0
        with pytest.raises(TypeError):
            state.history[0] = None
        state.rng.random()

    assert run(plugin(evaluated=evaluated), max_evals=20).history == run(max_evals=20).history
    assert checked


def test_generator_of_the_state_follows_the_seed():
    def draws(seed):
        found = []
        run(plugin(evaluated=lambda state: found.append(state.rng.random())), seed=seed, max_evals=3)
        return found

    assert draws(1) == draws(1) != draws(2)


def test_state_says_when_a_journal_is_replayed(tmp_path):
    flags = []
    run(max_evals=4, journal=tmp_path / "run.jsonl")
    run(plugin(evaluated=lambda state: flags.append(state.replaying)), max_evals=7, journal=tmp_path / "run.jsonl")
    assert flags == [True] * 4 + [False] * 3


@pytest.mark.parametrize("named", [False, True])
def test_poll_sizes_follow_their_variables_across_a_change_of_dimension(named):
    sizes = {}

    def neighbors(x, state):
        before = [state.frame_size.get(("items", place, "t")) for place in range(2)]
        if len(x["items"]) == 3 or before[0] == before[1]:
            return []
        sizes["before"] = before
        if not named:
            return [{"items": [{"t": 5.0}, *x["items"]]}]
        origin = {("items", 1): ("items", 1), ("items", 2): ("items", 0)}
        return [mv.Move({"items": [{"t": 5.0}, {"t": 1.0}, {"t": 2.0}]}, origin=origin, name="shuffle")]

    def evaluated(state):
        if len(state.frame_size) == 3:
            sizes.setdefault("after", list(state.frame_size.values()))

    def objective(x):
        return 100.5 if len(x["items"]) == 3 else 100 + abs(x["items"][0]["t"] - 9) * 1e-3 + abs(x["items"][1]["t"] - 5)

    space = {"items": mv.Repeat({"t": mv.Real(0, 10)}, 2, 3)}
    options = {"space": space, "objective": objective, "method": mv.Method(directions="coordinate-2n")}
    run(
        plugin(neighbors=neighbors, evaluated=evaluated),
        x0={"items": [{"t": 1}, {"t": 5}]},
        **options,
        callback=lambda _: "after" in sizes,
    )
    new, *survivors = sizes["after"]
    assert survivors == (sizes["before"][::-1] if named else sizes["before"])
    assert new in sizes["before"]
