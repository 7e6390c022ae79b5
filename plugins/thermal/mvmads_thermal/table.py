"""Reading a table of materials."""

import csv
from functools import cache
from pathlib import Path
from typing import Any

from mvmads_thermal.curves import Curve
from mvmads_thermal.materials import Material


@cache
def bundled() -> dict[str, Material]:
    """The materials of the heat shield example that is distributed with NOMAD 3."""
    found: dict[str, dict[str, Any]] = {}
    with Path(__file__).with_name("materials.csv").open(encoding="utf-8") as file:
        for row in csv.DictReader(file):
            properties = found.setdefault(row["material"], {})
            if row["property"] == "density":
                properties["density"] = float(row["value"])
            else:
                properties.setdefault(row["property"], []).append((float(row["temperature_K"]), float(row["value"])))
    return {
        name: Material(**{k: v if k == "density" else Curve.through(*zip(*v, strict=True)) for k, v in each.items()})
        for name, each in found.items()
    }
