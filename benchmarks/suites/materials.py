"""Textbook design problems with a choice of materials, posed for this benchmark.

The classic problems have few unordered variables. In these, the best dimensions change with each label. The material
properties are round, typical values, and the prices are invented.
"""

from __future__ import annotations

import math

import numpy as np

from benchmarks.problem import Point, Problem, Values, categorical, integer, real

# Young's modulus and strength in MPa, density in kg/mm³, price per kg.
_METALS = (
    (70e3, 270, 2.7e-6, 3.0),  # aluminum 6061
    (210e3, 250, 7.85e-6, 0.9),  # mild steel
    (114e3, 880, 4.43e-6, 20.0),  # titanium
    (45e3, 160, 1.8e-6, 5.0),  # magnesium
    (205e3, 700, 7.85e-6, 2.2),  # alloy steel
    (72e3, 500, 2.8e-6, 6.0),  # aluminum 7075
)


def _three_bar_truss(point: Point) -> Values:
    """Cost of three bars, each of its own metal, that meet at a joint, with limits on stress, movement and mass."""
    metals, areas = [_METALS[int(label)] for label in point[:3]], point[3:]
    diagonal = math.sqrt(0.5)
    bars = [((diagonal, diagonal), 1000 / diagonal), ((0.0, 1.0), 1000.0), ((-diagonal, diagonal), 1000 / diagonal)]
    xx = xy = yy = mass = cost = 0.0
    for (young, _, density, price), area, ((x, y), length) in zip(metals, areas, bars, strict=True):
        stiffness = young * area / length
        xx, xy, yy = xx + stiffness * x * x, xy + stiffness * x * y, yy + stiffness * y * y
        mass += density * area * length
        cost += price * density * area * length
    across, down = 60e3, 140e3
    u, v = (yy * across - xy * down) / (xx * yy - xy**2), (xx * down - xy * across) / (xx * yy - xy**2)
    overstress = [
        abs(young * (u * x + v * y) / length) / strength - 1
        for (young, strength, _, _), ((x, y), length) in zip(metals, bars, strict=True)
    ]
    return cost, [*overstress, math.hypot(u, v) - 5, mass - 4.5]


def _column(point: Point) -> Values:
    """Cost and weight of a pinned column: a rod, a tube or a box. It fails if the walls would overlap."""
    young, strength, density, price = _METALS[int(point[0])]
    shape, braces, width, wall, depth = point[1:]
    if shape != 0 and 2 * wall >= (width if shape == 1 else min(width, depth)):
        return math.nan, ()
    if shape == 2:
        thin, thick = sorted((width, depth))
        area = thin * thick - (thin - 2 * wall) * (thick - 2 * wall)
        inertia = (thick * thin**3 - (thick - 2 * wall) * (thin - 2 * wall) ** 3) / 12
        wall_buckling = 3.6 * young * (wall / thick) ** 2
    else:
        bore = width - 2 * wall if shape == 1 else 0.0
        area, inertia = math.pi / 4 * (width**2 - bore**2), math.pi / 64 * (width**4 - bore**4)
        wall_buckling = 0.2 * young * (width - bore) / (2 * width)
    load, length = 150e3, 4000
    euler_load = math.pi**2 * young * inertia / (length / (braces + 1)) ** 2
    stress = load / area
    cost = (price + 4) * density * area * length + 9 * braces
    return cost, [stress / strength - 1, load / euler_load - 1, stress / wall_buckling - 1]


_FILM_INDICES = (1.63, 2.35, 1.38, 2.05, 1.46)
_WAVENUMBERS = 2 * np.pi / np.linspace(420, 680, 9)


def _coating(point: Point) -> Values:
    """Mean reflectance in percent of glass under one to four thin films, by the transfer of admittance."""
    admittance = np.full(len(_WAVENUMBERS), 1.52 + 0j)
    for layer in range(int(point[0])):
        index, thickness = _FILM_INDICES[int(point[1 + 2 * layer])], point[2 + 2 * layer]
        tangent = 1j * np.tan(_WAVENUMBERS * index * thickness)
        admittance = index * (admittance + index * tangent) / (index + admittance * tangent)
    return 100 * float(np.mean(np.abs((1 - admittance) / (1 + admittance)) ** 2)), ()


_COLUMN = [
    *(categorical(6), categorical(3), integer(0, 4), real(20, 150)),
    *(real(0.5, 30, when=[{1: [1, 2]}]), real(20, 150, when=[{1: [2]}])),
]
_FILMS = [
    variable
    for when in (None, [{0: [2, 3, 4]}], [{0: [3, 4]}], [{0: [4]}])
    for variable in (categorical(5, when), real(5, 200, when))
]

PROBLEMS = (
    Problem("three-bar-truss", [*[categorical(6)] * 3, *[real(10, 800)] * 3], _three_bar_truss, 5),
    Problem("column", _COLUMN, _column, 3),
    Problem("coating", [integer(1, 4), *_FILMS], _coating),
)
