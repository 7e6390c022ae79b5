"""Report the runs that have beaten f*, and with --update commit their values as f*.

An update changes the scores of all solvers, so make the suite's tables again in the same commit.
"""

from __future__ import annotations

import argparse
from collections.abc import Sequence
from dataclasses import replace

from benchmarks.baseline import baselines, lower_values, store
from benchmarks.suites import SUITES
from benchmarks.trace import BASELINE, stored_traces


def main(argv: Sequence[str]) -> int:
    """Look through the committed traces and those of the given tags."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks best", description=__doc__)
    parser.add_argument("suites", nargs="+", choices=SUITES, metavar="SUITE")
    parser.add_argument("--tag", nargs="+", default=[], help="our results to look through as well")
    parser.add_argument("--update", action="store_true", help="write the lower values")
    options = parser.parse_args(argv)
    for suite in map(SUITES.get, options.suites):
        files = [runs for tag in (None, BASELINE, *options.tag) for runs in stored_traces(suite.name, tag).values()]
        lower, known = lower_values(suite, (trace for runs in files for trace in runs.values())), baselines(suite)
        for name, value in lower.items():
            print(f"{suite.name} {name}: f* is {known[name].least}, and a run has {value}")
        if lower and options.update:
            store(suite, known | {name: replace(known[name], best=value) for name, value in lower.items()})
    return 0
