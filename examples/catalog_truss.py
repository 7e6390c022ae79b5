"""A structure from a catalog: the lightest wall bracket of two tubes that neither yields, buckles nor sags.

A tie runs down from the wall to the tip, and a strut runs up to it. Each is one of 56 tubes. The search sees their
areas and inertias, so it need not try them all. The plate at the tip has a standard thickness: an ordered number.
"""

import math

import mvmads as mv

LOAD, REACH = 60e3, 2500  # N, mm
MODULUS, STRENGTH, DENSITY = 210e3, 235 / 1.5, 7.85e-6  # MPa, MPa, kg/mm³
MAX_SAG, PIN, PLATE = 4, 40, 200  # mm


def section(diameter, wall):
    bore = diameter - 2 * wall
    return {"area": math.pi / 4 * (diameter**2 - bore**2), "inertia": math.pi / 64 * (diameter**4 - bore**4)}


DIAMETERS, WALLS = (33.7, 42.4, 48.3, 60.3, 76.1, 88.9, 101.6, 114.3), (2, 2.6, 2.9, 3.2, 4, 5, 6.3)
tubes = mv.Catalog({f"{d} x {wall}": section(d, wall) for d in DIAMETERS for wall in WALLS})  # or Catalog("tubes.csv")
space = {
    "tie": tubes,
    "strut": tubes,
    "plate": mv.Categorical([4, 5, 6, 8, 10, 12, 15, 20, 25], ordered=True),
    "above": mv.Real(300, 2500, step=10),  # how far above the tip the tie meets the wall
    "below": mv.Real(0, 2500, step=10),
}


def mass(x):
    lengths = math.hypot(REACH, x["above"]), math.hypot(REACH, x["below"])
    forces = [LOAD * length / (x["above"] + x["below"]) for length in lengths]
    bars = list(zip((x["tie"], x["strut"]), lengths, forces, strict=True))
    sag = sum(force**2 * length / (MODULUS * tube.area * LOAD) for tube, length, force in bars)  # by virtual work
    critical = math.pi**2 * MODULUS * x["strut"].inertia / lengths[1] ** 2  # Euler's buckling load
    constraints = {
        "tie stress": forces[0] / (x["tie"].area * STRENGTH) - 1,
        "strut stress": forces[1] / (x["strut"].area * STRENGTH) - 1,
        "bearing": max(forces) / (PIN * x["plate"] * STRENGTH) - 1,
        "buckling": 2 * forces[1] / critical - 1,
        "sag": sag / MAX_SAG - 1,
    }
    volume = sum(tube.area * length for tube, length, _ in bars) + PLATE**2 * x["plate"]
    return mv.Outcome(DENSITY * volume, constraints=constraints)


result = mv.minimize(mass, space, max_evals=200, seed=0)
print(f"{result.fun:.2f} kg: {result.x}")
print(f"the strut has {result.x['strut'].area:.0f} mm²; similar tubes are {tubes.nearest(result.x['strut'], 3)}")
for name, value in result.constraints.items():
    print(f"{name}: {1 + value:.0%} of its limit")
