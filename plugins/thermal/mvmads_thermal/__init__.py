"""Thermal insulation with heat intercepts (Kokkolaras, Audet and Dennis, 2001), as an mvmads plugin."""

from mvmads_thermal.study import Thermal, problem

__all__ = ["Thermal", "problem"]
