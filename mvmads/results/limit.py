"""The range in which a measurement must lie, and the constraints that stand for it."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import KW_ONLY, dataclass, replace
from typing import TypeAlias

from mvmads.checks import flag, number
from mvmads.errors import UsageError, UsageTypeError, show
from mvmads.limits import MAX_LIMITS
from mvmads.results.goal import Goals, check_name_and_unit


@dataclass(frozen=True, repr=False)
class Limit:
    """A measurement must lie between `low` and `high`. If it is an array, so must each of its items.

    The objective returns its measurements as ``{name: value}``. `unit` is only a label. The search never moves to a
    design that breaks a `hard` limit, once it has one that keeps it.

    Examples
    --------
    >>> Limit("noise", high=25, unit="µV")
    Limit('noise', high=25.0, unit='µV')
    """

    name: str
    _: KW_ONLY
    low: float = -math.inf
    high: float = math.inf
    unit: str | None = None
    hard: bool = False

    def __post_init__(self) -> None:
        check_name_and_unit("Limit", self.name, self.unit)
        for side in ("low", "high"):
            object.__setattr__(self, side, number(f"{side} of the limit {self.name!r}", getattr(self, side)))
        if self.low > self.high or self.low == math.inf or self.high == -math.inf:
            raise UsageError(f"no value keeps the limit {self.name!r}: low is {self.low:g} and high is {self.high:g}")
        object.__setattr__(self, "hard", flag("hard", self.hard))

    def __repr__(self) -> str:
        defaults = {"low": -math.inf, "high": math.inf, "unit": None, "hard": False}
        given = (f", {name}={value!r}" for name in defaults if (value := getattr(self, name)) != defaults[name])
        return f"Limit({self.name!r}{''.join(given)})"

    @property
    def _is_bounded(self) -> bool:
        return self.low > -math.inf or self.high < math.inf

    @property
    def _range(self) -> str:
        """In words, without the unit."""
        if self.low == -math.inf:
            return f"at most {self.high:.12g}" if self._is_bounded else "with no limit"
        return f"at least {self.low:.12g}" if self.high == math.inf else f"from {self.low:.12g} to {self.high:.12g}"

    def _names(self, values: Mapping[str, float]) -> list[str]:
        """The measurements to which it applies."""
        if self.name in values:
            return [self.name]
        return [name for name in values if name.startswith(f"{self.name}[")] or [self.name]

    def _sides(self, name: str, taken: Mapping[str, float]) -> Iterator[tuple[str, float, float]]:
        """The key, the sign and the bound of each constraint ``sign * (value - bound)`` on the measurement `name`."""
        sides = [each for each in (("low", -1.0, self.low), ("high", 1.0, self.high)) if math.isfinite(each[2])]
        for side, sign, bound in sides:
            key = f"{name}.{side}" if len(sides) > 1 else name
            while key in taken:  # by a constraint of the objective's own
                key += ".limit"
            yield key, sign, bound


Limits: TypeAlias = tuple[Limit, ...]
LimitsLike: TypeAlias = Limit | Sequence[Limit] | None


def limits_from(given: object, goals: Goals = ()) -> Limits:
    """Check ``limits=``. A low and a high bound that were given apart become one limit."""
    listed = () if given is None else tuple(given) if isinstance(given, list | tuple) else (given,)
    if not all(isinstance(limit, Limit) for limit in listed):
        raise UsageTypeError(
            f"limits must be a Limit or a list of them, as in Limit('noise', high=25), not {show(given)}"
        )
    if len(listed) > MAX_LIMITS:
        raise UsageError(f"there are {len(listed):,} limits, past the limit of {MAX_LIMITS:,}; limit an array instead")
    units = {goal.name: goal.unit for goal in goals if goal.unit}
    limits: dict[tuple[str, bool], Limit] = {}
    for limit in listed:
        if limit.unit and units.setdefault(limit.name, limit.unit) != limit.unit:
            raise UsageError(f"{limit.name!r} is given in both {units[limit.name]} and {limit.unit}")
        key = limit.name, limit.hard
        limits[key] = _joined(limits[key], limit) if key in limits else limit
    return tuple(limits.values())


def _joined(one: Limit, other: Limit) -> Limit:
    if min(one.low, other.low) > -math.inf or max(one.high, other.high) < math.inf:
        raise UsageError(f"the limits repeat the name {one.name!r}: {one!r} and {other!r}. Keep one")
    return replace(one, low=max(one.low, other.low), high=min(one.high, other.high), unit=one.unit or other.unit)


def needed(goals: Goals, limits: Limits, values: Mapping[str, float]) -> list[str]:
    """The names that it takes to judge `values`."""
    limited = (name for limit in limits if limit._is_bounded for name in limit._names(values))
    return list(dict.fromkeys([*(goal.name for goal in goals), *limited]))


def units_of(goals: Goals, limits: Limits) -> dict[str, str]:
    return {each.name: each.unit for each in limits if each.unit} | {
        each.name: each.unit for each in goals if each.unit
    }
