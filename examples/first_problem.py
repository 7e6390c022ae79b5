"""A first problem: the cheapest closed tank that holds two cubic meters, over its shape, its metal and its ribs."""

import math

import mvmads as mv

PRICE = {"steel": 9_000, "aluminum": 11_000, "titanium": 160_000}  # of a cubic meter
STRENGTH = {"steel": 160e6, "aluminum": 90e6, "titanium": 420e6}  # Pa
PRESSURE, VOLUME = 1e6, 2.0  # Pa, m³

space = {
    "metal": mv.Categorical(list(PRICE)),
    "ribs": mv.Integer(0, 8),
    "radius": mv.Real(0.2, 1.5),  # m
    "wall": mv.Real(0.001, 0.03, step=0.001),  # m: plate comes in whole millimeters
}


def cost(x):
    length = VOLUME / (math.pi * x["radius"] ** 2)
    area = 2 * math.pi * x["radius"] * (length + x["radius"])
    stress = PRESSURE * x["radius"] / (x["wall"] * (1 + 0.1 * x["ribs"] / length))
    price = PRICE[x["metal"]] * area * x["wall"] + 40 * area + 15 * x["ribs"]
    return mv.Outcome(price, constraints={"stress": stress / STRENGTH[x["metal"]] - 1})


print(mv.minimize(cost, space, max_evals=300, seed=0))
