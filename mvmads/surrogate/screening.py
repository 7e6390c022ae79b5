"""Finding the few columns of a wide catalog that the outputs depend on (forward selection, with Bonferroni's bound)."""

import math

import numpy as np

from mvmads.arrays import Floats, Ints

_MOST_SELECTED = 6  # for one output
_FALSE_ALARMS = 0.2  # useless columns that one screening is expected to select
_LEAST_FREEDOM = 3
FEWEST_ROWS = _LEAST_FREEDOM + 3  # a parabola takes three


def screened(tables: list[Floats], labels: Ints, others: Floats, outputs: Floats) -> list[Floats]:
    """For each column of each table, the evidence that an output depends on it, or 0 if that may be chance.

    Parameters
    ----------
    tables
        The features of each variable's rows.
    labels
        The row that each evaluation has in each table, or -1.
    others
        Whatever else may explain the `outputs`, in columns.
    """
    evidence: list[Floats] = [np.zeros(table.shape[1]) for table in tables]
    for output in outputs.T:
        ranks = np.searchsorted(ordered := np.sort(output), output) + np.searchsorted(ordered, output, "right")
        selected: list[dict[int, float]] = [{} for _ in tables]
        for place in [*range(len(tables))] * 2:
            terms = [_terms(tables[at], labels[:, at], list(found)) for at, found in enumerate(selected)]
            design = np.hstack([terms[place], np.ones((len(ranks), 1)), others, *terms[:place], *terms[place + 1 :]])
            own = terms[place].shape[1]
            effects = np.linalg.solve(design.T @ design + 1e-3 * np.eye(design.shape[1]), design.T @ ranks)
            left = ranks - design[:, own:] @ effects[own:] if len(ranks) > 2 * design.shape[1] else ranks
            tests = tables[place].shape[1] * outputs.shape[1]
            selected[place] = _selected(tables[place], labels[:, place], left, 2 * math.log(tests / _FALSE_ALARMS))
        for total, found in zip(evidence, selected, strict=True):
            total[list(found)] += list(found.values())
    return evidence


def _terms(table: Floats, labels: Ints, columns: list[int]) -> Floats:
    values = (table[:, columns][labels] - 0.5) * (labels >= 0)[:, None]
    return np.hstack([values, values**2])


def _selected(table: Floats, labels: Ints, values: Floats, bar: float) -> dict[int, float]:
    """Each column in turn whose parabola explains most of what is left, with its likelihood ratio statistic.

    Evaluations of one row count once, since any column that happens to suit that row would suit them all.
    """
    rows, places, counts = np.unique(labels[labels >= 0], return_inverse=True, return_counts=True)
    found: dict[int, float] = {}
    if len(rows) < FEWEST_ROWS:
        return found
    left, linear = np.bincount(places, values[labels >= 0]) / counts, table[rows].astype(float)
    left, linear = left - left.mean(), linear - linear.mean(axis=0)
    square = linear**2 - (linear**2).mean(axis=0)
    floor = 1e-3 * (left @ left) + 1e-9
    while len(found) < _MOST_SELECTED and (freedom := len(rows) - 3 - 2 * len(found)) >= _LEAST_FREEDOM:
        first = _normalized(linear)
        second = _normalized(square - first * (first * square).sum(axis=0))
        gains = (left @ first) ** 2 + (left @ second) ** 2
        best = int(gains.argmax())
        statistic = -freedom * math.log(1 - gains[best] / (left @ left + floor))
        if statistic < bar:
            break
        found[best], basis = statistic, np.column_stack([first[:, best], second[:, best]])
        left, linear, square = (each - basis @ (basis.T @ each) for each in (left, linear, square))
    return found


def _normalized(columns: Floats) -> Floats:
    lengths = np.linalg.norm(columns, axis=0)
    return np.asarray(columns / np.where(lengths > 1e-6, lengths, np.inf))
