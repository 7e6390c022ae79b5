"""Add the runs of a tag to the committed baseline, keeping only the steps that scores read."""

from __future__ import annotations

import argparse
import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace

from benchmarks.baseline import Baseline, baselines
from benchmarks.measures import CAPS
from benchmarks.suites import SUITES
from benchmarks.trace import BASELINE, Trace, append_trace, read_traces, stored_traces, trace_path

_COUNTS = (30, 50, 100, 200)
_TOLERANCES = (1e-1, 1e-2, 1e-3)


def thinned(trace: Trace, base: Baseline) -> Trace:
    """Keep the best value at each checkpoint, and the first step to meet each tolerance."""
    steps = list(enumerate(trace.improvements))
    counts = (*_COUNTS, *(units * (trace.dimension + 1) for units in CAPS), math.inf)
    last = (max((place for place, (used, _) in steps if used <= count), default=None) for count in counts)
    first = (next((place for place, (_, value) in steps if base.gap(value) <= tau), None) for tau in _TOLERANCES)
    kept = sorted({*last, *first} - {None})
    return replace(
        trace,
        improvements=[(trace.improvements[place][0], float(f"{trace.improvements[place][1]:.11g}")) for place in kept],
        improvement_rounds=[trace.improvement_rounds[place] for place in kept if trace.improvement_rounds],
        improvement_times=[trace.improvement_times[place] for place in kept if trace.improvement_times],
        estimate=[float(f"{value:.6g}") for value in trace.estimate],
        seconds=round(trace.seconds, 3),
        busy=round(trace.busy, 3),
        versions={},
    )


def main(argv: Sequence[str]) -> int:
    """Freeze the whole runs of the given suites. Each problem needs its f* first."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks freeze", description=__doc__)
    parser.add_argument("suites", nargs="+", choices=SUITES, metavar="SUITE")
    parser.add_argument("--tag", required=True, help=f"results that were recorded with mvmads at {BASELINE}")
    options = parser.parse_args(argv)
    for suite in map(SUITES.get, options.suites):
        for solver, traces in stored_traces(suite.name, options.tag).items():
            path, known = trace_path(suite.name, solver, BASELINE), baselines(suite)
            if lacking := [name for name, _ in traces if known[name].least is None]:
                parser.error(f"{lacking[0]} has no f* yet. Run: best {suite.name} --tag {options.tag} --update")
            seeds = Counter(name for name, _ in traces)  # A problem with few of them was run only for its f*.
            kept = {name for name, count in seeds.items() if count > max(seeds.values()) / 2}
            new = {run: thinned(t, known[t.problem]) for run, t in traces.items() if t.problem in kept and not t.cap}
            runs = read_traces(path) | new
            path.unlink(missing_ok=True)
            for run in sorted(runs):
                append_trace(path, runs[run])
    return 0
