"""The plots of a run. `Result.report` puts them all on one page.

Each takes a `Result` and, optionally, matplotlib axes, and returns the axes that it drew on.
"""

from mvmads.checks.extras import require

require("matplotlib", extra="plot", feature="Plotting")

from mvmads.report.causes import plot_constraints, plot_failures  # noqa: E402
from mvmads.report.design import plot_design  # noqa: E402
from mvmads.report.front import plot_front  # noqa: E402
from mvmads.report.progress import plot_convergence, plot_dimension, plot_poll_size  # noqa: E402
from mvmads.report.rankings import plot_labels, plot_structures  # noqa: E402

__all__ = [
    "plot_constraints",
    "plot_convergence",
    "plot_design",
    "plot_dimension",
    "plot_failures",
    "plot_front",
    "plot_labels",
    "plot_poll_size",
    "plot_structures",
]
