"""Thermal insulation with heat intercepts (Kokkolaras, Audet and Dennis, 2001), as an mvmads plugin."""

from mvmads_thermal.study import Thermal as Thermal  # the entry point
from mvmads_thermal.study import problem

__all__ = ["problem"]
