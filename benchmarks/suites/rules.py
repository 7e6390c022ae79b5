"""Suite F: shares, linear rules, orders, subsets, angles and equalities, posed for this benchmark on random data."""

from __future__ import annotations

import math

import numpy as np
from numpy.random import Generator

from benchmarks.problem import categorical, generator, integer, real
from benchmarks.structure import Items, Lone, Order, Structure


def _portfolio(rng: Generator) -> Structure:
    """Variance less return of ten assets that follow three factors."""
    loadings, gain = rng.normal(0.3, 0.5, (10, 3)), rng.uniform(0, 0.6, 10)
    covariance = loadings @ loadings.T + np.diag(rng.uniform(0.1, 0.8, 10))
    assets = Items({"weight": real(0, 1)}, 10, 10, total={"weight": 1})
    return Structure({"assets": assets}, lambda weight: 1 + weight @ covariance @ weight - gain @ weight)


def _production(rng: Generator) -> Structure:
    """Cost less revenue of eight products with falling prices, which draw on six resources."""
    names, price, use = [f"product{k}" for k in range(8)], rng.uniform(1, 3, 8), rng.uniform(0, 1, (6, 8)) ** 2
    rules = [(dict(zip(names, row.tolist(), strict=True)), 0.3 * float(row.sum())) for row in use]

    def model(**amounts: float) -> float:
        amount = np.array([amounts[name] for name in names])
        return 20 - price @ np.log1p(3 * amount) + 0.1 * amount.sum() ** 2

    return Structure(dict.fromkeys(names, Lone(real(0, 1))), model, rules)


def _nested_shells(rng: Generator) -> Structure:
    """Heat loss and cost of five shells around a pipe, whose radii must rise, with a choice of jacket."""
    names, conductivity, price = [f"radius{k}" for k in range(5)], rng.uniform(0.5, 1.5, 5), rng.uniform(0.5, 1.5, 5)
    rules = [({names[k]: 1.0, names[k + 1]: -1.0}, -0.1) for k in range(4)]

    def model(jacket: int, **radii: float) -> float:
        radius = np.array([1, *(radii[name] for name in names)])
        resistance = np.abs(np.diff(np.log(radius))) @ (1 / conductivity) + (0.2, 0.9, 0.5)[jacket] / radius[-1]
        return 10 / resistance + 0.2 * price @ np.diff(radius**2) + (0.1, 0.5, 0.2)[jacket] * radius[-1]

    return Structure({"jacket": Lone(categorical(3)), **dict.fromkeys(names, Lone(real(1.1, 5)))}, model, rules)


def _jobs(rng: Generator) -> Structure:
    """Weighted tardiness of nine jobs on one machine."""
    duration, due, weight = rng.uniform(1, 9, 9), rng.uniform(5, 30, 9), rng.uniform(1, 5, 9)
    return Structure({"order": Order(9)}, lambda order: weight[order] @ (duration[order].cumsum() - due[order]).clip(0))


def _route(rng: Generator) -> Structure:
    """Length of a round trip from a depot to nine stops."""
    stops = rng.normal(size=9) + 1j * rng.normal(size=9)

    def model(order: np.ndarray) -> float:
        path = stops[order]
        return abs(path[0]) + np.abs(path[1:] - path[:-1]).sum() + abs(path[-1])

    return Structure({"order": Order(9)}, model)


def _sensors(rng: Generator) -> Structure:
    """Variance left in a Gaussian field that is measured at five of sixteen sites."""
    sites = rng.random(16) + 1j * rng.random(16)
    covariance = np.exp(-np.abs(sites[:, None] - sites) / 0.5)

    def model(chosen: np.ndarray) -> float:
        seen = covariance[chosen]
        return 16 - np.sum(seen * np.linalg.solve(seen[:, chosen] + 0.05 * np.eye(5), seen))

    return Structure({"chosen": Order(16, chosen=5)}, model)


def _spares(rng: Generator) -> Structure:
    """Expected cost of shortages when 18 spare parts are shared among six depots with geometric demand."""
    ratio, penalty = rng.uniform(0.3, 0.85, 6), rng.uniform(1, 10, 6)
    depots = Items({"stock": integer(0, 18)}, 6, 6, total={"stock": 18})
    return Structure({"depots": depots}, lambda stock: penalty @ (ratio ** (stock + 1) / (1 - ratio)))


def _test_plan(rng: Generator) -> Structure:
    """Weighted time to finish five tests, plus the error that each keeps after its share of the time."""
    urgency, difficulty, setup = rng.uniform(1, 4, 5), rng.uniform(0.05, 0.5, 5), rng.uniform(0, 0.15, (5, 5))

    def model(order: np.ndarray, time: np.ndarray) -> float:
        return urgency[order] @ time[order].cumsum() + setup[order[:-1], order[1:]].sum() + difficulty @ time**-0.5

    return Structure({"order": Order(5), "tests": Items({"time": real(0.01, 1)}, 5, 5, total={"time": 1})}, model)


def _rotor(rng: Generator) -> Structure:
    """Vibration at six bearings, given the angles of four balancing weights."""
    names = [f"angle{k}" for k in range(4)]
    influence, unbalance = (rng.normal(size=shape) + 1j * rng.normal(size=shape) for shape in ((6, 4), 6))

    def model(**angles: float) -> float:
        return np.linalg.norm(2 * unbalance + influence @ np.exp(1j * np.radians([angles[name] for name in names])))

    return Structure(dict.fromkeys(names, Lone(real(0, 360), periodic=True)), model)


def _silo(rng: Generator) -> Structure:
    """Cost of a silo of a given volume with a hopper and a conical roof, in one of three materials."""
    wall_price, cone_price, volume = rng.uniform(1, 2, 3), rng.uniform(1, 3, 3), rng.uniform(20, 40)

    def model(material: int, radius: float, height: float, hopper: float, roof: float) -> tuple[float, list[float]]:
        cones = math.hypot(radius, hopper) + math.hypot(radius, roof)
        cost = math.pi * radius * (2 * height * wall_price[material] + cones * cone_price[material])
        return cost, [radius - hopper, math.pi * radius**2 * (height + (hopper + roof) / 3) / volume - 1]

    sizes = {"radius": real(0.5, 4), "height": real(0.5, 8), "hopper": real(0.2, 4), "roof": real(0.2, 4)}
    parts = {name: Lone(variable) for name, variable in {"material": categorical(3), **sizes}.items()}
    return Structure(parts, model, equality_count=1)


def _chain(rng: Generator) -> Structure:
    """Potential energy of six links of unequal mass, whose far end must meet an anchor."""
    names, mass, span, rise = [f"slope{k}" for k in range(6)], rng.uniform(1, 3, 6), rng.uniform(3.5, 5), rng.random()

    def model(**slopes: float) -> tuple[float, list[float]]:
        link = np.exp(1j * np.array([slopes[name] for name in names]))
        miss = (link.sum() - span - 1j * rise) / 6
        return mass @ (3 + link.imag.cumsum() - link.imag / 2), [miss.real, miss.imag]

    return Structure(dict.fromkeys(names, Lone(real(-1.5, 1.5))), model, equality_count=2)


_FAMILIES = {
    **{"portfolio": _portfolio, "production": _production, "nested-shells": _nested_shells, "jobs": _jobs},
    **{"route": _route, "sensors": _sensors, "spares": _spares, "test-plan": _test_plan, "rotor": _rotor},
    **{"silo": _silo, "chain": _chain},
}
SCORED, TUNING = (
    {name + suffix: pose(generator("data", name + suffix)) for name, pose in _FAMILIES.items()} for suffix in ("", "-2")
)
