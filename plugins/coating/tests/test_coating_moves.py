import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mvmads_coating import Plugin, Specification, problem

from mvmads.testing import check_problem

DEFAULT = Specification()


def design(*layers):
    return {"layers": [{"material": material, "thickness": thickness} for material, thickness in layers]}


def moved(x, name, specification=DEFAULT):
    return [move for move in Plugin(specification).mvmads_neighbors(x) if move.name == name]


@pytest.mark.parametrize(
    "arguments",
    [{}, {"target": [(500, 0), (600, 1)], "max_layers": 4}, {"max_layers": 1}, {"max_thickness": 20, "max_layers": 3}],
)
def test_the_plugin_conforms(arguments):
    check_problem(problem(**arguments))


def steepest_by_trial(layers, specification):
    """The material and the height of the best needle, from finite differences on a grid."""
    width, trials = 1e-4, {}
    for material in specification.materials:
        bottom = 0
        for place, (host, thickness) in enumerate(layers):
            for height in np.linspace(0, thickness - width, 60):
                parts = [(host, height), (material, width), (host, thickness - width - height)]
                stack = design(*layers[:place], *parts, *layers[place + 1 :])
                trials[material, bottom + height] = specification.deviation(stack)
            bottom += thickness
        if material != layers[-1][0]:
            trials[material, bottom] = specification.deviation(design(*layers, (material, width)))
    return min(trials, key=trials.get)


@pytest.mark.parametrize(
    ("layers", "target"),
    [([("MgF2", 70.0)], 0), ([("Al2O3", 240.0), ("MgF2", 92.0)], 0), ([("SiO2", 250.0)], 1), ([("ZrO2", 200.0)], 0.1)],
)
def test_the_first_needle_goes_where_finite_differences_say(layers, target):
    specification = Specification(target=target)
    material, height = steepest_by_trial(layers, specification)
    move = moved(design(*layers), "needle", specification)[0]
    stack = move.design["layers"]
    (place,) = (place for place in range(len(stack)) if ("layers", place) not in move.origin)
    assert stack[place]["material"] == material
    bottom = sum(layer["thickness"] for layer in stack[:place])
    assert bottom - 6 <= height <= bottom + stack[place]["thickness"] + 6  # half a step of the scan
    assert specification.deviation(move.design) < specification.deviation(design(*layers))


def test_bare_glass_has_a_better_neighbor():
    values = [DEFAULT.deviation(move.design) for move in Plugin().mvmads_neighbors(design())]
    assert min(values) < (0.52 / 2.52) ** 2 / 2


def test_dropping_a_vanishing_layer_joins_its_neighbors():
    (move,) = moved(design(("MgF2", 40), ("TiO2", 0.5), ("MgF2", 50), ("SiO2", 30)), "drop")
    assert move.design == design(("MgF2", 90), ("SiO2", 30))
    assert move.origin == {("layers", 0): ("layers", 0), ("layers", 1): ("layers", 3)}


@settings(derandomize=True, deadline=None, max_examples=50)
@given(st.lists(st.tuples(st.sampled_from(["MgF2", "TiO2"]), st.floats(0, 35)), min_size=1, max_size=7))
def test_merging_leaves_the_spectrum_alone(layers):
    x = design(layers[0], *layers)
    (move,) = moved(x, "merge")
    materials = [layer["material"] for layer in move.design["layers"]]
    assert all(map(str.__ne__, materials, materials[1:]))
    assert DEFAULT.spectrum(move.design) == pytest.approx(DEFAULT.spectrum(x), abs=1e-12)


def test_the_moves_beat_the_best_single_layer():
    single = min(DEFAULT.deviation(design(("MgF2", thickness))) for thickness in range(301))
    assert problem().minimize(method="mvmads", max_evals=1000, seed=0).fun < 0.7 * single
