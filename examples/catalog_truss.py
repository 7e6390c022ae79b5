"""A structure from catalog sections: the lightest wall bracket of two tubes that neither yields, buckles nor sags.

A tie runs down from the wall to the tip, and a strut runs up to it. The labels are the sections themselves, so the
objective looks nothing up. They are in order of area, which makes the next size up or down their neighbors.
"""

import math
from dataclasses import dataclass

import mvmads as mv

LOAD, REACH = 60e3, 2500  # N, mm
MODULUS, STRENGTH, DENSITY = 210e3, 235 / 1.5, 7.85e-6  # MPa, MPa, kg/mm³
MAX_SAG = 4  # mm


@dataclass(frozen=True)
class Tube:
    """A round hollow section, in mm."""

    diameter: float
    wall: float

    @property
    def area(self):
        return math.pi * self.wall * (self.diameter - self.wall)

    @property
    def inertia(self):
        return math.pi / 64 * (self.diameter**4 - (self.diameter - 2 * self.wall) ** 4)


tubes = [Tube(diameter, wall) for diameter in (33.7, 42.4, 48.3, 60.3, 76.1, 88.9, 114.3) for wall in (2.6, 3.2, 4.0)]
catalog = {f"{tube.diameter} x {tube.wall}": tube for tube in sorted(tubes, key=lambda tube: tube.area)}
space = {
    "tie": mv.Categorical(catalog, ordered=True),
    "strut": mv.Categorical(catalog, ordered=True),
    "above": mv.Real(300, 2500, step=10),  # how far above the tip the tie meets the wall
    "below": mv.Real(0, 2500, step=10),
}


def mass(x):
    tubes = x["tie"], x["strut"]
    lengths = math.hypot(REACH, x["above"]), math.hypot(REACH, x["below"])
    forces = [LOAD * length / (x["above"] + x["below"]) for length in lengths]
    bars = list(zip(tubes, lengths, forces, strict=True))
    sag = sum(force**2 * length / (MODULUS * tube.area * LOAD) for tube, length, force in bars)  # by virtual work
    critical = math.pi**2 * MODULUS * x["strut"].inertia / lengths[1] ** 2  # Euler's buckling load
    constraints = {
        "tie stress": forces[0] / (x["tie"].area * STRENGTH) - 1,
        "strut stress": forces[1] / (x["strut"].area * STRENGTH) - 1,
        "buckling": 2 * forces[1] / critical - 1,
        "sag": sag / MAX_SAG - 1,
    }
    return mv.Outcome(DENSITY * sum(tube.area * length for tube, length, _ in bars), constraints=constraints)


result = mv.minimize(mass, space, max_evals=400, seed=0)
print(f"{result.fun:.2f} kg: {result.x}")
for name, value in result.constraints.items():
    print(f"{name}: {1 + value:.0%} of its limit")
