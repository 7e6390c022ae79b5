"""The reference values of each problem, f0 and any known optimum, cached beside the peers' traces."""

from __future__ import annotations

import json
import math
import os
from dataclasses import asdict, dataclass

import numpy as np

from benchmarks import reference
from benchmarks.problem import Problem, generator, is_feasible
from benchmarks.suites import Suite
from benchmarks.trace import PEER_TRACES

_FEASIBLE_SAMPLES = 1000
_RESTORED_SAMPLES = 200
_MAX_SAMPLES = 200_000


@dataclass(frozen=True)
class Baseline:
    """The value from which progress is measured, and the optimum where it is known."""

    f0: float
    optimum: float | None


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
    path = PEER_TRACES / suite.name / "baselines.json"
    cached = {name: Baseline(**entry) for name, entry in json.loads(path.read_text()).items()} if path.exists() else {}
    missing = [name for name in suite.names if name not in cached]
    for name in missing:
        problem = suite.build(name)
        optimum = reference.best_known(problem) if suite.has_references else problem.optimum
        cached[name] = Baseline(_F0[suite.baseline](problem), optimum)
    if missing:
        lines = ",\n".join(f"{json.dumps(name)}: {json.dumps(asdict(cached[name]))}" for name in suite.names)
        path.parent.mkdir(parents=True, exist_ok=True)
        draft = path.with_suffix(f".{os.getpid()}")
        draft.write_text(f"{{\n{lines}\n}}\n")
        draft.replace(path)
    return cached
