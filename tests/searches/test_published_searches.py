"""The dynamic, Latin hypercube and random searches, and a plugin's search beside them."""

import math

import numpy as np
import pytest

import mvmads as mv

PLANE = {"a": mv.Real(scale=1), "b": mv.Real(scale=1)}
START = {"a": -1.25, "b": 1.0}
SEARCHES = ["speculative", "latin_hypercube", "random"]


def valley(x):
    return 100 * (x["b"] - x["a"] ** 2) ** 2 + (1 - x["a"]) ** 2


def row(evaluation):
    return np.array([*evaluation.x.values()])


@pytest.mark.parametrize("mesh", ["anisotropic", "isotropic", "none"])
def test_dynamic_search_goes_four_times_as_far_as_the_last_success(mesh):
    method = mv.Method.named("ltmads-2n", mesh=mesh)
    history = mv.minimize(valley, PLANE, x0=START, method=method, seed=0, max_evals=300).history
    polled = {each.iteration for each in history if each.step == "poll"}
    searched = [each for each in history if each.step == "speculative" and each.iteration - 1 in polled]
    assert len(searched) > 10
    for each in searched:
        before, after = (
            row(min((other for other in history if other.iteration < end), key=lambda other: other.fun))
            for end in (each.iteration - 1, each.iteration)
        )
        np.testing.assert_allclose(row(each), before + 4 * (after - before), atol=1e-12, rtol=0)


def test_any_decrease_by_the_dynamic_search_spares_the_poll():
    def cliff_then_gentle_slope(x):
        return 1e9 * (x["a"] < 0.5) + 1e9 * (x["a"] < -0.5) - 1e-3 * x["a"] + abs(x["b"])

    x0 = {"a": 0.4, "b": 0}
    history = mv.minimize(cliff_then_gentle_slope, PLANE, x0=x0, method="ltmads-2n", seed=0, max_evals=12).history
    assert [each.step for each in history[-6:]] == ["speculative"] * 6


def test_latin_hypercube_has_one_design_in_each_of_5n_strata_and_runs_once():
    space = {"a": mv.Real(0, 1), "b": mv.Real(1, 1e4, log=True), "c": mv.Categorical(["x", "y", "z"])}
    method = mv.Method(searches=["latin_hypercube"])
    history = mv.minimize(lambda x: x["a"], space, method=method, seed=0, max_evals=60).history
    sample = [each.x for each in history if each.step == "latin_hypercube"]
    assert sorted(int(15 * x["a"]) for x in sample) == [*range(15)]
    assert sorted(int(15 * math.log10(x["b"]) / 4) for x in sample) == [*range(15)]
    assert sorted(x["c"] for x in sample) == sorted("xyz" * 5)


def test_random_search_tries_2n_mesh_points_near_the_incumbent():
    method = mv.Method.named("ltmads-2n", searches=["random"])
    x0 = {"a": 1, "b": 1}
    history = mv.minimize(valley, PLANE, x0=x0, method=method, seed=0, max_evals=90).history
    for level in range(3, 10):  # every iteration fails, since the start is the minimum
        steps = [row(each) - 1 for each in history if (each.step, each.iteration) == ("random", level + 1)]
        assert len(steps) == 4 and np.abs(steps).max() <= 4 * 2.0**-level
        assert (np.mod(steps, 4.0**-level) == 0).all()


@pytest.mark.parametrize("mesh", ["anisotropic", "isotropic", "none"])
@pytest.mark.parametrize("search", SEARCHES)
def test_search_keeps_to_a_space_of_changing_dimension(search, mesh):
    space = {
        "k": mv.Integer(1, 900, log=True),
        "mode": mv.Integer(0, 30),
        "extra": mv.Real(0, 1, step=0.05, when={"mode": [*range(15)]}),
        "items": mv.Repeat(mv.Real(-5, 5), 0, 3),
    }

    def cost(x):
        assert type(x["k"]) is int and 1 <= x["k"] <= 900 and ("extra" in x) == (x["mode"] < 15)
        assert all(-5 <= item <= 5 for item in x["items"]) and x["k"] != 77
        return math.log(x["k"]) + x["mode"] + x.get("extra", 1) + sum((item - 1) ** 2 - 30 for item in x["items"])

    method = mv.Method(mesh=mesh, searches=[search])
    options = {"feasible": lambda x: x["k"] != 77, "seed": 0, "max_evals": 4000, "target": -89.99}
    result = mv.minimize(cost, space, x0={"k": 500, "mode": 28, "items": []}, method=method, **options)
    assert result.fun <= -89.99 and search in {each.step for each in result.history}


@pytest.mark.parametrize("search", SEARCHES)
def test_search_copes_with_labels_alone(search):
    space = {"c": mv.Categorical([3, 1, 2])}
    assert mv.minimize(lambda x: x["c"], space, method=mv.Method(searches=[search]), seed=0).fun == 1


class Parabola:
    """A search that goes to the floor of the valley, and then along it."""

    def __init__(self):
        self.answers = []

    @mv.hookimpl
    def mvmads_searches(self):
        return {"floor": lambda: self.search}

    def search(self, state):
        a = state.center.x["a"]
        self.answers += yield [state.snap({"a": a, "b": a**2})]
        step = state.frame_size["a",]
        self.answers += yield [state.snap({"a": along, "b": along**2}) for along in (a - step, a + step)]


@pytest.mark.parametrize("name", ["mvmads", "gps-2n", "ltmads-n+1", "eadgss-2n"])
def test_plugin_search_receives_its_evaluations_and_helps(name):
    plugin, options = Parabola(), {"x0": START, "seed": 0, "max_evals": 150}
    method = mv.Method.named(name, searches=["floor", "speculative"])
    result = mv.minimize(valley, PLANE, method=method, plugins=[plugin], **options)
    proposed = {each.id for each in result.history[:-2] if each.step == "floor"}
    assert proposed and proposed <= {each.id for each in plugin.answers}
    assert result.fun < mv.minimize(valley, PLANE, method=name, **options).fun / 10
