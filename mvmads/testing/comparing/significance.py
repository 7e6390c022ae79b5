"""How easily chance would give a set of paired differences."""

import math
from collections.abc import Sequence

import numpy as np

LEVEL = 0.05


def signed_rank(differences: Sequence[float]) -> tuple[float, float]:
    """Wilcoxon's test: the sum of the signed ranks, and its two-sided p-value.

    Unlike SciPy's, it stays exact with ties, which counts of evaluations often have. Zeros are left out.
    """
    from scipy.stats import rankdata  # slow to import

    values = np.array([each for each in differences if each], dtype=float)
    ranks = (2 * rankdata(np.abs(values))).astype(int)  # tied ranks end in a half
    chances = np.zeros(ranks.sum() + 1)  # of each sum of the ranks that get a plus, if a coin gives the signs
    chances[0] = 1.0
    for rank in ranks:
        chances = (chances + np.roll(chances, rank)) / 2
    plus, minus = ranks[values > 0].sum(), ranks[values < 0].sum()
    return float(plus - minus) / 2, min(2 * float(chances[: min(plus, minus) + 1].sum()), 1.0)


def holm(p_values: Sequence[float]) -> list[float]:
    """Holm's correction, so that `LEVEL` bounds the chance of any false finding among all the tests."""
    adjusted, highest = [1.0] * len(p_values), 0.0
    for rank, place in enumerate(sorted(range(len(p_values)), key=p_values.__getitem__)):
        adjusted[place] = highest = min(max(highest, (len(p_values) - rank) * p_values[place]), 1.0)
    return adjusted


def fewest_seeds(tests: int) -> int:
    """How many seeds must all agree for a verdict among so many tests."""
    return math.ceil(math.log2(2 * max(tests, 1) / LEVEL))
