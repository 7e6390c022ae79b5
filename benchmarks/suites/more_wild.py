"""Moré and Wild's 53 least-squares problems in their three deterministic forms (dynamic scaling, §4.1).

The residuals and starts are those that optimagic ships.
"""

from __future__ import annotations

import math

import numpy as np

from benchmarks.problem import Point, Problem, Values, real

FORMS = ("smooth", "nonsmooth", "noisy")

_WITH_TWO_STARTS = (
    *("linear_full_rank", "linear_rank_one", "linear_rank_one_zero_columns_rows", "rosenbrock", "helical_valley"),
    *("powell_singular", "freudenstein_roth", "bard", "watson_6", "watson_9", "watson_12", "brown_dennis"),
    *("osborne_two", "mancino_5", "mancino_12", "heart_eight"),
)
SOURCES = (
    *(f"{name}_{start}_start" for name in _WITH_TWO_STARTS for start in ("good", "bad")),
    *("kowalik_osborne", "meyer", "box_3d", "jennrich_sampson", "brown_almost_linear", "osborne_one"),
    *(f"chebyquad_{n}" for n in range(6, 12)),
    *("bdqrtic_8", "bdqrtic_10", "bdqrtic_11", "bdqrtic_12", "cube_5", "cube_6", "cube_8", "mancino_8", "mancino_10"),
)
NAMES = tuple(f"{form}-{source}" for form in FORMS for source in SOURCES)

_NONNEGATIVE_IF_NONSMOOTH = ("bard", "kowalik", "jennrich", "brown_almost", "osborne")
_NOISE = 1e-3


def watson(x: np.ndarray) -> np.ndarray:
    """Return Watson's residuals."""
    powers = (np.arange(1, 30)[:, None] / 29) ** np.arange(len(x))
    slopes = powers[:, :-1] @ (np.arange(1, len(x)) * x[1:])
    return np.append(slopes - (powers @ x) ** 2 - 1, [x[0], x[1] - x[0] ** 2 - 1])


def mancino(x: np.ndarray) -> np.ndarray:
    """Return Mancino's residuals."""
    i = np.arange(1, len(x) + 1)
    roots = np.sqrt(x[:, None] ** 2 + i[:, None] / i)
    angles = np.log(roots)
    return 1400 * x + (i - 50) ** 3 + (roots * (np.sin(angles) ** 5 + np.cos(angles) ** 5)).sum(axis=1)


VECTORIZED = {"watson": watson, "mancino": mancino}
"""optimagic computes these two in loops, which would take longer than the solvers."""


def _ripple(x: np.ndarray) -> float:
    """Return an oscillation between -1 and 1, the deterministic noise."""
    sizes = np.abs(x)
    wave = 0.9 * math.sin(100 * sizes.sum()) * math.cos(100 * sizes.max()) + 0.1 * math.cos(math.sqrt(x @ x))
    return wave * (4 * wave**2 - 3)


def build(name: str) -> Problem:
    """Build the problem ``FORM-SOURCE``."""
    from optimagic.benchmarking.more_wild import MORE_WILD_PROBLEMS

    form, _, source = name.partition("-")
    entry = MORE_WILD_PROBLEMS[source]
    residuals_at = VECTORIZED.get(source.partition("_")[0], entry["fun"])

    def function(point: Point) -> Values:
        x = np.array(point, dtype=float)
        with np.errstate(all="ignore"):
            residuals = residuals_at(x)
            if form == "nonsmooth":
                return np.abs(residuals).sum(), ()
            return residuals @ residuals * (1 + _NOISE * _ripple(x) if form == "noisy" else 1), ()

    start = [float(value) for value in entry["start_x"]]
    low = 0 if form == "nonsmooth" and source.startswith(_NONNEGATIVE_IF_NONSMOOTH) else -math.inf
    return Problem(name, [real(low)] * len(start), function, standard_start=start)
