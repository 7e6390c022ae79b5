"""Multilayer optical coatings for mvmads.

Examples
--------
>>> result = problem(max_layers=1, band=(550, 550), points=1).minimize(method="mvmads", seed=0)
>>> result.x["layers"][0]["material"], round(result.x["layers"][0]["thickness"], 1), round(result.fun, 4)
('MgF2', 99.6, 0.0126)
"""

from mvmads_coating.optics import reflectance
from mvmads_coating.plugin import Plugin, problem
from mvmads_coating.specification import Specification

__all__ = ["Plugin", "Specification", "problem", "reflectance"]
