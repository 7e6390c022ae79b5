"""A measurement beside its limit, as people read it."""

import math
from collections.abc import Mapping
from typing import NamedTuple

from mvmads.results.evaluation import Evaluation, limit_sides
from mvmads.results.limit import Limit


class Reading(NamedTuple):
    """The `value` of the measurement `name`, NaN if it is missing, and the `keys` of its constraints."""

    limit: Limit
    name: str
    value: float
    keys: tuple[str, ...]

    @property
    def margin(self) -> float:
        """The distance to the nearer bound, which is negative outside the range."""
        low, high, value = self.limit.low, self.limit.high, self.value
        return min(value - low if low > -math.inf else math.inf, high - value if high < math.inf else math.inf)

    @property
    def holds(self) -> bool:
        return self.margin >= 0

    @property
    def shown(self) -> str:
        """The value and its unit, with all digits if fewer would put it on the other side of a bound."""
        if math.isnan(self.value):
            return "not measured"
        text = f"{self.value:.6g}"
        if self._replace(value=float(text)).holds != self.holds:
            text = repr(self.value)
        return f"{text} {self.limit.unit or ''}".rstrip()

    def __str__(self) -> str:
        return f"{self.name} {self.shown}, {self.limit._range}"


def readings(evaluation: Evaluation) -> list[Reading]:
    """One for each limited measurement. Where the constraints are estimates, as under noise, so are the values."""
    found, values = [], evaluation._values
    for limit, name, sides in limit_sides(evaluation._limits, values, evaluation._own):
        if not sides and name not in values:  # it only gives a unit, as to a number in `info`
            continue
        constraints = evaluation.hard_constraints if limit.hard else evaluation.constraints
        value = values.get(name, math.nan)
        if isinstance(constraints, Mapping) and sides and all(key in constraints for key, _, _ in sides):
            key, sign, bound = max(sides, key=lambda side: constraints[side[0]])
            value = value if constraints[key] == sign * (value - bound) else bound + sign * constraints[key]
        found.append(Reading(limit, name, value, tuple(key for key, _, _ in sides)))
    return found


def estimated_measurements(evaluation: Evaluation) -> dict[str, float]:
    """The measurements, with the goals' and the limits' in step with `fun` and the constraints."""
    if evaluation.error or not evaluation.measurements:
        return dict(evaluation.measurements)
    limited = {each.name: each.value for each in readings(evaluation) if each.keys}
    return {**evaluation.measurements, **limited, **evaluation._goal_values}
