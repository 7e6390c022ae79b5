"""mvmads inside other libraries: `scipy_method` for SciPy, and `OptunaSampler` for Optuna."""

from typing import TYPE_CHECKING

from mvmads.checks.extras import require
from mvmads.integrations.scipy_minimize import scipy_method

if TYPE_CHECKING:
    from mvmads.integrations.optuna_sampler import OptunaSampler

__all__ = ["OptunaSampler", "scipy_method"]


def __getattr__(name: str) -> object:
    if name != "OptunaSampler":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    require("optuna", extra="optuna", feature="OptunaSampler")
    from mvmads.integrations.optuna_sampler import OptunaSampler

    return OptunaSampler
