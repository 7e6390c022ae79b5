"""Turning ``--limit`` into the limits of a run."""

import argparse
import difflib
import math
import re
from collections.abc import Iterable
from dataclasses import replace
from typing import NamedTuple

from mvmads.errors import UsageError, not_one_of
from mvmads.results.limit import Limit, Limits

_FORMS = "NAME=VALUE, NAME=LOW:HIGH, NAME<=HIGH, NAME>=LOW or NAME=none"


class Change(NamedTuple):
    """New bounds by side. A bare value has the side "", since it goes to whichever the limit has."""

    name: str
    bounds: dict[str, float]


def limit_change(text: str) -> Change:
    if not (match := re.fullmatch(r"\s*([^<>=]*[^<>=\s])\s*([<>]?=)\s*(\S.*)", text)):
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form {_FORMS}")
    name, sign, value = match.groups()
    low, is_range, high = ":".partition(":") if value.strip().lower() == "none" else value.partition(":")
    try:
        if is_range and sign == "=":
            return Change(name, {"low": float(low.strip() or -math.inf), "high": float(high.strip() or math.inf)})
        return Change(name, {{"=": "", "<=": "high", ">=": "low"}[sign]: float(value)})
    except ValueError:
        raise argparse.ArgumentTypeError(f"{text!r} is not of the form {_FORMS}, with plain numbers") from None


def changed(limits: Limits, changes: Iterable[Change]) -> Limits:
    """A limit keeps its unit and its hardness. Of a soft and a hard one with the same name, the soft one changes."""
    found = list(limits)
    for name, bounds in changes:
        names = [limit.name for limit in found]
        if name not in names:
            if "" in bounds or difflib.get_close_matches(name.lower(), list(map(str.lower, names)), cutoff=0.8):
                advice = f". To add one, write {name}=LOW:HIGH, with one side empty if need be" * ("" in bounds)
                raise UsageError(f"--limit names {name!r}, which among the limits is {not_one_of(name, names)}{advice}")
            found.append(Limit(name))
        place = min((place for place, each in enumerate(found) if each.name == name), key=lambda k: found[k].hard)
        limit = found[place]
        if "" in bounds:
            sides = [side for side in ("low", "high") if math.isfinite(getattr(limit, side))]
            if len(sides) != 1:
                raise UsageError(f"--limit must say which bound to change, as {name}=LOW:HIGH: it is {limit._range}")
            bounds = {sides[0]: bounds[""]}
        found[place] = replace(limit, low=bounds.get("low", limit.low), high=bounds.get("high", limit.high))
    return tuple(found)
