"""The thicknesses that the moves give, against a general optimizer."""

import mvmads_thermal
import numpy as np
import pytest
from mvmads_thermal.balance import balanced
from mvmads_thermal.model import design_of
from scipy.optimize import minimize

DESIGN = {
    "intercepts": [
        {"material": "nylon", "thickness": 20, "temperature": 20},
        {"material": "epoxy_normal", "thickness": 30, "temperature": 80},
    ],
    "last_material": "epoxy_normal",
}


@pytest.mark.parametrize("arguments", [{}, {"load": 250_000}], ids=str)
def test_no_other_thicknesses_need_less_power(arguments):
    study = mvmads_thermal.problem(**arguments)
    strut = study.space.strut

    def power(thicknesses):
        pairs = zip(DESIGN["intercepts"], thicknesses, strict=True)
        return study.objective(DESIGN | {"intercepts": [each | {"thickness": d} for each, d in pairs]}).fun

    least = minimize(power, np.array([25.0, 35.0]), method="Nelder-Mead", bounds=[(1, 49)] * 2).fun
    assert study.objective(design_of(balanced(strut, strut.layers(DESIGN)))).fun == pytest.approx(least, rel=1e-5)


def test_a_limit_on_mass_that_binds_is_met_without_a_margin():
    free = mvmads_thermal.problem(load=250_000).space.strut
    limit = 0.9 * free.mass(balanced(free, free.layers(DESIGN)))
    strut = mvmads_thermal.problem(load=250_000, max_mass=limit).space.strut
    layers = balanced(strut, strut.layers(DESIGN))
    assert 0.99 * limit < strut.mass(layers) <= limit
    assert sum(each.thickness for each in layers) == pytest.approx(100)
