"""Pin-jointed trusses of least weight for mvmads: which bars to keep, and the section of each.

Examples
--------
>>> study = problem(case="ten-bar")
>>> round(study.objective(study.x0).fun["weight"], 1)
14058.2
"""

from mvmads_truss.study import Plugin, problem

__all__ = ["Plugin", "problem"]
