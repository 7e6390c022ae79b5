"""Suite I: noisy problems, posed for this benchmark on random data. The mean of each is known in closed form."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.random import Generator

from benchmarks.problem import Point, Problem, Variable, categorical, generator, integer, real

Noise = Callable[[float, np.ndarray, Generator], float]
"""Takes the height above the optimum, the point and a generator, and gives an error of mean 0."""

_NOISES: dict[str, Noise] = {
    "normal": lambda height, x, rng: rng.normal(),
    "heavy": lambda height, x, rng: rng.standard_t(3) / math.sqrt(3),
    "skewed": lambda height, x, rng: rng.exponential() - 1,
    "relative": lambda height, x, rng: rng.normal(0, 0.3 + 0.3 * height),
    "sloped": lambda height, x, rng: rng.normal(0, 10 ** (x[-1] / 7)),
}

_SHAPES: dict[str, Callable[[np.ndarray], float]] = {
    "sphere": lambda z: z @ z,
    "ellipsoid": lambda z: np.geomspace(0.3, 10, len(z)) @ z**2,
    "valley": lambda z: np.sum(2 * (z[1:] - z[:-1] - z[:-1] ** 2 / 4) ** 2 + z[:-1] ** 2 / 2),
    "cone": lambda z: 3 * np.abs(z).sum(),
    "ripples": lambda z: np.sum(z**2 + 2 * (1 - np.cos(2.5 * z))),
}


def synthetic(shape: str, noise: str, labels: Sequence[int], integers: int, reals: int, name: str) -> Problem:
    """Pose a shifted and rotated function. Each label moves its minimum, and all but one label raise it."""
    rng, size = generator("data", name), integers + reals
    center, rotation = rng.uniform(-2.5, 2.5, size), np.linalg.qr(rng.normal(size=(size, size)))[0]
    effects = [(rng.permutation(np.arange(count) * 0.8), rng.uniform(-0.7, 0.7, (count, size))) for count in labels]
    for _, shifts in effects:
        shifts[:, :integers] = 0
    center[:integers] = center[:integers].round()

    def mean(point: Point) -> float:
        chosen = [(extra[int(label)], shift[int(label)]) for (extra, shift), label in zip(effects, point, strict=False)]
        z = np.array(point[len(labels) :]) - center - sum(shift for _, shift in chosen)
        return _SHAPES[shape](rotation @ z) + sum(extra for extra, _ in chosen)

    def draw(point: Point, rng: Generator) -> float:
        return (height := mean(point)) + _NOISES[noise](height, np.array(point), rng)

    variables = [*map(categorical, labels), *[integer(-5, 5)] * integers, *[real(-5, 5)] * reals]
    return _problem(name, variables, mean, draw, optimum=0.0)


def _problem(name: str, variables: list[Variable], mean: Callable, draw: Callable, **options: float) -> Problem:
    return Problem(name, variables, lambda x: (mean(x), ()), draw=lambda x, rng: (float(draw(x, rng)), []), **options)


def _queue(name: str) -> Problem:
    """Hourly cost of a queue with a choice of machine, servers, waiting room and speed, simulated for 20 hours."""
    rng = generator("data", name)
    arrivals, rent, wear = rng.uniform(4, 6), rng.uniform(0.5, 2.5, 3), rng.uniform(0.1, 0.6, 3)

    def chain(point: Point) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Return the rate of departures, the stationary chance and the hourly cost, for each number present."""
        machine, servers, room, speed = int(point[0]), *point[1:]
        present = np.arange(servers + room + 1)
        departures = speed * np.minimum(present, servers)
        chance = np.cumprod([1, *arrivals / departures[1:]])
        cost = servers * (rent[machine] + wear[machine] * speed**2) + present + 5 * arrivals * (present == present[-1])
        return departures, chance / chance.sum(), cost

    def draw(point: Point, rng: Generator) -> float:
        departures, chance, cost = chain(point)
        present, left, total = rng.choice(len(chance), p=chance), 20.0, 0.0  # A stationary start leaves no bias.
        while left > 0:
            rate = arrivals + departures[present]
            stay = min(left, rng.exponential(1 / rate))
            total, left = total + stay * cost[present], left - stay
            present = min(present + 1, len(cost) - 1) if rng.random() * rate < arrivals else present - 1
        return total / 20

    variables = [categorical(3), integer(1, 8), integer(0, 12), real(0.5, 5)]
    return _problem(name, variables, lambda point: np.dot(*chain(point)[1:]), draw)


def _inventory(name: str) -> Problem:
    """Daily cost of the leftovers and lost sales of four perishables with exponential demand, over 50 days."""
    rng = generator("data", name)
    demand, waste, loss = rng.uniform(5, 15, 4), rng.uniform(0.5, 1.5, 4), rng.uniform(2, 6, 4)

    def mean(stock: Point) -> float:
        short = demand * np.exp(-np.array(stock) / demand)
        return waste @ (stock - demand + short) + loss @ short

    def draw(stock: Point, rng: Generator) -> float:
        left = stock - rng.exponential(demand, (50, 4))
        return np.mean(left.clip(0) @ waste + (-left).clip(0) @ loss)

    return _problem(name, [real(0, 50)] * 4, mean, draw)


SCORED = {
    "sphere": partial(synthetic, "sphere", "normal", (), 0, 3),
    "ellipsoid-heavy": partial(synthetic, "ellipsoid", "heavy", (), 0, 5),
    "valley-relative": partial(synthetic, "valley", "relative", (), 0, 4),
    "ripples-sloped": partial(synthetic, "ripples", "sloped", (), 0, 2),
    "inventory": _inventory,
    "mixed-sphere-heavy": partial(synthetic, "sphere", "heavy", (4,), 1, 3),
    "mixed-ellipsoid": partial(synthetic, "ellipsoid", "normal", (3, 3), 0, 3),
    "mixed-valley-sloped": partial(synthetic, "valley", "sloped", (5,), 1, 2),
    "mixed-cone-skewed": partial(synthetic, "cone", "skewed", (3,), 2, 2),
    "queue": _queue,
}
TUNING = {
    "ellipsoid": partial(synthetic, "ellipsoid", "normal", (), 0, 4),
    "cone-heavy": partial(synthetic, "cone", "heavy", (), 0, 3),
    "sphere-sloped": partial(synthetic, "sphere", "sloped", (), 0, 6),
    "ripples-skewed": partial(synthetic, "ripples", "skewed", (), 0, 2),
    "inventory-2": _inventory,
    "mixed-sphere": partial(synthetic, "sphere", "normal", (5,), 2, 2),
    "mixed-ellipsoid-relative": partial(synthetic, "ellipsoid", "relative", (4,), 1, 3),
    "mixed-valley-heavy": partial(synthetic, "valley", "heavy", (3, 4), 0, 3),
    "mixed-ripples-sloped": partial(synthetic, "ripples", "sloped", (3,), 1, 2),
    "queue-2": _queue,
}
