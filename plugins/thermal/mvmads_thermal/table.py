"""Reading a table of materials, which has one row for each value."""

import math
import os
import re
import unicodedata
from collections.abc import Callable, Iterable, Iterator, Mapping
from functools import cache
from pathlib import Path
from typing import NamedTuple

import mvmads as mv
from mvmads.tables import Row, TableError, read_table
from mvmads_thermal.arguments import not_one_of
from mvmads_thermal.curves import Curve, Points
from mvmads_thermal.materials import Material

TEMPERATURE = "temperature_K"
_COLUMNS = ["material", "property", TEMPERATURE, "value", "unit"]
_TOTAL = re.compile(r"(grand |sub-?)?totals?|sum(me)?|gesamt|average|mean|count", re.IGNORECASE)
UNITS = {"conductivity": "W/(cm K)", "yield_strength": "N/cm2", "contraction": "1", "density": "kg/cm3"}
_OTHER_SPELLINGS = {"conductivity": ["W/cm/K", "W cm-1 K-1"], "contraction": ["", "-", "cm/cm", "m/m"]}


class Reading(NamedTuple):
    """A value, and the row that it came from."""

    value: float
    row: Row


@cache
def bundled() -> Mapping[str, Material]:
    """The materials of the heat shield example that is distributed with NOMAD 3."""
    return read_materials(Path(__file__).with_name("materials.csv"), "spline")


def read_materials(
    path: str | os.PathLike[str], curves: str = "monotone", expected: Iterable[str] = ()
) -> dict[str, Material]:
    """The materials in a CSV file, in order. Names that differ only in case are one material.

    The `expected` names tell the code page of a file that is not Unicode.
    """
    if curves not in (kinds := ["monotone", "spline"]):
        raise mv.UsageError(f"thermal: curves is {curves!r}, which is {not_one_of(str(curves), kinds)}")
    names: dict[str, str] = {}
    found: dict[str, dict[str, dict[float, Reading]]] = {}
    for row in _of_values(read_table(path, _COLUMNS, words=expected, names=["material"])):
        if not (name := " ".join(unicodedata.normalize("NFC", row.text("material")).split())):
            raise row.error("material", "the cell is empty")
        name, kind = names.setdefault(name.casefold(), name), _property(row)
        _check_unit(row, kind)
        readings = found.setdefault(name, {}).setdefault(kind, {})
        reading = Reading(_value(row, kind), row)
        earlier = readings.setdefault(0.0 if kind == "density" else _temperature(row), reading)
        if earlier.value != reading.value:
            where = "" if kind == "density" else " at this temperature"
            raise row.error("value", f"an earlier row gives {name} the {kind} {earlier.value:g}{where}")
    if not found:
        raise TableError(f"{os.fspath(path)} has no rows under its header")
    through = Curve.spline if curves == "spline" else _monotone_unless_bundled
    return {name: _material(name, properties, through) for name, properties in found.items()}


def _of_values(rows: list[Row]) -> Iterator[Row]:
    """The rows less one of units under the header, and those of totals. Neither kind names a property."""
    for place, row in enumerate(rows):
        cells = [row.text(column) for column in _COLUMNS]
        if _kind(row) in UNITS:
            yield row
        elif place == 0 and not any(re.match(r"[+-]?[.,]?\d", row.text(column)) for column in (TEMPERATURE, "value")):
            if re.sub(r"[\W_]", "", unit := row.text(TEMPERATURE)).lower() not in ("", "k", "kelvin"):
                raise row.error(
                    TEMPERATURE, f"this looks like a row of units, but temperatures must be in K, not {unit}"
                )
        elif not any(_TOTAL.fullmatch(cell.rstrip(": ")) for cell in cells):
            if not row.text("property"):
                raise row.error("property", "the cell is empty. If this is a row of totals or of units, delete it")
            yield row


def _monotone_unless_bundled(points: Points) -> Curve:
    """A copy of the bundled table gives the published values, also with other materials beside it."""
    published = (curve for material in bundled().values() for curve in material.curves if curve.points == points)
    return next(published, None) or Curve.monotone(points)


def _kind(row: Row) -> str:
    return re.sub(r"[\s_-]+", "_", row.text("property").lower())


def _property(row: Row) -> str:
    if (kind := _kind(row)) not in UNITS:
        raise row.error("property", f"{row.text('property')!r} is {not_one_of(kind, UNITS)}")
    return kind


def _check_unit(row: Row, kind: str) -> None:
    if _plain(row.text("unit")) not in map(_plain, [UNITS[kind], *_OTHER_SPELLINGS.get(kind, ())]):
        raise row.error("unit", f"{kind} must be in {UNITS[kind]!r}, not {row.text('unit')!r}; convert the values")


def _plain(unit: str) -> str:
    """A unit without the differences in how it is typed: ``W/(cm·K)`` is ``W/cm K``, and ``cm²`` is ``cm^2``."""
    unit = re.sub(r"[\s()^*·⋅]", "", unicodedata.normalize("NFKC", unit).lower()).replace("−", "-")
    return re.sub(r"^1[.,]0*$", "1", unit).replace(".", "")


def _temperature(row: Row) -> float:
    if not 0 <= (temperature := row.number(TEMPERATURE)) < 1e6:
        raise row.error(TEMPERATURE, f"{temperature:g} is not a temperature in K")
    return temperature


def _value(row: Row, kind: str) -> float:
    value = row.number("value")
    if not math.isfinite(value):
        raise row.error("value", f"{value} is not a finite number")
    if kind == "contraction":
        if abs(value) >= 1:
            raise row.error("value", f"contraction is a share of the length, so it cannot be {value:g}")
    elif value < 0 or (value == 0 and (kind != "conductivity" or _temperature(row) > 0)):
        raise row.error("value", f"{kind} must be above 0, not {value:g}")
    return value


def _material(name: str, properties: dict[str, dict[float, Reading]], through: Callable[[Points], Curve]) -> Material:
    curves = {}
    for kind, readings in properties.items():
        first = next(iter(readings.values())).row
        if "conductivity" not in properties:
            raise first.error("material", f"{name!r} has no rows for conductivity")
        if kind != "density":
            if len(readings) < 2:
                raise first.error(TEMPERATURE, f"the {kind} of {name!r} needs values at two temperatures or more")
            curves[kind] = through(tuple((each, readings[each].value) for each in sorted(readings)))
    return Material(**curves, density=properties["density"][0.0].value if "density" in properties else None)
