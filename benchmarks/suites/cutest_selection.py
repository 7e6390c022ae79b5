"""The rule that chose the problems of D and D-tune. ``python -m benchmarks.suites.cutest_selection`` applies it.

A problem is eligible if it has an objective, 2 to 12 variables in its default size, none of them fixed, no equality
constraint and at most 12 inequalities, is quick to evaluate, and has a feasible start, without which f0 says nothing
about progress. Eligible problems are dealt in a fixed shuffle to the two suites in turn. No solver is consulted.
"""

from __future__ import annotations

import csv
import re
import sys
from collections.abc import Iterator
from importlib import resources
from itertools import islice

from benchmarks.problem import Problem, generator, is_feasible
from benchmarks.suites.cutest import build

_MAX_CALLS = 2000  # Function calls in one evaluation: a measure of cost that is the same on every machine.
_COUNTS = {False: 24, True: 12}  # Problems in each suite, without and with constraints.


def _calls(problem: Problem) -> int:
    events: list[str] = []
    sys.setprofile(lambda frame, event, argument: events.append(event))
    problem.evaluate(problem.start(0))
    sys.setprofile(None)
    return events.count("call") + events.count("c_call")


def eligible(*, constrained: bool) -> Iterator[str]:
    """Yield eligible problems in a fixed shuffle, one from each family of variants such as DENSCHNA to DENSCHNF."""
    table = resources.files("optiprofiler.problem_libs.s2mpj").joinpath("probinfo_python.csv").read_text()
    rows = sorted(csv.DictReader(table.splitlines()), key=lambda row: generator("cutest", row["problem_name"]).random())
    families = set()
    for row in rows:
        name = row["problem_name"]
        family = match[0] if (match := re.match(r"HS\d+", name)) else name[:4]  # Hock-Schittkowski numbers differ.
        if family in families or not (row["dim"].isdigit() and 2 <= int(row["dim"]) <= 12):
            continue
        inequalities = int(row["m_ub"])
        if int(row["isfeasibility"]) or int(row["m_eq"]) or inequalities > 12 or bool(inequalities) != constrained:
            continue
        problem = build(name)
        is_free = all(variable.low < variable.high for variable in problem.variables)
        if is_free and is_feasible(problem.evaluate(problem.start(0))) and _calls(problem) <= _MAX_CALLS:
            families.add(family)
            yield name


if __name__ == "__main__":
    for constrained, count in _COUNTS.items():
        chosen = list(islice(eligible(constrained=constrained), 2 * count))
        print("D:", *sorted(chosen[::2]))
        print("D-tune:", *sorted(chosen[1::2]))
