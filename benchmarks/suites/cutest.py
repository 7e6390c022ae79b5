"""Suite D: continuous CUTEst problems, in the S2MPJ translation (Gratton and Toint) that OptiProfiler ships."""

from __future__ import annotations

import numpy as np

from benchmarks.problem import Point, Problem, Values, real

# Chosen by the rule in cutest_selection.py.
REPORTING = (
    *("ARGTRIGLS", "BRANIN", "BROYDN3DLS", "CHEBYQAD", "CLUSTERLS", "EGGCRATEB", "EIGENALS", "EXPFIT", "EXPQUAD"),
    *("HEART6LS", "HIMMELBG", "HS1", "HS45", "LANCZOS3LS", "MARATOSB", "MEXHAT", "MGH10SLS", "PSPDOC", "SISSER2"),
    *("SPIN2LS", "STRTCHDV", "TOINTGSS", "WAYSEA1B", "YFIT"),
    # With constraints:
    *("HS12", "HS13", "HS21MOD", "HS34", "HS44NEW", "HS66", "HS93", "HUBFIT", "LSQFIT", "S268", "SVANBERG"),
    "ZECEVIC2",
)
TUNING = (
    *("BROWNDEN", "CHWIRUT2LS", "DEGTRID2", "DENSCHNB", "DEVGLA2B", "EG1", "ELATVIDU", "EXP2B", "EXPLIN"),
    *("GENHUMPS", "HAIRY", "HATFLDFLS", "HS4", "MDHOLE", "PFIT3LS", "POWERSUM", "PRICE4B", "RAT43LS", "RECIPELS"),
    *("SINEVAL", "SNAIL", "TRIGON1B", "WEEDS", "ZANGWIL2"),
    # With constraints:
    *("HIMMELP3", "HS16", "HS24", "HS29", "HS35I", "HS36", "HS37", "HS57", "HS76", "HS84", "MIFFLIN1", "SPIRAL"),
)


def build(name: str) -> Problem:
    """Build an S2MPJ problem that has no equality constraint, with its standard start moved within its bounds."""
    from optiprofiler.problem_libs.s2mpj import s2mpj_load

    source = s2mpj_load(name)
    if source.m_linear_eq or source.m_nonlinear_eq:
        raise ValueError(f"{name} has equality constraints.")
    matrix, limits, nonlinear_count = source.aub, source.bub, source.m_nonlinear_ub

    def function(point: Point) -> Values:
        x = np.array(point, dtype=float)
        with np.errstate(all="ignore"):
            return source.fun(x), [*(matrix @ x - limits), *(source.cub(x) if nonlinear_count else ())]

    return Problem(
        name,
        [real(low, high) for low, high in zip(source.xl, source.xu, strict=True)],
        function,
        constraint_count=len(limits) + nonlinear_count,
        standard_start=np.clip(source.x0, source.xl, source.xu).tolist(),
    )
