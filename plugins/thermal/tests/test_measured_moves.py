"""The moves that know only what evaluations have returned."""

import math
from dataclasses import replace

import pytest
from mvmads_thermal import problem
from mvmads_thermal.balance import balanced
from mvmads_thermal.measured import Conduction, MeasuredStrut, Reading
from mvmads_thermal.model import Layer

import mvmads as mv


def test_conductivity_is_recovered_from_heat_flows():
    def integral(cold, hot):  # of k = 3 √T
        return 2 * (hot**1.5 - cold**1.5)

    layers = [Layer("any", 2.0, cold, hot) for cold, hot in [(4, 20), (10, 90), (90, 300), (30, 150)]]
    fitted = Conduction([Reading(each, integral(*each[2:]) / 2, 1, 1, 0) for each in layers], 4, 300)
    assert fitted.conduction(15, 60) == pytest.approx(integral(15, 60), rel=0.01)


@pytest.mark.parametrize("arguments", [{}, {"load": 250_000}])
def test_moves_run_without_the_tables_and_the_refrigerators(arguments):
    study = problem(moves="measured", max_intercepts=3, **arguments)
    (plugin,) = study.plugins
    blind = type("Blind", (type(plugin.strut),), {"work": None, "stages": None, "goals": None})
    plugin.strut = blind(**vars(replace(plugin.strut, materials=dict.fromkeys(plugin.strut.materials))))
    result = study.minimize(max_evals=20, seed=0)
    assert {"redesign", "change_material"} <= {each.move for each in result.history}
    assert len(result.x["intercepts"]) == 3


def test_balance_from_heat_flows_is_that_of_the_model():
    study = problem(moves="measured")
    strut, start = study.space.strut, study.minimize(max_evals=1).best
    own, model = (balanced(each, strut.layers(start.x)) for each in (MeasuredStrut.of(strut, [start]), strut))
    assert math.isclose(own[0].thickness, model[0].thickness)


def test_unknown_kind_of_moves_is_refused():
    with pytest.raises(mv.UsageError, match="Did you mean 'measured'"):
        problem(moves="measure")
