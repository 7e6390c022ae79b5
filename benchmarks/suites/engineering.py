"""Classic problems of mixed-variable engineering design, in the forms that the literature commonly uses.

Each is credited to the authors it is usually attributed to, and ``benchmarks/README.md`` names the implementation that
its formulas were checked against. ``tests/benchmarks`` checks that a known design attains each optimum that is given.
"""

from __future__ import annotations

import math

from benchmarks.problem import Point, Problem, Values, categorical, integer, real


def _pressure_vessel(point: Point) -> Values:
    """Cost of a cylinder with hemispherical heads, rolled from plate in steps of 1/16 inch (Sandgren, 1990)."""
    shell, head, radius, length = point[0] / 16, point[1] / 16, point[2], point[3]
    cost = 0.6224 * shell * radius * length + 1.7781 * head * radius**2 + shell**2 * (3.1661 * length + 19.84 * radius)
    volume = math.pi * radius**2 * (length + 4 / 3 * radius)
    return cost, [0.0193 * radius - shell, 0.00954 * radius - head, 1_296_000 - volume]


def _speed_reducer(point: Point) -> Values:
    """Weight of a gearbox with a whole number of pinion teeth (Golinski, 1973)."""
    face, module, teeth, length1, length2, shaft1, shaft2 = point
    weight = (
        0.7854 * face * module**2 * (3.3333 * teeth**2 + 14.9334 * teeth - 43.0934)
        - 1.508 * face * (shaft1**2 + shaft2**2)
        + 7.4777 * (shaft1**3 + shaft2**3)
        + 0.7854 * (length1 * shaft1**2 + length2 * shaft2**2)
    )
    pitch = module * teeth
    ratios = [
        27 / (face * module * pitch),
        397.5 / (face * pitch**2),
        1.93 * length1**3 / (pitch * shaft1**4),
        1.93 * length2**3 / (pitch * shaft2**4),
        math.sqrt((745 * length1 / pitch) ** 2 + 16.9e6) / (110 * shaft1**3),
        math.sqrt((745 * length2 / pitch) ** 2 + 157.5e6) / (85 * shaft2**3),
        pitch / 40,
        5 * module / face,
        face / (12 * module),
        (1.5 * shaft1 + 1.9) / length1,
        (1.1 * shaft2 + 1.9) / length2,
    ]
    return weight, [ratio - 1 for ratio in ratios]


WIRES = (0.207, 0.225, 0.244, 0.263, 0.283, 0.307, 0.331, 0.362, 0.394, 0.4375, 0.5)


def _coil_spring(point: Point) -> Values:
    """Volume of a compression spring (Sandgren, 1990), from those of its wire gauges that meet the 0.2 inch minimum."""
    coils, wire, diameter = point[0], WIRES[int(point[1])], point[2]
    index = diameter / wire
    wahl_factor = (4 * index - 1) / (4 * index - 4) + 0.615 / index
    stiffness = 11.5e6 * wire**4 / (8 * coils * diameter**3)
    return math.pi**2 * diameter * wire**2 * (coils + 2) / 4, [
        8 * wahl_factor * 1000 * diameter / (math.pi * wire**3) - 189_000,
        1000 / stiffness + 1.05 * (coils + 2) * wire - 14,
        3 - index,
        300 / stiffness - 6,
        1.25 - 700 / stiffness,
    ]


_BAR_AREAS = (6.0, 6.16, 6.32, 6.6, 7.0, 7.11, 7.2, 7.8, 7.9, 8.0, 8.4)


def _concrete_beam(point: Point) -> Values:
    """Cost of a reinforced concrete beam with bars from a catalog (Amir and Hasegawa, 1989)."""
    steel, depth, width = _BAR_AREAS[int(point[0])], point[1], point[2]
    return 29.4 * steel + 0.6 * depth * width, [depth / width - 4, 180 + 7.375 * steel**2 / width - steel * depth]


STEP_WIDTHS = (2.4, 2.6, 2.8, 3.1)


def _stepped_cantilever(point: Point) -> Values:
    """Volume of a beam of five segments, three of them in stock sizes (Thanedar and Vanderplaats, 1995)."""
    widths = [point[0], STEP_WIDTHS[int(point[2])], STEP_WIDTHS[int(point[4])], point[6], point[8]]
    heights = [point[1], 45 + 5 * point[3], 45 + 5 * point[5], point[7], point[9]]
    sections = list(zip(widths, heights, (5, 4, 3, 2, 1), strict=True))
    load, length, young = 50_000, 100, 2e7
    compliance = sum((arm**3 - (arm - 1) ** 3) * 12 / (width * height**3) for width, height, arm in sections)
    return length * sum(width * height for width, height, _ in sections), [
        *(6 * load * arm * length / (width * height**2) - 14_000 for width, height, arm in sections),
        *(height / width - 20 for width, height, _ in sections),
        load * length**3 / (3 * young) * compliance - 2.7,
    ]


def _gear_train(point: Point) -> Values:
    """Squared error in the ratio of a compound gear train (Sandgren, 1990)."""
    return (1 / 6.931 - point[0] * point[1] / (point[2] * point[3])) ** 2, ()


def _process_synthesis(point: Point) -> Values:
    """Cost of a process with four optional units (Yuan, Zhang, Pibouleau and Domenech, 1988)."""
    y1, y2, y3, y4, x1, x2, x3 = point
    cost = (y1 - 1) ** 2 + (y2 - 1) ** 2 + (y3 - 1) ** 2 - math.log(y4 + 1)
    return cost + (x1 - 1) ** 2 + (x2 - 2) ** 2 + (x3 - 3) ** 2, [
        y1 + y2 + y3 + x1 + x2 + x3 - 5,
        y3**2 + x1**2 + x2**2 + x3**2 - 5.5,
        y1 + x1 - 1.2,
        y2 + x2 - 1.8,
        y3 + x3 - 2.5,
        y4 + x1 - 1.2,
        y2**2 + x2**2 - 1.64,
        y3**2 + x3**2 - 4.25,
        y2**2 + x3**2 - 4.64,
    ]


_PROFILE_INERTIAS = (0.083, 0.139, 0.380, 0.080, 0.133, 0.363, 0.086, 0.136, 0.360, 0.092, 0.138, 0.369)


def _profile_cantilever(point: Point) -> Values:
    """Deflection plus weight of a beam with one of twelve cross sections (after Roustant et al., 2020)."""
    profile, length, area = point
    return length**3 / (3 * area**2 * _PROFILE_INERTIAS[int(profile)]) + 60 * length * area, ()


_REDUCER = [real(2.6, 3.6), real(0.7, 0.8), integer(17, 28), *[real(7.3, 8.3)] * 2, real(2.9, 3.9), real(5, 5.5)]
_STEPPED = [integer(1, 5), integer(30, 65), *[integer(0, 3)] * 4, *[real(1, 5), real(30, 65)] * 2]
_PROCESS = [*[categorical(2)] * 4, real(0, 1.2), real(0, 1.8), real(0, 2.5)]

PROBLEMS = (
    Problem("pressure-vessel", [*[integer(1, 99)] * 2, *[real(10, 200)] * 2], _pressure_vessel, 3, optimum=6059.714335),
    Problem("speed-reducer", _REDUCER, _speed_reducer, 11, optimum=2994.471066),
    Problem("coil-spring", [integer(1, 70), integer(0, 10), real(0.6, 3)], _coil_spring, 5, optimum=2.658559),
    Problem("concrete-beam", [integer(0, 10), integer(28, 40), real(5, 10)], _concrete_beam, 2, optimum=359.208),
    Problem("stepped-cantilever", _STEPPED, _stepped_cantilever, 11),
    Problem("gear-train", [integer(12, 60)] * 4, _gear_train, optimum=2.700857e-12),
    Problem("optional-units", _PROCESS, _process_synthesis, 9, optimum=3.557463),
    Problem("profile-cantilever", [categorical(12), real(10, 20), real(1, 2)], _profile_cantilever),
)
