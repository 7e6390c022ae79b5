"""Suite G: small numerical models that misbehave as simulators do, and SBArchOpt's problems with hidden constraints.

The models follow textbooks, and their data are invented. An exception is a crash. A constraint that is a truth value
is pass or fail: 1 where it is broken, and 0 elsewhere.
"""

from __future__ import annotations

import cmath
import math
from functools import partial

import numpy as np

from benchmarks.problem import Point, Problem, Values, categorical, integer, real
from benchmarks.suites import architecture


def _flowsheet(price: float, purity: float, point: Point) -> Values:
    """Loss of a reactor for A → B → C with a column and a recycle, torn and solved by substitution to 1e-6."""
    trays, volume, kelvin, cut, purge, reflux = point
    first, second = (math.exp(a + b * (1 - 350 / kelvin)) for a, b in ((0.0, 14), (-2.6, 22)))
    sharpness = 1.25 ** (trays * reflux / (1 + reflux))
    overhead = [ratio / (1 + ratio) for ratio in (cut * sharpness, cut / sharpness)]
    a = b = inert = 0.0
    for _ in range(60):
        flow = 1.03 + a + b + inert
        out_a = (1 + a) / (1 + first * volume / flow)
        out_b = (b + first * volume / flow * out_a) / (1 + second * volume / flow)
        returned = [(1 - purge) * each for each in (overhead[0] * out_a, overhead[1] * out_b, inert + 0.03)]
        change, (a, b, inert) = math.dist(returned, (a, b, inert)), returned
        if change < 1e-6:
            break
    else:
        raise ArithmeticError("The recycle did not converge.")
    product, vapor = out_b * (1 - overhead[1]), (a + b + inert) / (1 - purge) * (1 + reflux)
    cost = 0.5 * volume**0.7 + 0.03 * trays + 0.15 * vapor
    is_runaway = (1 + a - out_a) * (kelvin - 300) > 24 * volume ** (2 / 3)
    return 10 + cost - price * product, [
        purity - product / (product + out_a * (1 - overhead[0])),
        is_runaway,
        vapor > 4,
    ]


_BARS = np.array([(0, 2), (2, 4), (1, 3), (3, 5), (2, 3), (4, 5), (0, 3), (1, 2), (2, 5), (3, 4)])
_GROUPS = [0, 1, 0, 1, 2, 2, 3, 3, 4, 4]
_INCIDENCE = (np.eye(6)[_BARS[:, 1]] - np.eye(6)[_BARS[:, 0]])[:, 2:, None]


def _truss(load: float, sag: float, point: Point) -> Values:
    """Volume of a ten-bar truss by finite elements, in a second-order analysis that stops if a bar has buckled."""
    area, (middle, tip) = np.array(point[:5])[_GROUPS], point[5:]
    nodes = np.array([(0, 1), (0, 0), (1, middle), (1, 0), (2, tip), (2, 0)])
    spans = nodes[_BARS[:, 1]] - nodes[_BARS[:, 0]]
    length = np.hypot(*spans.T)
    stretch = (_INCIDENCE * (spans / length[:, None])[:, None]).reshape(10, 8)
    movement = np.linalg.solve(stretch.T * (area / length) @ stretch, [0, 0, 0, -load, 0, 0, 0, -load])
    stress = stretch @ movement / length
    buckling = -stress * length**2 / (1.5 * area)
    if buckling.max() >= 1:
        raise ArithmeticError("A bar has buckled.")
    amplified = np.abs(stress) * (1 + 0.02 / (1 - buckling.clip(0)))
    return area @ length, [amplified.max() / 1.5 - 1, np.abs(movement).max() / sag - 1]


def _rocket(apogee: float, payload: float, point: Point) -> Values:
    """Mass of a two-stage sounding rocket, integrated with fixed steps through burnout, coast, ignition and apogee."""
    thrust1, fuel1, thrust2, fuel2, coast, diameter = point
    upper = payload + 1.15 * fuel2 + thrust2 / 600 + 0.004 * fuel2 / diameter**2
    liftoff = upper + 1.15 * fuel1 + thrust1 / 600 + 0.004 * fuel1 / diameter**2
    height = speed = peak = 0.0
    phases = [(liftoff, thrust1, 2200 * fuel1 / thrust1), (upper, 0, coast), (upper, thrust2, 2400 * fuel2 / thrust2)]
    for (mass, thrust, seconds), exhaust in zip([*phases, (upper - fuel2, 0, 90)], (2200, 1, 2400, 1), strict=True):
        steps = math.ceil(seconds / 0.5) or 1
        for _ in range(steps):
            pressure = 0.6 * math.exp(-height / 8000) * speed**2
            drag = pressure * diameter**2 * (0.2 if speed < 320 else 0.4)
            speed += seconds / steps * ((thrust - drag) / mass - 9.81)
            height, mass = height + seconds / steps * speed, mass - seconds / steps * thrust / exhaust
            peak = max(peak, pressure)
            if speed < 0:
                break
        if peak > 110e3 or (speed < 0 and thrust):
            raise ArithmeticError("The rocket broke up, or fell back under thrust.")
    reached = height + max(speed, 0) ** 2 / (2 * 9.81)
    return liftoff, [1 - reached / apogee, thrust1 < 3 * 9.81 * liftoff, thrust2 > 150 * (upper - fuel2)]


BORES = np.array([0.08, 0.1, 0.125, 0.15, 0.2, 0.25, 0.3, 0.35, 0.4])
_PIPES = np.array([(0, 1), (0, 2), (1, 3), (2, 3), (2, 4), (3, 4)])
_JUNCTIONS = (np.eye(5)[_PIPES[:, 1]] - np.eye(5)[_PIPES[:, 0]])[:, 1:]
_LOOPS = np.array([(1, -1, 1, -1, 0, 0), (0, 0, 0, 1, -1, 1)])
_SPREAD = np.linalg.pinv(_JUNCTIONS)


def _pipe_network(demand: tuple[float, ...], energy: float, point: Point) -> Values:
    """Cost of a pump and two loops of pipes from a catalog, balanced by Hardy Cross's method."""
    bore, head = BORES[np.array(point[:6], dtype=int)], point[6]
    resistance, flow = 1.3 / bore**4.87, _SPREAD.T @ demand
    for _ in range(14):
        slope = resistance * np.abs(flow) ** 0.85
        correction = _LOOPS @ (slope * flow) / (1.85 * np.abs(_LOOPS) @ slope)
        flow = flow - correction @ _LOOPS
        if np.abs(correction).max() < 1e-7:
            break
    else:
        raise ArithmeticError("The loops did not balance.")
    pressure = head - _SPREAD @ (slope * flow) - (5, 12, 8, 15)
    speed = np.abs(flow) / (np.pi / 4 * bore**2)
    return 100 * np.sum(bore**1.4) + energy * head, [1 - pressure.min() / 25, speed.max() > 2, speed.min() < 0.15]


def _controller(delay: int, lag: float, point: Point) -> Values:
    """Settling time and error of a PID loop around two lags and a delay. The run aborts if the output swings wide."""
    gain, reset, rate, smoothing, weight = point
    fast = output = integral = filtered = error = settled = peak = travel = 0.0
    moves = [0.0] * delay
    for step in range(200):
        slope = (output - filtered) / smoothing
        filtered, integral = filtered + 0.1 * slope, integral + 0.1 * (1 - output) / reset
        moves.append(gain * (weight - output + integral - rate * slope))
        fast += 0.1 * (max(-4, min(moves[step], 4)) - fast) / 0.5
        output += 0.1 * (fast - output) / lag
        error, peak = error + 0.1 * abs(1 - output), max(peak, output)
        travel += abs(moves[-1] - moves[-2])
        if abs(1 - output) > 0.02:
            settled = 0.1 * step
        if peak > 1.6:
            raise ArithmeticError("The loop is unstable.")
    return error + 0.2 * settled, [peak - 1.05, travel > 6]


def _exchanger(outlet: float, fouling: float, point: Point) -> Values:
    """Yearly cost of a shell-and-tube cooler. Its correlations jump at turbulence, and fail at a temperature cross."""
    layout, passes, tubes, bore, spacing, water = point
    passes, rise = 2 * passes, 2 * (95 - outlet) * 5 / (4.2 * water)
    ratio, approach = (95 - outlet) / rise, rise / 70
    root, mean = math.hypot(ratio, 1), (70 - rise - (outlet - 25)) / math.log((70 - rise) / (outlet - 25))
    ends = (2 - approach * (ratio + 1 - root)) / (2 - approach * (ratio + 1 + root))
    mean *= root * math.log((1 - approach) / (1 - approach * ratio)) / ((ratio - 1) * math.log(ends))
    speed = water * passes / (250 * math.pi * bore**2 * tubes)
    reynolds, shell = 1.2e6 * speed * bore, (1.4, 1.55, 1.65)[int(layout)] * bore * math.sqrt(tubes)
    inside = 0.6 / bore * (0.045 * reynolds**0.8 if reynolds > 4000 else 8)
    across = 5 / (170 * shell * spacing)
    outside = (0.13, 0.12, 0.095)[int(layout)] / bore * (4e5 * across * bore) ** 0.6
    area = 1e4 * (95 - outlet) * (1 / inside + 1 / outside + fouling) / mean
    length = area / (math.pi * bore * tubes)
    drop = 500 * speed**2 * passes * (0.03 * length / bore + 2.5)
    shell_drop = (300, 200, 120)[int(layout)] * across**2 * shell / bore * math.ceil(length / spacing)
    cost = 300 * area**0.8 + 150 * water + 1e-3 * (water * drop + 6 * shell_drop)
    return cost, [length / 5 - 1, drop / 7e4 - 1, across * spacing**2 > 2.5 * bore, speed < 0.9]


def _linkage(stroke: float, bend: float, point: Point) -> Values:
    """Largest error of a four-bar linkage's coupler point along an arc. It may be impossible to assemble."""
    crank, coupler, rocker, along, across, start = point
    path, least = [], 1.0
    for step in range(9):
        pin = cmath.rect(crank, start + 0.3 * step)
        gap = abs(1 - pin)
        turn = math.acos((coupler**2 + gap**2 - rocker**2) / (2 * coupler * gap))
        path.append(pin + complex(along, across) * cmath.rect(1, cmath.phase(1 - pin) + turn))
        least = min(least, gap * math.sin(turn) / rocker)
    misses = np.array(path) - stroke * np.exp(1j * bend * np.linspace(-1, 1, 9)) / (2 * bend)
    return np.abs(misses - misses.mean()).max(), [least < 0.5]


def _hot_reactor(heat: float, cooling: float, point: Point) -> Values:
    """Cost of unconverted feed in three cooled tanks. Newton's method loses a tank's cool state if it ignites."""
    *jackets, residence, dilution = point
    left, kelvin = 1.0, 0.0  # The temperature is in Frank-Kamenetskii's units.
    for jacket in jackets:
        inlet, kelvin = kelvin, (kelvin + cooling * jacket) / (1 + cooling)
        for _ in range(30):
            share = 1 - 1 / (1 + 0.1 * residence * math.exp(kelvin))
            released = heat / dilution * left * share
            slope = released * (1 - share) - 1 - cooling
            if slope >= 0:
                raise ArithmeticError("The tank ignited.")
            step = (released + inlet - kelvin + cooling * (jacket - kelvin)) / slope
            kelvin -= step
            if abs(step) < 1e-3:
                break
        left *= 1 - share
    return 10 * left + 0.3 * residence * dilution + 0.1 * np.abs(np.diff(jackets)).sum(), [kelvin / 2.5 - 1]


def _resonator(tones: tuple[float, ...], point: Point) -> Values:
    """Material in a chain of three masses and springs, each of whose frequencies must be within 4% of its tone."""
    mass, (a, b, c) = np.array(point[:3]), point[3:]
    stiffness = np.array([(a + b, -b, 0), (-b, b + c, -c), (0, -c, c)])
    frequency = np.sqrt(np.linalg.eigvalsh(stiffness / np.sqrt(np.outer(mass, mass))))
    return mass.sum() + 0.3 * (a + b + c), [np.abs(frequency / tones - 1).max() - 0.04, 1 / a + 1 / b + 1 / c - 2]


def _microgrid(fuel: float, clouds: tuple[float, ...], point: Point) -> Values:
    """Cost of panels, batteries and a generator under a switching rule, hour by hour. A blackout reads as 1e6."""
    modules, panels, generator, on, band = point
    capacity, is_running, cost, starts = 5 * modules, False, 2.2 * panels + 3 * modules + 1.5 * generator, 0
    charge = capacity / 2
    for hour in range(24 * len(clouds)):
        sun = max(0, -math.cos(hour * math.pi / 12)) * clouds[hour // 24]
        was_running, is_running = is_running, charge < capacity * (on + band * is_running)
        starts += is_running and not was_running
        cost += is_running * fuel * (0.6 + generator)
        charge = min(
            capacity, charge + panels * sun + is_running * generator - 3 - 1.5 * math.sin(hour * math.pi / 12 + 3)
        )
        if charge < 0:
            return 1e6, [0]
    return cost + 2 * fuel * (capacity / 2 - charge), [starts > 4]


_FLOWSHEET = [integer(8, 40), real(0.5, 8), real(320, 390), real(0.2, 4), real(0.02, 0.5), real(0.3, 4)]
_ROCKET = [real(1e3, 8e3), real(5, 50), real(300, 4e3), real(2, 25), real(0, 20), real(0.1, 0.35)]
_CONTROLLER = [real(0.1, 4), real(0.5, 8), real(0, 1.5), real(0.1, 1), real(0, 1)]
_EXCHANGER = [categorical(3), integer(1, 4), integer(20, 400), real(0.01, 0.03), real(0.08, 0.6), real(1, 8)]
_LINKAGE = [real(0.2, 0.8), real(0.4, 1.6), real(0.4, 1.6), real(-1, 2), real(-1, 1), real(0, 5)]
_MICROGRID = [integer(1, 16), real(0, 30), real(1, 10), real(0.05, 0.6), real(0.05, 0.4)]

# Each model with its variables, its number of constraints, and its data in the scored suite and in the twin.
_MODELS = {
    "flowsheet": (_flowsheet, _FLOWSHEET, 3, (10, 0.99), (14, 0.98)),
    "truss": (_truss, [*[real(0.1, 5)] * 5, real(0.3, 1.5), real(0.1, 1.2)], 2, (1, 14), (0.8, 18)),
    "rocket": (_rocket, _ROCKET, 3, (60e3, 10), (80e3, 6)),
    "pipe-network": (
        _pipe_network,
        [*[integer(0, 8)] * 6, real(35, 90)],
        3,
        ((0.03, 0.02, 0.04, 0.035), 0.8),
        ((0.02, 0.045, 0.025, 0.05), 0.5),
    ),
    "controller": (_controller, _CONTROLLER, 2, (12, 2), (16, 3)),
    "exchanger": (_exchanger, _EXCHANGER, 4, (42, 3e-4), (45, 6e-4)),
    "linkage": (_linkage, _LINKAGE, 1, (1.0, 0.3), (1.3, 0.7)),
    "hot-reactor": (_hot_reactor, [*[real(-2, 3)] * 3, real(0.3, 4), real(1, 2.5)], 1, (22, 2), (16, 1.2)),
    "resonator": (_resonator, [*[real(0.2, 3)] * 3, *[real(0.5, 6)] * 3], 2, ((0.7, 1.7, 2.6),), ((0.6, 1.9, 3.2),)),
    "microgrid": (_microgrid, _MICROGRID, 1, (0.3, (1, 0.3, 0.6, 0.9)), (0.45, (0.5, 1, 0.2, 0.8))),
}


def _pose(case: int, name: str) -> Problem:
    model, variables, constraint_count, *data = _MODELS[name.removesuffix("-2")]
    return Problem(name, variables, partial(model, *data[case]), constraint_count)


_hidden = partial(architecture.build, entry=architecture.Source("hidden_constraints"))
SCORED = dict.fromkeys(_MODELS, partial(_pose, 0)) | dict.fromkeys(("AlimoEdge", "CarsideHC", "Tfaily03"), _hidden)
TUNING = {f"{name}-2": partial(_pose, 1) for name in _MODELS}
TUNING |= dict.fromkeys(("Tfaily01", "Mueller01", "Tfaily04"), _hidden)
