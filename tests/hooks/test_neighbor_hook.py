import itertools
from types import SimpleNamespace

import pytest

import mvmads as mv
from mvmads.neighborhoods import change_label

LETTERS = {"kind": mv.Categorical(list("abcde"))}
CONDITIONAL = {"on": mv.Categorical([False, True]), "t": mv.Real(0, 1, when={"on": [True]})}


def plugin(name="mine", **hooks):
    return SimpleNamespace(__name__=name, **{f"mvmads_{hook}": mv.hookimpl(each) for hook, each in hooks.items()})


def offering(kinds):
    return plugin(neighbors=lambda x: None if kinds is None else [{"kind": kind} for kind in kinds])


def run(space, objective=lambda x: 1, **options):
    return mv.minimize(objective, space, **{"method": "mvmads", "seed": 0, "trigger": 0, **options})


def kinds(**options):
    return "".join(each.x["kind"] for each in run(LETTERS, **options).history)


def neighbors_in(result):
    return [each.x for each in result.history if each.step == "neighbor"]


def test_neighbors_come_in_the_order_of_the_plugins_without_repeats():
    assert kinds(plugins=[offering("dda"), offering(None), offering("cdb")]) == "adcb"


def test_builtin_moves_apply_when_all_others_abstain_or_when_they_are_listed():
    assert kinds(plugins=[offering(None)]) == "abcde"
    assert kinds(plugins=[offering("d")]) == "ad"
    assert kinds(plugins=[offering("d"), "builtin"]) == "adbce"
    assert kinds(plugins=["builtin", offering("d")]) == "abcde"


def test_neighbors_argument_replaces_the_builtin_moves():
    assert kinds(neighbors=lambda x: iter([{"kind": "e"}])) == "ae"
    assert kinds(neighbors=[lambda x: [{"kind": "e"}], lambda x: [{"kind": "c"}]]) == "aec"
    assert kinds(neighbors=[lambda x: [{"kind": "e"}], change_label]) == "aebcd"


def test_generator_may_yield_one_dict_again_and_again():
    def in_place(x):
        for x["kind"] in "edc":
            yield x

    assert kinds(neighbors=[in_place, lambda x: [x]]) == "aedc"


@pytest.mark.parametrize("neighbors", [lambda x: [], lambda x: [x], []])
def test_label_that_no_neighbor_changes_is_warned_about_once(neighbors):
    with pytest.warns(mv.MvmadsWarning, match="ever changed .* 'kind'") as warned:
        result = run(LETTERS | {"t": mv.Real(0, 1)}, neighbors=neighbors)
    assert len(warned) == 1
    assert result.stop is mv.Stop.CONVERGED


@pytest.mark.parametrize("method", ["mvmads", "auto"])
def test_neighbor_is_evaluated_exactly_as_given(method):
    odd = {"on": True, "t": 0.123456789012345}
    assert odd in neighbors_in(run(CONDITIONAL, neighbors=lambda x: [odd], method=method))


def test_values_that_a_move_deactivates_are_dropped():
    assert neighbors_in(run(CONDITIONAL, x0={"on": True}, neighbors=lambda x: [x | {"on": False}])) == [{"on": False}]


def test_neighbors_out_of_bounds_or_rejected_are_skipped_counted_and_warned_about():
    given = []

    def neighbors(x):
        given.extend([{"t": 1.5}, {"t": 0.99}])
        return given[-2:]

    with pytest.warns(mv.MvmadsWarning, match="'stray' were skipped") as warned:
        result = run(
            {"t": mv.Real(0, 1)}, plugins=[plugin("stray", neighbors=neighbors)], feasible=lambda x: x["t"] < 0.9
        )
    assert len(warned) == 1
    assert (neighbors_in(result), result.skipped_neighbors) == ([], len(given))


@pytest.mark.parametrize(
    ("tenth", "message"),
    [
        ({"items": [{"kind": "z", "t": 0}]}, r'\[9\]\["items"\]\[0\]\["kind"\] is .z.'),
        ({"items": [{"kind": "a", "t": "0"}]}, r'\[9\]\["items"\]\[0\]\["t"\] is .0., which is not a number'),
        ({"items": [{"kinds": "a"}]}, r'\[9\]\["items"\]\[0\].*Did you mean .kind.'),
        ({"items": [{"kind": "a", "t": 7}, {"kind": "z", "t": 0}]}, r'\[1\]\["kind"\] is .z.'),
        ("a", r"\[9\] is .a., which is not a dict"),
        (mv.Move({"items": []}, origin={"items": "items"}), "path"),
    ],
)
def test_malformed_tenth_neighbor_is_an_error_that_names_the_plugin_and_the_path(tenth, message):
    space = {"items": mv.Repeat(LETTERS | {"t": mv.Real(0, 1)}, 0, 2)}
    with pytest.raises(mv.PluginError, match=f"'sloppy'.*{message}"):
        run(space, plugins=[plugin("sloppy", neighbors=lambda x: [x] * 9 + [tenth])])


def test_single_design_in_place_of_a_list_is_an_error():
    with pytest.raises(mv.PluginError, match="list of neighbors"):
        run(LETTERS, neighbors=lambda x: {"kind": "b"})


def test_neighborhood_that_never_ends_is_an_error_at_the_limit():
    with pytest.raises(mv.PluginError, match="limit of 100,000"):
        run(LETTERS, neighbors=itertools.repeat)


def test_plugin_that_changes_its_design_does_not_reach_the_next_plugin():
    vandal = plugin(neighbors=lambda x: x.clear())
    assert kinds(plugins=[vandal, plugin(neighbors=lambda x: [x, {"kind": x["kind"].replace("a", "c")}])]) == "ac"


def test_first_transfer_that_answers_completes_the_neighbor():
    calls = []

    def transfer(source, target):
        calls.append((source, dict(target)))
        return target | {"t": 0.125}

    transfers = [plugin(transfer=lambda target: target.clear()), plugin(transfer=transfer), plugin(transfer=lambda: {})]
    assert neighbors_in(run(CONDITIONAL, plugins=transfers)) == [{"on": True, "t": 0.125}]
    assert calls[0] == ({"on": False}, {"on": True})


def test_malformed_transfer_names_its_plugin():
    with pytest.raises(mv.PluginError, match=r"'sloppy'.*mvmads_transfer.*\"t\""):
        run(CONDITIONAL, plugins=[plugin("sloppy", transfer=lambda target: target | {"t": "high"})])


@pytest.mark.parametrize("method", ["mvmads", "auto"])
def test_tiny_gains_off_the_mesh_do_not_keep_it_from_refining(method):
    def creep(x):
        return [{"t": x["t"], "u": x["u"] * (1 - 1e-13)}]

    held = plugin(subspace=lambda declared: {("t",): declared["t",]}, neighbors=creep)
    space = {"t": mv.Real(0, 1), "u": mv.Real(0, 1)}
    result = run(
        space, lambda x: abs(x["t"] - 0.3123) + x["u"], plugins=[held], target=0.5001, max_evals=1000, method=method
    )
    assert result.x["t"] == pytest.approx(0.3123, abs=1e-4)
