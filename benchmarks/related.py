"""What ``related=`` saves on the next member of a family of problems, and what a wrong run costs.

Run ``python -m benchmarks.related``. It records each run as it ends, so it resumes.
"""

from __future__ import annotations

import argparse
import json
import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache
from pathlib import Path
from statistics import geometric_mean, median
from typing import Any

import numpy as np
from scipy import optimize

import mvmads as mv

RESULTS = Path(__file__).parent / "results" / "related"
KINDS = ("none", "related", "unrelated", "mirrored", "reversed")
GAPS = (1e-2, 1e-3)  # shares of the way from the optimum to the median value of a random design

_EARLIER_BUDGET, _BUDGET = 20, 50  # times the number of variables plus 1
_EARLIER_SEEDS = 2
_GOAL = mv.Goal("value")

Measure = Callable[[np.ndarray, int, float], dict[str, float]]


@dataclass(frozen=True)
class Family:
    """`measure` takes numbers from 0 to 1, a label and the member: 0 for the earlier one, or `member` for the next."""

    measure: Measure
    size: int
    labels: int
    limits: tuple[mv.Limit, ...] = ()
    member: float = 1.0

    @property
    def space(self) -> dict[str, Any]:
        numbers: dict[str, Any] = {f"u{place}": mv.Real(0, 1) for place in range(self.size)}
        return numbers | {"label": mv.Categorical(list("abcd"[: self.labels]))}

    def run(self, measure: Measure, member: float, evaluations: int, **options: Any) -> mv.Result:
        def objective(x: dict[str, Any]) -> dict[str, float]:
            return measure(np.array([x[f"u{place}"] for place in range(self.size)]), "abcd".index(x["label"]), member)

        budget = evaluations * (self.size + 2)
        return mv.minimize(
            objective, self.space, goals=_GOAL, limits=self.limits, max_evals=budget, progress=False, **options
        )


def sallen_key(u: np.ndarray, label: int, member: float) -> dict[str, float]:
    """The least capacitance of a low-pass filter, within a noise limit, as its corner moves from 16 to 22 kHz."""
    corner = 16e3 + 6e3 * member
    (r1, r2), (c1, c2) = 1e3 * 1e3 ** u[:2], 5e-12 * 4e3 ** u[2:]
    noise_ohms, stray = [(1e5, 1e-11), (3e4, 3e-11), (1e3, 1e-10)][label]
    frequency = 1 / (2 * math.pi * math.sqrt(r1 * r2 * c1 * c2))
    quality = math.sqrt(r1 * r2 * c1 * c2) / (c2 * (r1 + r2))
    noise = 1e6 * math.sqrt(1.66e-20 * (r1 + r2 + noise_ohms) * math.pi / 2 * frequency * quality)
    detuning = 20 * math.log10(frequency / corner)
    return {"value": math.log10(c1 + c2 + stray), "detuning": detuning, "quality": quality, "noise": noise}


def cantilever(u: np.ndarray, label: int, member: float) -> dict[str, float]:
    """The lightest beam of five steps, as its load grows from 2 to 3 kN. Lengths are in mm, and stresses in MPa."""
    load, heights, width = 2000 + 1000 * member, 20 + 130 * u, 20.0
    density, modulus, strength = [(7.85, 210e3, 400), (2.7, 70e3, 150), (4.5, 110e3, 700)][label]
    arms = 200.0 * np.arange(5, -1, -1)
    sag = 4 * load / (modulus * width) * np.sum((arms[:-1] ** 3 - arms[1:] ** 3) / heights**3)
    use = 6 * load * arms[:-1] / (width * heights**2) / strength
    return {"value": density * width * 200e-6 * heights.sum(), "sag": sag, "use": use}


def ellipsoid(u: np.ndarray, label: int, member: float) -> dict[str, float]:
    """A rotated bowl with a center for each label. The centers move by up to a tenth of each range."""
    rng = np.random.default_rng(1)
    axes = np.linalg.qr(rng.normal(size=(6, 6)))[0]
    center = rng.uniform(0.2, 0.8, (4, 6))[label] + member * rng.uniform(-0.1, 0.1, 6)
    return {"value": float(np.geomspace(1, 30, 6) @ (axes @ (u - center)) ** 2) + [0.6, 0.3, 0.0, 0.9][label]}


def wells(u: np.ndarray, label: int, member: float) -> dict[str, float]:
    """Five Gaussian wells, which move by up to a twentieth of each range, and whose depths change by up to 15%."""
    return _wells(u, label, member, seed=2)


def _wells(u: np.ndarray, label: int, member: float, seed: int) -> dict[str, float]:
    rng, shape = np.random.default_rng(seed), (5, len(u))
    centers = rng.uniform(0.1, 0.9, shape) + member * rng.uniform(-0.05, 0.05, shape)
    depths = rng.uniform(1, 3, (4, 5))[label] * (1 + member * rng.uniform(-0.15, 0.15, 5))
    return {"value": -float(depths @ np.exp(-(rng.uniform(3, 15, shape) * (u - centers) ** 2).sum(axis=1)))}


FAMILIES = {
    "filter": Family(
        sallen_key,
        4,
        3,
        (mv.Limit("detuning", low=-0.5, high=0.5), mv.Limit("quality", low=0.6, high=0.8), mv.Limit("noise", high=12)),
    ),
    "cantilever": Family(cantilever, 5, 3, (mv.Limit("sag", high=10), mv.Limit("use", high=1))),
    "ellipsoid": Family(ellipsoid, 6, 4),
    "wells": Family(wells, 4, 3),
}
REPORTED = list(FAMILIES)
FAMILIES |= {f"{name}-tune": replace(family, member=-0.8) for name, family in FAMILIES.items()}  # tune on these only


@cache
def targets(name: str) -> list[float]:
    """The value to reach for each gap. The optimum is the best of SciPy's SLSQP from 30 starts for each label."""
    family, rng = FAMILIES[name], np.random.default_rng(0)

    def margins(u: np.ndarray, label: int) -> np.ndarray:
        measured = family.measure(u, label, family.member)
        sides = [
            side for each in family.limits for side in (measured[each.name] - each.low, each.high - measured[each.name])
        ]
        return np.minimum(np.hstack([1.0, *sides]), 1e9)

    def value(u: np.ndarray, label: int) -> float:
        return family.measure(u, label, family.member)["value"]

    best = math.inf
    for label in range(family.labels):
        for start in rng.random((30, family.size)):
            rules = {"type": "ineq", "fun": margins, "args": (label,)}
            found = optimize.minimize(value, start, (label,), "SLSQP", bounds=[(0, 1)] * family.size, constraints=rules)
            best = min(best, found.fun) if margins(found.x, label).min() > -1e-6 else best
    typical = median(value(u, place % family.labels) for place, u in enumerate(rng.random((999, family.size))))
    return [best + gap * (typical - best) for gap in GAPS]


@cache
def earlier_run(name: str, kind: str, seed: int) -> mv.Result | None:
    """A run of the earlier member, of other functions, of that member's mirror image, or of its negative."""
    family = FAMILIES[name]

    def measure(u: np.ndarray, label: int, member: float) -> dict[str, Any]:
        if kind == "mirrored":
            return family.measure(1 - u, (label + 1) % family.labels, member)
        measured: dict[str, Any] = family.measure(u, label, member)
        if kind == "unrelated":  # each measurement keeps the size that it has in the middle of the space
            middle = family.measure(np.full(family.size, 0.5), 0, member)
            shapes = {each: _wells(u, label, 0, 10 + place)["value"] for place, each in enumerate(middle)}
            return {each: middle[each] + np.abs(middle[each]) * (shapes[each] + 0.5) for each in middle}
        return measured | {"value": -measured["value"]} if kind == "reversed" else measured

    return None if kind == "none" else family.run(measure, 0, _EARLIER_BUDGET, seed=1000 + seed)


def needed_evaluations(name: str, kind: str, seed: int) -> list[int]:
    """For each gap. A run that never gets there counts as its whole budget."""
    family, levels = FAMILIES[name], targets(name)
    related = earlier_run(name, kind, seed % _EARLIER_SEEDS)
    history = family.run(family.measure, family.member, _BUDGET, seed=seed, target=levels[-1], related=related).history
    budget = _BUDGET * (family.size + 2)
    return [next((each.id + 1 for each in history if each.feasible and each.fun <= at), budget) for at in levels]


def recorded(path: Path, names: Sequence[str], kinds: Sequence[str], seeds: int) -> dict[tuple[str, str, int], Any]:
    path.parent.mkdir(parents=True, exist_ok=True)
    lines = map(json.loads, path.read_text("utf-8").splitlines() if path.exists() else ())
    runs = {(name, kind, seed): counts for name, kind, seed, counts in lines}
    for key in ((name, kind, seed) for seed in range(seeds) for name in names for kind in kinds):
        if key not in runs:
            runs[key] = needed_evaluations(*key)
            with path.open("a", encoding="utf-8") as file:
                print(json.dumps([*key, runs[key]]), file=file)
    return runs


def table(
    runs: dict[tuple[str, str, int], Any], names: Sequence[str], kinds: Sequence[str], seeds: int
) -> Iterator[str]:
    """The geometric mean of the evaluations with no earlier run, and of each kind's ratio to them on paired seeds."""
    yield f"| Family | Gap | Alone | {' | '.join(kind.capitalize() for kind in kinds[1:])} |"
    yield "| --- |" + " ---: |" * (len(kinds) + 1)
    for place, gap in enumerate(GAPS):
        for group in [*([name] for name in names), *[names] * (len(names) > 1)]:
            means = [
                geometric_mean(runs[name, kind, seed][place] for name in group for seed in range(seeds))
                for kind in kinds
            ]
            ratios = " | ".join(f"{mean / means[0]:.2f}" for mean in means[1:])
            yield f"| {'All' if group[1:] else group[0]} | {gap:.1%} | {means[0]:.0f} | {ratios} |"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=10)
    parser.add_argument("--families", nargs="+", choices=FAMILIES, default=REPORTED)
    parser.add_argument("--kinds", nargs="+", choices=KINDS[1:], default=KINDS[1:])
    parser.add_argument("--tag", default="latest", help="keeps the runs of versions of mvmads apart")
    arguments = parser.parse_args()
    selection = arguments.families, ["none", *arguments.kinds], arguments.seeds
    print("\n".join(table(recorded(RESULTS / f"{arguments.tag}.jsonl", *selection), *selection)))


if __name__ == "__main__":
    main()
