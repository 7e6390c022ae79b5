"""The values that each problem is scored by, f0 and f*. They are committed beside the peers' traces."""

from __future__ import annotations

import json
import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np

from benchmarks import reference
from benchmarks.problem import Problem, generator, is_feasible
from benchmarks.profiles import best_values
from benchmarks.suites import Suite
from benchmarks.trace import PEER_TRACES, Trace

_FEASIBLE_SAMPLES = 1000
_RESTORED_SAMPLES = 200
_MAX_SAMPLES = 200_000
_ROUNDING = 1e-6


@dataclass(frozen=True)
class Baseline:
    """The values of one problem.

    Attributes
    ----------
    f0
        The value from which progress is measured.
    optimum
        The optimum, or a reference value that no solver under test found.
    best
        The best value of a run, if that is lower. Only the command ``best --update`` changes it.
    """

    f0: float
    optimum: float | None
    best: float | None = None

    @property
    def least(self) -> float | None:
        """The value of f*, if there is one yet."""
        return self.optimum if self.best is None else self.best

    def gap(self, value: float) -> float:
        """Return how far a value is above f*, as a share of f0 - f*."""
        return (value - self.least) / (max(self.f0 - self.least, 0.0) or abs(self.least) or 1.0)


def sampled_f0(problem: Problem) -> float:
    """Return the 10th percentile of the values at uniform random points that are feasible."""
    rng = generator("baseline", problem.name)
    if problem.structure and problem.structure.equality_count:  # No random point meets an equality.
        reached = (reference.restored(problem, rng) for _ in range(_RESTORED_SAMPLES))
        return float(np.percentile(list(filter(math.isfinite, reached)), 10))
    found: list[float] = []
    for _ in range(_MAX_SAMPLES):
        values = problem.evaluate(problem.sample(rng))
        if values and is_feasible(values):
            found.append(values[0])
            if len(found) == _FEASIBLE_SAMPLES:
                break
    if not found:
        raise ValueError(f"No random point of {problem.name} is feasible, so it has no f0.")
    return float(np.percentile(found, 10))


def start_f0(problem: Problem) -> float:
    """Return the value at the standard start."""
    values = None if problem.standard_start is None else problem.evaluate(problem.standard_start)
    if values is None:
        raise ValueError(f"{problem.name} has no value at a standard start, so it has no f0.")
    return values[0]


_F0 = {"samples": sampled_f0, "start": start_f0, "one": lambda problem: 1.0}


def baselines(suite: Suite) -> dict[str, Baseline]:
    """Return the baseline of each problem, computing those that are not cached. Delete the file to compute anew."""
    path = _path(suite)
    cached = {name: Baseline(**entry) for name, entry in json.loads(path.read_text()).items()} if path.exists() else {}
    missing = [name for name in suite.names if name not in cached]
    for name in missing:
        problem = suite.build(name)
        optimum = reference.best_known(problem) if suite.has_references else problem.optimum
        cached[name] = Baseline(_F0[suite.baseline](problem), optimum)
    if missing:
        store(suite, cached)
    return cached


def store(suite: Suite, values: Mapping[str, Baseline]) -> None:
    """Write the baselines of a suite, one to a line."""
    entries = {name: asdict(each) for name, each in values.items()}
    lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(entry)}" for name, entry in entries.items())
    path = _path(suite)
    path.parent.mkdir(parents=True, exist_ok=True)
    draft = path.with_suffix(f".{os.getpid()}")
    draft.write_text(f"{{\n{lines}\n}}\n".replace(', "best": null', ""))
    draft.replace(path)


def lower_values(suite: Suite, traces: Iterable[Trace]) -> dict[str, float]:
    """Return the best value of each problem on which a run has beaten f* by more than rounding, or that has no f*."""
    known = {} if suite.baseline == "one" else baselines(suite)  # A front is always scored by its reference.
    return {
        name: value
        for name, value in best_values(traces).items()
        if name in known and value < math.inf and (known[name].least is None or known[name].gap(value) < -_ROUNDING)
    }


def _path(suite: Suite) -> Path:
    return PEER_TRACES / (suite.values_from or suite.name) / "baselines.json"
