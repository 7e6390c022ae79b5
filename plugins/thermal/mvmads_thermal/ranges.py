"""Checking that a material's table serves a study."""

import mvmads as mv
from mvmads_thermal.curves import Curve
from mvmads_thermal.model import Strut


def check_coverage(strut: Strut) -> None:
    """Refuse a strut whose materials lack a property that it needs, at any of its temperatures."""
    for name, material in strut.materials.items():
        for kind in ("conductivity", *(("yield_strength", "contraction", "density") if strut.load else ())):
            if (curve := getattr(material, kind)) is None:
                raise mv.UsageError(f"thermal: {name!r} has no {kind}, which a strut with a load needs")
            if isinstance(curve, Curve):
                _check_curve(strut, curve, kind, f"the {kind} of {name!r}")


def _check_curve(strut: Strut, curve: Curve, kind: str, what: str) -> None:
    first, last = curve.points[0][0], curve.points[-1][0]
    # Published tables often end at a room temperature just short of 300 K, and give strength from 20 K only.
    low = 0.0 if kind == "yield_strength" and first <= 20 else first
    high = 300.0 if 293 <= last < 300 else last
    for wall, temperature in (("cold", strut.cold), ("hot", strut.hot)):
        if not low <= temperature <= high:
            covered = f"the range of {low:g} to {high:g} K in the table for {what}"
            raise mv.UsageError(f"thermal: {wall} is {temperature:g} K, outside {covered}")
    if kind != "contraction" and curve(dip := curve.lowest(strut.cold, strut.hot)) <= 0:
        raise mv.UsageError(f"thermal: the curve through {what} falls below 0 at {dip:.4g} K; add values near there")
