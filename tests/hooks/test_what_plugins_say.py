"""Symmetry, bounds for each label, moves that read measurements, and the causes that warnings name."""

import warnings

import pytest

import mvmads as mv
from mvmads.neighborhoods import change_label

RING = {"bays": mv.Repeat(mv.Categorical(["open", "braced"]), 6, 6)}


def images(bays):
    return [way[turn:] + way[:turn] for way in (bays, bays[::-1]) for turn in range(len(bays))]


class Bracelet:
    @mv.hookimpl
    def mvmads_canonical(self, x):
        return {"bays": min(images(x["bays"]))}


@pytest.mark.parametrize("options", [{}, {"batch_size": 4}, {"batch_size": 3, "asynchronous": True}])
def test_one_design_of_each_symmetry_class_is_evaluated(options):
    def cost(x):
        return x["bays"].count("open")

    result = mv.minimize(cost, RING, plugins=[Bracelet], max_evals=64, seed=0, **options)
    assert len({tuple(min(images(each.x["bays"]))) for each in result.history}) == result.nfev
    assert result.nfev == 13  # the binary bracelets of six beads, OEIS A000029


def test_canonical_form_must_be_a_design():
    class Broken:
        @mv.hookimpl
        def mvmads_canonical(self, x):
            return {"bays": x["bays"][1:]}

    with pytest.raises(mv.PluginError, match=r"'Broken' must answer mvmads_canonical with a design.*has 5 items"):
        mv.minimize(lambda x: 0, RING, plugins=[Broken], max_evals=3)


GAUGES = {"steel": (1, 3), "alu": (2, 10), "lead": (7, 7)}
PLATE = {"metal": mv.Categorical(list(GAUGES)), "t": mv.Real(1, 10), "ribs": mv.Integer(0, 6), "depth": mv.Real(0, 9)}


class Gauges:
    @mv.hookimpl
    def mvmads_subspace(self, x, declared):
        return declared | {("t",): mv.Real(*GAUGES[x["metal"]]), ("depth",): mv.Real(0, 9 - x["ribs"])}


def plate_cost(x):
    return (x["t"] - 8) ** 2 + (x["metal"] != "steel") * 2 + (x["depth"] - 9) ** 2 - 7 * x["ribs"]


@pytest.mark.parametrize("options", [{"method": "mvmads"}, {}, {"batch_size": 4}, {"neighbors": [change_label]}])
def test_every_design_keeps_the_bounds_of_its_own_discrete_values(options):
    result = mv.minimize(plate_cost, PLATE, plugins=[Gauges], max_evals=80, seed=0, **options)
    for x in (each.x for each in result.history):
        assert GAUGES[x["metal"]][0] <= x["t"] <= GAUGES[x["metal"]][1]
        assert x["depth"] <= 9 - x["ribs"]
    assert {each.x["metal"] for each in result.history} == set(GAUGES)


def test_bounds_and_a_total_are_kept_together():
    class Thin:
        @mv.hookimpl
        def mvmads_subspace(self, x, declared):
            foils = (place for place, layer in enumerate(x["layers"]) if layer["kind"] == "foil")
            return declared | {("layers", place, "d"): mv.Real(0, 0.1) for place in foils}

    def cost(x):
        return sum(each["d"] for each in x["layers"] if each["kind"] == "wool")

    layers = mv.Repeat({"kind": mv.Categorical(["wool", "foil"]), "d": mv.Real(0, 1)}, 1, 3, total={"d": 1})
    result = mv.minimize(cost, {"layers": layers}, plugins=[Thin], max_evals=80, seed=0)
    assert all(each["d"] <= 0.1 for made in result.history for each in made.x["layers"] if each["kind"] == "foil")
    assert result.fun == pytest.approx(0.8, abs=0.01)


def test_own_designs_need_not_keep_the_bounds():
    x0 = {"metal": "steel", "t": 5.0, "ribs": 0, "depth": 1.0}
    own = x0 | {"metal": "alu", "t": 1.5}
    result = mv.minimize(
        lambda x: 1, PLATE, x0=x0, neighbors=lambda x: [own], plugins=[Gauges], method="mvmads", max_evals=20
    )
    assert result.history[0].x == x0
    assert own in [each.x for each in result.history]


def test_move_reads_what_was_measured_at_its_design():
    def resize(x, evaluation):
        assert evaluation.x == x
        yield mv.Move({**x, "area": round(x["area"] * evaluation.info["stress"] / 25)}, name="resize")

    class Plugin:
        @mv.hookimpl
        def mvmads_neighbors(self, x, evaluation):
            return resize(x, evaluation)

    def cost(x):
        return mv.Outcome(abs(x["area"] - 617), info={"stress": 25 * 617 / x["area"]})

    space = {"area": mv.Integer(1, 10**6), "kind": mv.Categorical(["rod", "tube"])}
    for options in ({"neighbors": [resize, "builtin"]}, {"plugins": [Plugin, "builtin"]}):
        result = mv.minimize(cost, space, method=mv.Method(opportunistic=False), max_evals=8, **options)
        assert (result.fun, result.best.move) == (0, "resize")
        assert "change_label" in {each.move for each in result.history}


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"neighbors": [change_label], "feasible": lambda x: x["bar"] == "off"}, "`feasible` rejected each that did"),
        (
            {"neighbors": lambda x: [{"bar": "on", "n": 9}, x | {"n": 0}]},
            "'bar': some were meant to, but they were out",
        ),
        ({"neighbors": lambda x: [x | {"n": 0}]}, "'bar': add a move"),
    ],
)
def test_warning_names_why_a_variable_never_changed(options, cause):
    space = {"bar": mv.Categorical(["off", "on"]), "n": mv.Integer(0, 3)}
    with warnings.catch_warnings(record=True, action="always") as caught:
        mv.minimize(lambda x: abs(x["n"] - 2), space, method="mvmads", **options)
    (message,) = [str(each.message) for each in caught if "ever changed" in str(each.message)]
    assert cause in message


def test_long_list_has_its_neighbors_built_only_as_they_are_needed(monkeypatch):
    reads = []
    read = mv.Space._read
    monkeypatch.setattr(mv.Space, "_read", lambda *given, **named: reads.append(1) or read(*given, **named))
    result = mv.minimize(lambda x: 1, {"order": mv.Permutation(range(1000))}, method="mvmads", max_evals=10)
    assert result.nfev == 10
    assert len(reads) < 100


def test_own_moves_go_first_and_poor_ones_soon_get_little():
    def halve(x):
        yield mv.Move({name: value / 2 for name, value in x.items()}, name="halve")

    def corners(x, state):
        return [mv.Move({name: state.rng.uniform(90, 100) for name in x}, name="poor") for _ in range(20)]

    def cost(x):
        return sum((value - 1) ** 2 for value in x.values())

    space = {name: mv.Real(0, 100) for name in "abcd"}
    first = mv.minimize(cost, space, neighbors=halve, max_evals=5, seed=0).history
    assert [each.move for each in first[1:]] == ["halve"] * 4
    history = mv.minimize(cost, space, neighbors=corners, max_evals=60, seed=0).history
    assert 0 < sum(each.move == "poor" for each in history) <= 0.15 * 60


def test_state_is_centered_on_the_design_that_a_move_is_asked_about():
    def same(x, state):
        assert state.center.x == x
        assert len(state.frame_size) == len(x["gaps"])
        yield {"gaps": [*x["gaps"], 0.5][:3]}

    result = mv.minimize(
        lambda x: -sum(x["gaps"]), {"gaps": mv.Repeat(mv.Real(0, 1), 1, 3)}, neighbors=same, max_evals=25, seed=0
    )
    assert len(result.x["gaps"]) == 3
