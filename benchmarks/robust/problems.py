"""Closed-form sizing problems with scenarios and tolerances. Their functions take arrays, for large samples."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import numpy as np

import mvmads as mv

Values = dict[str, Any]


@dataclass(frozen=True)
class Case:
    """`measure` gives the cost and a list of ratios that must be at most 1.

    `tolerances` are shares, of three standard deviations, or functions of the design that give them. They apply in
    the first scenario.
    """

    measure: Callable[[Values], tuple[Any, list[Any]]]
    space: Mapping[str, Any]
    scenarios: list[Values]
    tolerances: Mapping[str, float | Callable[[Values], float]] = field(default_factory=dict)
    worst_case: bool = False

    @property
    def reals(self) -> list[str]:
        return [name for name, each in self.space.items() if isinstance(each, mv.Real)]

    def shares(self, x: Values) -> dict[str, float]:
        return {name: each(x) if callable(each) else each for name, each in self.tolerances.items()}

    def built(self, x: Values, normal: Any) -> Values:
        """`normal` has a standard normal number, or a row of them, for each tolerance."""
        pairs = zip(self.shares(x).items(), normal, strict=True)
        return x | {name: x[name] * (1 + share / 3 * z) for (name, share), z in pairs}

    def with_scenarios(self, *places: int) -> "Case":
        return replace(self, scenarios=[self.scenarios[place] for place in places])


def _grid(**axes: list[float]) -> list[Values]:
    return [dict(zip(axes, values, strict=True)) for values in product(*axes.values())]


_METALS = {"steel": (7.85, 350, 210e3), "aluminum": (2.7 * 2.2, 200, 70e3), "titanium": (4.5 * 5, 800, 114e3)}
_METAL = mv.Categorical(list(_METALS))  # each has a price by volume, a strength and a modulus


def beam(x: Values) -> tuple[Any, list[Any]]:
    """A cantilever of 600 mm, loaded at its tip in two directions."""
    (price, strength, modulus), w, h = _METALS[x["metal"]], x["w"], x["h"]
    stress = 3600 * (x["down"] / (w * h**2) + x["side"] / (h * w**2))
    sag = 4 * 600**3 / (modulus * w * h) * np.hypot(x["down"] / h**2, x["side"] / w**2)
    return price * w * h, [stress / strength, sag / 9, h / w / 3]


def spring(x: Values) -> tuple[Any, list[Any]]:
    """A coil spring, with Wahl's factor, whose wire softens with heat."""
    price, strength, softening = {"music": (1.0, 900, 2.2e-3), "chrome": (1.25, 860, 0.6e-3)}[x["wire"]]
    d, coil, turns, index = x["d"], x["D"], x["turns"], np.maximum(x["D"] / x["d"], 1.5)
    shear = 8 * x["force"] * coil / (np.pi * d**3) * ((4 * index - 1) / (4 * index - 4) + 0.615 / index)
    rate = 80e3 * (1 - 3e-4 * x["heat"]) * d**4 / (8 * coil**3 * turns)
    ratios = [shear / (strength * (1 - softening * x["heat"])), 12 * rate / x["force"], (coil + d) / 45, 4 / index]
    return price * (turns + 2) * coil * d**2, ratios


def vessel(x: Values) -> tuple[Any, list[Any]]:
    """A cylinder with round heads, which must neither burst nor buckle, and must hold 2 m³."""
    price, strength, fading = {"carbon": (1.0, 140, 1.3e-3), "alloy": (1.4, 180, 0.4e-3)}[x["steel"]]
    r, length, shell, head = x["r"], x["length"], x["shell"], x["head"]
    allowed = strength * (1 - fading * x["heat"])
    inside, outside = max(x["pressure"], 0.0), max(-x["pressure"], 0.0)
    buckling = 2.6 * 2e5 * (shell / (2 * r)) ** 2.5 * 2 * r / length
    volume = np.pi * r**2 * (length + 4 / 3 * r)
    ratios = [inside * r / shell / allowed, inside * r / (2 * head) / allowed, 3 * outside / buckling, 2e9 / volume]
    return price * 1e-6 * (2 * np.pi * r * length * (shell + 2) + 1.8 * 4 * np.pi * r**2 * (head + 2)), ratios


def lowpass(x: Values) -> tuple[Any, list[Any]]:
    """A Sallen-Key filter in kΩ and nF, whose corner and Q must stay in their bands as its parts drift."""
    drift = 1 + x["heat"] * {"fine": 3e-5, "plain": 3e-4}[x["capacitors"]]
    r1, r2, c1, c2 = x["r1"] * x["sheet"] + x["source"], x["r2"] * x["sheet"], x["c1"] * drift, x["c2"] * drift
    time = np.sqrt(r1 * r2 * c1 * c2)
    corner, q = 1e3 / (2 * np.pi * time), time / (c2 * (r1 + r2))
    price = {"fine": 2.2, "plain": 1.0}[x["capacitors"]] + {"fine": 1.2, "plain": 1.0}[x["resistors"]]
    return price + 0.25 * (c1 + c2) + 0.1 * (r1 + r2), [corner / 11, 9 / corner, q / 0.78, 0.64 / q]


def pump(x: Values) -> tuple[Any, list[Any]]:
    """The mean cost of pumping over many duties, each of which needs its head."""
    price, roughness = {"steel": (1.0, 0.03), "lined": (1.35, 0.018), "plastic": (0.8, 0.045)}[x["pipe"]]
    flow, bore, size, speed = x["flow"], x["bore"], x["size"], x["speed"]
    needed = x["lift"] + 60 * roughness * flow**2 / bore**5
    head = 14 * (size * speed) ** 2 - 3 * flow**2 / size**4
    efficiency = 0.85 / (1 + (flow / (size**3 * speed) - 0.6) ** 2)
    cost = 9 * price * bore**1.5 + 7 * size**2 + 0.6 * flow * 14 * (size * speed) ** 2 / efficiency
    return cost, [1 + (needed - head) / 20, speed * np.sqrt(flow) / 1.7]


def stepped(x: Values) -> tuple[Any, list[Any]]:
    """A cantilever of five steps of 1 m (after Vanderplaats), under a load that travels along it."""
    price, strength, modulus = _METALS[x["metal"]]
    volume, sag, stresses, shapes = 0.0, 0.0, [], []
    for step in range(5):
        b, h = x[f"b{step}"], x[f"h{step}"]
        near, far = (max(x["place"] - 1000 * each, 0.0) for each in (step, step + 1))
        sag += x["force"] * (near**3 - far**3) / (3 * modulus * b * h**3 / 12)
        volume += b * h * 1e-3
        stresses.append(6 * x["force"] * near / (b * h**2) / (0.4 * strength))
        shapes.append(h / b / 20)
    return price * volume, [*stresses, *shapes, sag / 27]


def three_bars(x: Values) -> tuple[Any, list[Any]]:
    """Schmit's truss, with outer bars of their own sizes."""
    price, strength, _ = _METALS[x["metal"]]
    left, middle, right = x["left"] / 2**1.5, x["middle"], x["right"] / 2**1.5
    xx, xy, yy = left + right, left - right, left + right + middle
    across, down = x["force"] * np.sin(x["angle"]), x["force"] * np.cos(x["angle"])
    u, v = (yy * across - xy * down) / (xx * yy - xy**2), (xx * down - xy * across) / (xx * yy - xy**2)
    stresses = [(u + v) / 2, v, (v - u) / 2]
    return price * (2**0.5 * (x["left"] + x["right"]) + middle), [np.abs(each) / strength for each in stresses]


def fins(x: Values) -> tuple[Any, list[Any]]:
    """A heat sink, by the mean power of its fan and its price."""
    price, conduction = {"aluminum": (1.0, 0.2), "copper": (2.5, 0.39)}[x["metal"]]
    film = 2.5e-5 * x["air"] ** 0.6 * x["density"] ** 0.8
    reach = x["height"] * np.sqrt(2 * film / (conduction * x["fin"]))
    count = 100 / (x["fin"] + x["gap"])
    rise = x["power"] / (film * 200 * count * x["height"] * np.tanh(reach) / reach)
    fan = 2e-3 * x["density"] * x["air"] ** 3 * x["height"] * (1 + 6 / x["gap"]) * (x["power"] / 60) ** 2
    return price * count * x["fin"] * x["height"] * 0.01 + fan + 0.05 * rise, [(x["room"] + rise) / 85, 2 / x["gap"]]


def clutch(x: Values) -> tuple[Any, list[Any]]:
    """A disk clutch, whose disks may be ground to a closer tolerance at a price."""
    inner, outer, force, faces = x["inner"], x["inner"] + x["width"], x["force"], x["faces"]
    pressure = force / (np.pi * (outer**2 - inner**2))
    torque = x["friction"] * force * faces * (inner + outer) / 2000
    cost = (outer**2 - inner**2) * (faces + 1) * {"ground": 1.06, "cast": 1.0}[x["finish"]] + 2 * force + 20 * outer
    return cost, [x["torque"] / torque, pressure / 0.6, pressure * x["speed"] * outer / 45e3]


def _graded(label: str, **shares: float) -> Callable[[Values], float]:
    return lambda x: shares[x[label]]


_RESISTOR, _CAPACITOR = _graded("resistors", fine=0.01, plain=0.1), _graded("capacitors", fine=0.02, plain=0.15)
_GRADE, _FINISH = mv.Categorical(["plain", "fine"]), _graded("finish", ground=0.02, cast=0.12)
_STEPS = {f"{name}{step}": mv.Real(*ends) for step in range(5) for name, ends in (("b", (10, 60)), ("h", (150, 800)))}

REPORTED = {
    "beam": Case(
        beam,
        {"w": mv.Real(10, 80), "h": mv.Real(10, 80), "metal": _METAL},
        [{"down": 2000 * np.cos(angle), "side": 1100 * np.sin(angle)} for angle in np.roll(np.linspace(0, 1.5, 8), 5)],
        {"w": 0.06, "h": 0.06},
    ),
    "spring": Case(
        spring,
        {
            "d": mv.Real(1, 6),
            "D": mv.Real(10, 45),
            "turns": mv.Integer(3, 12),
            "wire": mv.Categorical(["music", "chrome"]),
        },
        _grid(force=[320, 200, 240, 280], heat=[60, 0, 130]),
        {"d": 0.03, "D": 0.05},
    ),
    "vessel": Case(
        vessel,
        {
            "r": mv.Real(300, 900),
            "length": mv.Real(500, 6000),
            "shell": mv.Real(2, 30),
            "head": mv.Real(2, 30),
            "steel": mv.Categorical(["carbon", "alloy"]),
        },
        [
            {"pressure": each["p"] * (1 - each["heat"] / 900), "heat": each["heat"]}
            for each in _grid(p=[2.0, 1.2, 0.5, -0.1], heat=[100, 0, 200, 300])
        ],
        {"r": 0.02, "length": 0.02, "shell": 0.12, "head": 0.15},
    ),
    "filter": Case(
        lowpass,
        {name: mv.Real(1, 30, log=True) for name in ("r1", "r2")}
        | {name: mv.Real(0.3, 10, log=True) for name in ("c1", "c2")}
        | {"resistors": _GRADE, "capacitors": _GRADE},
        _grid(heat=[0, -60, 100], sheet=[1.0, 0.96, 1.04], source=[0.2, 0.05, 0.6]),
        {"r1": _RESISTOR, "r2": _RESISTOR, "c1": _CAPACITOR, "c2": _CAPACITOR},
        worst_case=True,
    ),
    "pump": Case(
        pump,
        {
            "bore": mv.Real(0.5, 2),
            "size": mv.Real(0.6, 2),
            "speed": mv.Real(0.5, 2),
            "pipe": mv.Categorical(["steel", "lined", "plastic"]),
        },
        [{"flow": 1.4 - k / 49, "lift": 12 + 8 * (k * 0.618 % 1)} for k in range(50)],
        {"bore": 0.06, "size": 0.04, "speed": 0.08},
    ),
    "stepped": Case(
        stepped,
        _STEPS | {"metal": _METAL},
        [{"place": place, "force": 5e4 * (5000 / place) ** 0.7} for place in np.linspace(5000, 1200, 20)],
        dict.fromkeys(_STEPS, 0.04),
    ),
}
TUNING = {
    "three-bars": Case(
        three_bars,
        {name: mv.Real(5, 300) for name in ("left", "middle", "right")} | {"metal": _METAL},
        [{"angle": angle, "force": 3e4 * (1 + 0.3 * np.cos(2 * angle))} for angle in np.linspace(0.9, -0.6, 10)],
        {"left": 0.1, "middle": 0.1, "right": 0.1},
    ),
    "fins": Case(
        fins,
        {
            "fin": mv.Real(0.3, 4),
            "gap": mv.Real(1, 10),
            "height": mv.Real(10, 80),
            "air": mv.Real(0.5, 8),
            "metal": mv.Categorical(["aluminum", "copper"]),
        },
        _grid(power=[90, 30, 50, 70], room=[45, 15, 30], density=[0.8, 1.0, 1.2]),
        {"fin": 0.2, "gap": 0.15, "height": 0.03, "air": 0.2},
    ),
    "clutch": Case(
        clutch,
        {
            "inner": mv.Real(30, 90),
            "width": mv.Real(5, 40),
            "force": mv.Real(300, 2500),
            "faces": mv.Integer(2, 8),
            "finish": mv.Categorical(["cast", "ground"]),
        },
        [
            each | {"speed": 9e4 / each["torque"]}
            for each in _grid(torque=[100, 60, 75, 90], friction=[0.3, 0.35, 0.4, 0.5])
        ],
        {"inner": _FINISH, "width": _FINISH, "force": lambda _: 0.1},
    ),
}
FEW = {
    "beam-2": REPORTED["beam"].with_scenarios(3, 5),
    "spring-3": REPORTED["spring"].with_scenarios(1, 2, 4),
    "pump-3": REPORTED["pump"].with_scenarios(0, 21, 49),
}
CASES = REPORTED | TUNING | FEW
