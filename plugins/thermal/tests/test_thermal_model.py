import csv
from importlib.resources import files

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from mvmads_thermal import problem
from scipy.integrate import quad
from scipy.interpolate import CubicSpline


def design(materials, thicknesses, temperatures):
    rows = zip(materials, thicknesses, temperatures, strict=False)
    intercepts = [{"material": m, "thickness": d, "temperature": t} for m, d, t in rows]
    return {"intercepts": intercepts, "last_material": materials[-1]}


@pytest.mark.parametrize(
    ("x", "power"),
    [
        (design(["stainless_steel"], [], []), 10601.237),
        (design(["nylon", "teflon"], [50], [150]), 260.83696),
        (design(["nylon", "epoxy_normal", "teflon"], [30, 30], [20, 71]), 36.666890),
        (design(["teflon", "nylon"], [10], [200]), 1542.7844),
    ],
)
def test_power_matches_the_reference(x, power):
    assert problem().objective(x).fun == pytest.approx(power, rel=5e-7)


@pytest.mark.parametrize(
    ("x", "power", "mass", "contraction"),
    [
        (design(["nylon", "teflon"], [50], [150]), 42.546258, 15.049387, 0.01223923),
        (design(["epoxy_normal"] * 3, [30, 30], [20, 71]), 1.5242389, 0.6359701, 0.00185815),
    ],
)
def test_load_bearing_variant_matches_the_reference(x, power, mass, contraction):
    outcome = problem(load=250_000).objective(x)
    assert outcome.fun == pytest.approx(power, rel=5e-7)
    assert outcome.info["mass"] == pytest.approx(mass, rel=5e-7)
    assert outcome.info["contraction"] == pytest.approx(contraction, abs=5e-9)
    assert outcome.constraints == pytest.approx({"mass": mass / 10 - 1, "contraction": contraction / 0.05 - 1})


def spline(material, kind):
    with (files("mvmads_thermal") / "materials.csv").open() as file:
        rows = [row for row in csv.DictReader(file) if (row["material"], row["property"]) == (material, kind)]
    points = [(float(row["temperature_K"]), float(row["value"])) for row in rows]
    return CubicSpline(*zip(*points, strict=True), bc_type="natural")


@settings(derandomize=True, deadline=None, max_examples=30)
@given(st.sampled_from(list(problem().space["last_material"].choices)), st.floats(0.5, 150), st.floats(151, 300))
def test_integrals_agree_with_quadrature(material, cold, hot):
    k, e, strength = (spline(material, kind) for kind in ("conductivity", "contraction", "yield_strength"))
    knots = [knot for knot in k.x if cold < knot < hot]
    conduction, weighted = (quad(f, cold, hot, points=knots)[0] for f in (k, lambda t: e(t) * k(t)))
    outcome = problem(cold=cold, hot=hot, length=40, load=1000).objective(design([material], [], []))
    work = (5 if cold <= 4.2 else 4 if cold < 71 else 2.5) * (hot / cold - 1)
    assert outcome.fun == pytest.approx(work * 1000 / strength(hot) * conduction / 40)
    assert outcome.info["contraction"] == pytest.approx(weighted / conduction)


@pytest.mark.parametrize(
    ("thicknesses", "temperatures", "allowed"),
    [
        ([1, 98], [10, 20], True),
        ([1, 98.01], [10, 20], False),
        ([30, 30], [20, 20], False),
        ([30, 30], [30, 20], False),
        ([30, 30], [4.2, 20], False),
        ([30, 30], [20, 300], False),
    ],
)
def test_layers_must_be_in_order_and_a_centimeter_thick(thicknesses, temperatures, allowed):
    assert problem().feasible(design(["nylon"] * 3, thicknesses, temperatures)) is allowed
