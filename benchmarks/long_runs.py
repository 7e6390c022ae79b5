"""How evaluations scale with workers, and how opening a journal scales with its length.

Run ``python -m benchmarks.long_runs workers`` or ``python -m benchmarks.long_runs journal``.
"""

import argparse
import gc
import itertools
import math
import statistics
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any
from unittest import mock

import mvmads as mv
from benchmarks.table import markdown

SPACE = {f"x{k}": mv.Real(-5, 10) for k in range(10)}


def rosenbrock(x: dict[str, float]) -> float:
    values = list(x.values())
    return math.fsum(100 * (b - a * a) ** 2 + (1 - a) ** 2 for a, b in itertools.pairwise(values))


def slow_rosenbrock(x: dict[str, float]) -> float:
    time.sleep(0.2)
    return rosenbrock(x)


def workers(seconds: float = 30) -> str:
    """Evaluations a second on the wall clock, which includes the engine's own time."""
    rows = [["Method", "Part of the run", "1 worker", "8 workers", "Ratio"]]
    for method in ("auto", "mvmads"):
        one, eight = (_rates(method, count, seconds) for count in (1, 8))
        for part, slow, fast in zip(("Whole", "Second half"), one, eight, strict=True):
            rows.append([method, part, *(f"{figure:.2f}" for figure in (slow, fast, fast / slow))])
    return markdown(rows)


def _rates(method: str, count: int, seconds: float) -> tuple[float, float]:
    """Over the whole call, with the starting and stopping of workers, and over the second half of `seconds`."""
    started, ends = time.perf_counter(), []
    options: dict[str, Any] = {"workers": count, "max_time": seconds, "method": method, "seed": 0, "progress": False}
    mv.minimize(slow_rosenbrock, SPACE, callback=lambda _: ends.append(time.perf_counter() - started), **options)
    late = sum(seconds / 2 <= end < seconds for end in ends)
    return len(ends) / (time.perf_counter() - started), late / (seconds / 2)


def journal(repeats: int = 1) -> str:
    """CPU time for each way to open a journal. Short and long take turns, so that both meet the same load."""
    rows = [["CPU seconds", "10,000 evaluations", "100,000", "Ratio"]]
    with tempfile.TemporaryDirectory() as folder:
        short, long = (_ways_to_open(Path(folder) / f"{size}.jsonl", size) for size in (10_000, 100_000))
        for name in short:
            times = [(_mean_seconds(short[name], 5), _mean_seconds(long[name], 1)) for _ in range(repeats)]
            first, second = map(statistics.median, zip(*times, strict=True))
            rows.append([name, f"{first:.2f}", f"{second:.2f}", f"{second / first:.1f}"])
    return markdown(rows)


def _ways_to_open(path: Path, size: int) -> dict[str, Callable[[], mv.Result]]:
    options: dict[str, Any] = {"method": mv.Method(min_frame_size=1e-100), "seed": 0, "journal": path}
    with mock.patch("os.fsync", lambda descriptor: None):  # writing is not what is measured
        assert mv.minimize(rosenbrock, SPACE, max_evals=size, progress=False, **options).nfev == size
    return {
        "read_journal": partial(mv.read_journal, path),
        "finished run": partial(_opened, max_evals=size, **options),
        "replay, to go on": partial(_opened, max_evals=size + 1, **options),
    }


def _opened(**options: Any) -> mv.Result:
    with mv.Optimizer(SPACE, **options) as optimizer:
        return optimizer.result()


def _mean_seconds(way: Callable[[], mv.Result], count: int) -> float:
    total = 0.0
    for _ in range(count):
        gc.collect()  # what the last try left behind is not this one's work
        started = time.process_time()
        way()
        total += time.process_time() - started
    return total / count


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("benchmark", choices=["workers", "journal"])
    parser.add_argument("--seconds", type=float, default=60, help="the length of each run with workers")
    parser.add_argument("--repeats", type=int, default=3, help="how often each journal is opened")
    arguments = parser.parse_args()
    print(workers(arguments.seconds) if arguments.benchmark == "workers" else journal(arguments.repeats))
