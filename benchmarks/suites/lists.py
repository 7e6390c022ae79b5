"""Suite E: designs of unknown length, posed for this benchmark from textbook models.

Each item has a price, so that the best length is seldom the longest. The prices and the data are invented.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np

from benchmarks.problem import categorical, real
from benchmarks.structure import Items, Structure


def _quadrature(width: float, price: float) -> Structure:
    """Worst error of a rule for the normal distribution, over the unit ball of a Gaussian kernel's functions."""

    def model(node: np.ndarray, weight: np.ndarray) -> float:
        kernel = np.exp(-(((node[:, None] - node) / width) ** 2) / 2)
        means = width / math.hypot(width, 1) * np.exp(-(node**2) / (2 * width**2 + 2))
        squared = weight @ kernel @ weight - 2 * weight @ means + width / math.sqrt(width**2 + 2)
        return math.sqrt(squared) + price * len(node)

    fields = {"node": real(-4, 4), "weight": real(0, 1)}
    return Structure({"points": Items(fields, 1, 7, sorted_by="node", total={"weight": 1})}, model)


def _rational_fit(modes: Sequence[tuple[float, float, float]], price: float) -> Structure:
    """Relative error of a fit by pairs of poles to resonances on a diffusive tail. Residues are by least squares."""
    s = 1j * np.logspace(0, 2, 40)[:, None]

    def responses(decade: np.ndarray, damping: np.ndarray) -> np.ndarray:
        ratio = s / 10**decade
        return 1 / (1 + ratio * (2 * damping + ratio))

    decades, dampings, gains = np.transpose(modes)
    measured = responses(decades, dampings) @ gains + 0.5 / np.sqrt(1 + s[:, 0])

    def model(decade: np.ndarray, damping: np.ndarray) -> float:
        basis = responses(decade, damping)
        residues = np.linalg.solve(
            (basis.conj().T @ basis).real + 1e-6 * np.eye(len(decade)), (measured.conj() @ basis).real
        )
        return np.linalg.norm(basis @ residues - measured) / np.linalg.norm(measured) + price * len(decade)

    return Structure({"poles": Items({"decade": real(0, 2), "damping": real(0.03, 1)}, 1, 6, unordered=True)}, model)


def dosing(half_life: float, peak_hour: float, price: float, samples: int = 96, most: int = 7) -> Structure:
    """Departure of a drug's concentration from a daily profile, with first-order absorption and elimination."""
    hours, elimination = np.linspace(24 / samples, 24, samples), math.log(2) / half_life
    wanted = (1 - np.exp(-hours)) * (1 + 0.6 * np.exp(-(((hours - peak_hour) / 3) ** 2)))

    def model(hour: np.ndarray, amount: np.ndarray) -> float:
        since = np.logaddexp(0, 6 * (hours[:, None] - hour)) / 6  # A tablet takes some minutes to dissolve.
        level = (np.exp(-elimination * since) - np.exp(-0.9 * since)) @ amount
        return math.sqrt(np.mean((level - wanted) ** 2)) + price * len(hour)

    fields = {"hour": real(0, 24), "amount": real(0, 3)}
    return Structure({"doses": Items(fields, 1, most, sorted_by="hour", min_gap=1)}, model)


def _wind_farm(width: float, depth: float, winds: Sequence[tuple[float, float]], fixed_cost: float) -> Structure:
    """Cost of energy on a plot measured in rotor diameters, with Gaussian wakes from each direction of the wind."""
    degrees, frequency = np.transpose(winds)
    turn = np.exp(-1j * np.radians(degrees))[:, None, None]

    def model(east: np.ndarray, north: np.ndarray) -> float:
        site = east + 1j * north
        offset = (site[:, None] - site) * turn
        spread = 0.6 + 0.12 * np.abs(offset.real)
        wakes = 0.1 / spread**2 * np.exp(-((offset.imag / spread) ** 2) / 2) * (1 + np.tanh(offset.real + 1))
        speed = np.exp(-(wakes * (1 - np.eye(len(site)))).sum(axis=2)) * (1 + 0.05 * north / depth)
        return (fixed_cost + len(site)) / (frequency @ (speed**3).sum(axis=1))

    fields = {"east": real(0, width), "north": real(0, depth)}
    return Structure({"turbines": Items(fields, 1, 7, unordered=True)}, model)


def _ladder_filter(stop: float, load: float, price: float) -> Structure:
    """Power reflected below the cutoff and passed above ``stop`` by series inductors and shunt capacitors."""
    s = 1j * np.concatenate([np.linspace(0.1, 1, 10), np.geomspace(stop, 3 * stop, 10)])

    def model(kind: np.ndarray, size: np.ndarray) -> float:
        voltage, current = np.full(len(s), load + 0j), np.ones(len(s), complex)
        for is_shunt, reactance in zip(kind, size[:, None] * s, strict=True):
            if is_shunt:
                current = current + reactance * voltage
            else:
                voltage = voltage + reactance * current
        passed = 4 * load / np.abs(voltage + current) ** 2
        return 1 - passed[:10].mean() + 5 * passed[10:].mean() + price * len(size)

    return Structure({"elements": Items({"kind": categorical(2), "size": real(0.1, 3)}, 1, 6)}, model)


def _stepped_shaft(exponent: int, price: float) -> Structure:
    """Volume of an overhung shaft with a limit on the deflection of its tip. The moment grows as a power of length."""

    def model(length: np.ndarray, diameter: np.ndarray) -> tuple[float, list[float]]:
        deflection = np.diff(length.cumsum() ** (exponent + 2), prepend=0) @ diameter**-4
        return length @ diameter**2 + price * len(length), [deflection**0.25 - 1]

    fields = {"length": real(0.02, 1), "diameter": real(0.2, 2)}
    return Structure({"steps": Items(fields, 1, 6, total={"length": 1})}, model)


def muffler(length: float, band: tuple[float, float], price: float, samples: int = 16, most: int = 6) -> Structure:
    """Root mean square of the sound that passes a row of chambers and pipes, by plane-wave transfer matrices."""
    wavenumber = 2 * np.pi * np.linspace(*band, samples) / 343

    def model(share: np.ndarray, diameter: np.ndarray) -> float:
        pressure = flow = np.ones(len(wavenumber), complex)
        phase = length * share[:, None] * wavenumber
        for cos, sin, area in zip(np.cos(phase), 1j * np.sin(phase), diameter**2, strict=True):
            pressure, flow = cos * pressure + sin * flow / area, sin * area * pressure + cos * flow
        return math.sqrt(np.mean(4 / np.abs(pressure + flow) ** 2)) + price * len(share)

    fields = {"share": real(0.02, 1), "diameter": real(1, 2.5)}
    return Structure({"sections": Items(fields, 1, most, total={"share": 1})}, model)


def _gear_train(ratio: float, price: float) -> Structure:
    """Inertia at the motor and cost of spur and planetary stages, whose shares of the log of the ratio add up."""

    def model(kind: np.ndarray, share: np.ndarray) -> float:
        step, reduced = ratio**share, ratio ** (share.cumsum() - share)
        inertia = np.where(kind, 2.5 + 0.08 * step**2, 1 + step**2) / reduced**2
        cost = np.where(kind, 2.2 + 0.02 * step**2, 1 + 0.06 * step**2) * reduced**0.15
        return inertia.sum() + price * cost.sum()

    return Structure(
        {"stages": Items({"kind": categorical(2), "share": real(0.02, 1)}, 1, 6, total={"share": 1})}, model
    )


SCORED = {
    "quadrature": _quadrature(1.0, 0.02),
    "rational-fit": _rational_fit([(0.45, 0.12, 0.5), (1.1, 0.08, -0.3), (1.6, 0.15, 0.4)], 0.02),
    "dosing": dosing(4, 14, 0.025),
    "wind-farm": _wind_farm(6, 4, [(10, 0.5), (60, 0.3), (160, 0.2)], 2.5),
    "ladder-filter": _ladder_filter(1.6, 1, 0.025),
    "stepped-shaft": _stepped_shaft(1, 0.015),
    "muffler": muffler(0.8, (150, 600), 0.05),
    "gear-stages": _gear_train(120, 0.5),
}
TUNING = {
    "quadrature-2": _quadrature(0.75, 0.025),
    "rational-fit-2": _rational_fit([(0.3, 0.2, -0.6), (0.9, 0.07, 0.3), (1.3, 0.1, 0.35), (1.8, 0.1, 0.2)], 0.02),
    "dosing-2": dosing(6, 9, 0.02),
    "wind-farm-2": _wind_farm(4, 7, [(80, 0.4), (35, 0.25), (200, 0.2), (300, 0.15)], 2),
    "ladder-filter-2": _ladder_filter(1.9, 1.5, 0.015),
    "stepped-shaft-2": _stepped_shaft(2, 0.01),
    "muffler-2": muffler(0.6, (250, 700), 0.07),
    "gear-stages-2": _gear_train(400, 0.3),
}
