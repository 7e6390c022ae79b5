import json
import statistics
import subprocess
import sys

import pytest
from matplotlib.figure import Figure
from mvmads_thermal import problem

import mvmads as mv

THREE_LAYERS = {
    "intercepts": [
        {"material": "nylon", "thickness": 30.0, "temperature": 20.0},
        {"material": "epoxy_normal", "thickness": 30.0, "temperature": 71.0},
    ],
    "last_material": "teflon",
}


def command(*arguments):
    line = [sys.executable, "-m", "mvmads", "run", "thermal", *arguments]
    return subprocess.run(line, capture_output=True, text=True)


def test_standard_start_and_budget():
    study = problem()
    first = {"material": "nylon", "thickness": 50, "temperature": 150}
    assert study.x0 == {"intercepts": [first], "last_material": "teflon"}
    assert (study.max_evals, study.space["intercepts"].max_count) == (5000, 10)


def test_search_adds_intercepts_and_comes_close_to_the_best_known_power():
    study = problem(max_intercepts=2)
    results = [study.minimize(method="mvmads", max_evals=3000, seed=seed) for seed in range(3)]
    assert all(len(result.x["intercepts"]) == 2 for result in results)
    assert 34.8524 - 1e-4 < statistics.median(result.fun for result in results) < 34.8524 * 1.05


def test_infeasible_start_of_the_load_bearing_variant_is_left():
    result = problem(load=250_000, max_intercepts=2).minimize(method="mvmads", max_evals=200, seed=0)
    assert not result.history[0].feasible
    assert result.best.info["mass"] <= 10


@pytest.mark.parametrize(
    "arguments",
    [
        {"materials": "stainless_steel"},
        {"materials": "aluminium, carbon_steel"},
        {"materials": ["teflon", "epoxy_plane"]},
        {"cold": 200, "hot": 200.5},
        {"cold": 0.01, "hot": 77, "load": 1e4},
        {"length": 2},
        {"length": 3.5},
        {"length": 1e4, "max_intercepts": 1},
    ],
    ids=str,
)
def test_start_adapts_to_the_arguments(arguments):
    study = problem(**arguments)
    result = study.minimize(method="mvmads", max_evals=100, seed=0)
    assert result.history[0].x == study.x0
    assert 0 < result.fun < result.history[0].fun


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        ({"hot": 300.5}, "hot is 300.5 K, outside the range of 0 to 300 K"),
        ({"cold": -1}, "cold is -1 K, outside"),
        ({"cold": 0}, "infinite"),
        ({"cold": 80, "hot": 20}, "must be below hot"),
        ({"cold": "4K"}, r"cold must be a number \(in K\)"),
        ({"length": 1.5}, "too short"),
        ({"length": float("inf")}, "finite"),
        ({"materials": "nylon,tefon"}, "Did you mean 'teflon'"),
        ({"materials": []}, "empty"),
        ({"max_intercepts": 0}, "from 1 to 500"),
        ({"max_intercepts": 2.5}, "whole number"),
        ({"load": -5}, "load must be above 0 N"),
        ({"max_mass": 5}, "give load"),
        ({"material_file": 3}, "path of a file"),
    ],
    ids=str,
)
def test_bad_argument_is_a_clear_error(arguments, reason):
    with pytest.raises(mv.UsageError, match=reason):
        problem(**arguments)


@pytest.mark.parametrize("plain", [False, True])
def test_plugin_works_by_name(plain):
    study, options = problem(max_intercepts=3, length=40), {"method": "mvmads", "max_evals": 200, "seed": 0}
    space = dict(study.space) if plain else study.space
    named = mv.minimize(study.objective, space, x0=study.x0, feasible=study.feasible, plugins=["thermal"], **options)
    assert named.history == study.minimize(**options).history


def test_plugin_leaves_other_problems_alone():
    space, options = {"c": mv.Categorical(["a", "b"]), "t": mv.Real(0, 1)}, {"method": "mvmads", "seed": 0}
    named = mv.minimize(lambda x: x["t"], space, plugins=["thermal"], **options)
    assert named.history == mv.minimize(lambda x: x["t"], space, **options).history


def test_table_gives_each_layer_with_units():
    lines = problem().plugins[0].mvmads_describe(THREE_LAYERS).splitlines()
    assert all(title in lines[0] for title in ("Thickness (cm)", "Cold face (K)", "Hot face (K)", "(W/cm)"))
    assert lines[3].split()[:5] == ["3", "teflon", "40.000", "71.000", "300.000"]
    assert "36.6669 W/cm with 2 intercepts" in lines[-1]


def test_table_of_a_loaded_strut_gives_areas_and_mass():
    study = problem(load=250_000)
    text = study.plugins[0].mvmads_describe(study.x0)
    assert f"{250_000 / 1310.0044:.3f}" in text  # the strength of teflon at 300 K
    assert "Mass: 15.05 kg (limit 10 kg)" in text


def test_picture_names_the_materials_and_the_temperatures():
    figure = Figure()
    assert problem().plugins[0].mvmads_picture(THREE_LAYERS, figure)
    (axes,) = figure.axes
    assert [text.get_text() for text in axes.get_legend().texts] == ["nylon", "epoxy_normal", "teflon"]
    assert [text.get_text() for text in axes.texts] == ["20.0 K", "71.0 K"]


def test_command_line_prints_the_table():
    ended = command("--set", "materials=nylon,teflon", "--max-evals", "1")
    assert ended.returncode == 0, ended.stderr
    assert "260.837 W/cm with 1 intercept" in ended.stdout


def test_command_line_reports_an_infeasible_strut():
    ended = command("--set", "load=250000", "--max-evals", "1", "--json")
    assert (ended.returncode, json.loads(ended.stdout)["success"]) == (1, False)
