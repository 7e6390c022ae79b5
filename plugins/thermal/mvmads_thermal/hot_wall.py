"""A hot wall whose temperature has a range."""

from dataclasses import replace
from typing import Any

import numpy as np

import mvmads as mv
from mvmads_thermal.arguments import number
from mvmads_thermal.model import Design, Strut

_SCENARIOS = 5


def wall_temperatures(hot: Any) -> list[float]:
    """One, or several that rise evenly across a range."""
    if not isinstance(hot, list | tuple):
        return [number("hot", hot, "K")]
    ends = [number("hot", each, "K") for each in hot]
    if len(ends) != 2 or ends[0] >= ends[1]:
        raise mv.UsageError(f"thermal: hot must be one temperature, or a range from low to high, not {hot!r}")
    return list(np.linspace(ends[0], ends[1], _SCENARIOS).tolist())


def scenarios(walls: list[float]) -> mv.Robustness | None:
    return mv.Robustness(scenarios={f"{each:.10g} K": {"hot": each} for each in walls}) if walls[1:] else None


def at_wall(strut: Strut, x: Design) -> mv.Outcome:
    return replace(strut, hot=x["hot"]).evaluate(x)
