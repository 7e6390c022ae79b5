"""A table of mean scores, with a row for each suite and measure and a column for each solver."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence

import numpy as np

from benchmarks.baseline import baselines
from benchmarks.comparison import Comparison
from benchmarks.measures import BEYOND_NOISE, OWN_TIME, Measure, measures, p_value
from benchmarks.solvers import PEERS
from benchmarks.table import markdown
from benchmarks.trace import Trace

Scores = dict[tuple[str, int], float]
"""The score of each run, by problem and seed."""


def table(comparisons: Sequence[Comparison], chosen: Collection[str] = ()) -> str:
    """Tabulate the chosen measures, or all. The first is also given by family.

    The first solver's worst seed is in parentheses. Another solver is marked + or − where it is better or worse than
    the first beyond noise, on the runs that both have. A solver that lacks some of a row's problems is left out of it.
    """
    solvers = sorted(dict.fromkeys(name for each in comparisons for name in each.traces), key=PEERS.__contains__)
    rows = [["", *solvers]]
    for comparison in comparisons:
        for title, measure, problems in _rows(comparison, chosen):
            scores = {name: _scores(measure, traces, problems) for name, traces in comparison.traces.items()}
            first = scores[min(comparison.traces, key=PEERS.__contains__)]
            rows.append([title, *(_cell(measure, scores.get(name, {}), first) for name in solvers)])
    return f"{markdown(rows)}\n\nSeeds: {', '.join(f'`{name}` {_seeds(comparisons, name)}' for name in solvers)}."


def _rows(comparison: Comparison, chosen: Collection[str]) -> Iterator[tuple[str, Measure, set[str]]]:
    suite = comparison.suite
    known = [*measures(suite, baselines(suite)), OWN_TIME]
    shown = [measure for measure in known if not chosen or measure.name in chosen]
    families = defaultdict(set)
    for name in suite.names if suite.family else ():
        families[suite.family(name)].add(name)
    yield f"**{suite.name}**: {shown[0].name}", shown[0], set(suite.names)
    yield from ((f"… {family}", shown[0], names) for family, names in families.items())
    yield from ((measure.name, measure, set(suite.names)) for measure in shown[1:])


def _scores(measure: Measure, traces: Sequence[Trace], problems: set[str]) -> Scores:
    own = [trace for trace in traces if trace.problem in problems]
    if {trace.problem for trace in own} < problems or not any(map(measure.applies, own)):
        return {}
    return dict(zip(((trace.problem, trace.seed) for trace in own), measure.values(own), strict=True))


def _means(scores: Scores, place: int) -> list[float]:
    """Average by problem, which has the place 0 in a run's key, or by seed."""
    groups = defaultdict(list)
    for run, score in scores.items():
        groups[run[place]].append(score)
    return [float(np.mean(group)) for group in groups.values()]


def _cell(measure: Measure, scores: Scores, first: Scores) -> str:
    if not scores:
        return ""
    mean = measure.shown(np.mean(_means(scores, 0)))  # Problems count alike, though some may have more seeds.
    if measure is OWN_TIME:
        return mean
    if scores is first:
        return f"{mean} ({measure.shown((min if measure.higher_is_better else max)(_means(scores, 1)))})"
    differences = np.array([scores[run] - first[run] for run in sorted(scores.keys() & first)])
    is_better = (differences.sum() > 0) == measure.higher_is_better
    return mean + "−+"[int(is_better)] * bool(p_value(differences) < BEYOND_NOISE)


def _seeds(comparisons: Sequence[Comparison], solver: str) -> str:
    counts = {
        sum(trace.problem == name for trace in each.traces.get(solver, ()))
        for each in comparisons
        for name in each.problems
    } - {0}
    return " to ".join(map(str, sorted({min(counts), max(counts)})))
