import pytest
from mvmads_thermal import problem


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
