"""Real and integer variables."""

import math
from dataclasses import KW_ONLY, dataclass, field
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np

from mvmads.checks import flag, is_number
from mvmads.errors import OutOfBoundsError, SpaceError, SpaceTypeError, show
from mvmads.limits import MAX_INTEGER, MAX_REAL
from mvmads.space.conditions import When, normalized
from mvmads.space.declaration import Declaration

_ROUNDING = 1e-9  # share of a step by which a value may miss the grid


@dataclass(frozen=True)
class Grid:
    """The values ``(start + k * stride) / denominator``, worked out in integers so that 3 steps of 0.1 give 0.3."""

    start: int
    stride: int
    denominator: int
    first: float
    last: float

    @classmethod
    def between(cls, low: float, high: float, step: float) -> "Grid":
        origin = Fraction(repr(next(bound for bound in (low, high, 0) if math.isfinite(bound))))
        stride = Fraction(repr(step))
        last = 0 if math.isfinite(high) else math.inf
        if math.isfinite(low) and math.isfinite(high):
            span = Fraction(repr(high)) - origin
            last = math.floor(span / stride + (0 if isinstance(step, int) else Fraction(_ROUNDING)))
            if last and abs(span - last * stride) <= _ROUNDING * stride and not isinstance(step, int):
                stride = span / last  # a step such as 1/3 must end on the bound
        denominator = math.lcm(origin.denominator, stride.denominator)
        first = 0 if math.isfinite(low) else -math.inf
        return cls(int(origin * denominator), int(stride * denominator), denominator, first, last)

    def value(self, position: int) -> float:
        return (self.start + position * self.stride) / self.denominator

    def position(self, value: float) -> int:
        """The position of the grid value that is nearest to `value`."""
        numerator, denominator = value.as_integer_ratio()
        offset, stride = numerator * self.denominator - self.start * denominator, self.stride * denominator
        return int(min(max((2 * offset + stride) // (2 * stride), self.first), self.last))


def _as_typed(value: Any) -> float:
    """A number as it was typed: ``float32(0.1)`` means 0.1."""
    return float(str(value)) if isinstance(value, np.floating) else float(value)


class _Number(Declaration):
    low: float
    high: float
    log: bool
    step: float | None
    unit: str | None
    periodic = False
    _grid: Grid | None

    def _declare(self, low: float, high: float, step: float | None, when: When, limit: float) -> None:
        name = f"{type(self).__name__}({low}, {high})"
        if low > high:
            raise SpaceError(f"{name}: low is greater than high")
        if low == math.inf or high == -math.inf:
            raise SpaceError(f"{name}: no finite value lies between the bounds")
        if any(limit < abs(bound) < math.inf for bound in (low, high)):
            stated = f"2**53 = {limit:,}" if limit == MAX_INTEGER else f"{limit:g}"
            raise SpaceError(f"{name}: a bound is past the limit of {stated}; use math.inf for no bound")
        log = flag(f"{name}: log", self.log, SpaceTypeError)
        if log and low <= 0:
            raise SpaceError(f"{name}: log=True needs a positive low bound")
        if step is not None and not 0 < step < math.inf:
            raise SpaceError(f"{name}: step must be positive and finite, not {step}")
        if not isinstance(self.unit, str | None):
            raise SpaceTypeError(f"{name}: unit must be text, not {show(self.unit)}")
        grid = None if step is None else Grid.between(low, high, step)
        self._set(low=low, high=high, log=log, step=step, when=normalized(when), _grid=grid)

    def _argument(self, name: str, value: Any) -> float:
        if not is_number(value):
            raise SpaceTypeError(f"{type(self).__name__}: {name} must be a number, not {show(value)}")
        if value != value:
            raise SpaceError(f"{type(self).__name__}: {name} must be a number, not nan")
        if isinstance(value, int) and abs(value) > 1e300:
            raise SpaceError(f"{type(self).__name__}: {name} is too large; use math.inf for no bound")
        return _as_typed(value)

    def _nearest(self, value: float) -> float:
        """The allowed value that is nearest to `value`."""
        if self.periodic:
            return self._wrapped(value)
        if self._grid is None:
            return min(max(value, self.low), self.high)
        return self._grid.value(self._grid.position(value))

    def _wrapped(self, value: float) -> float:
        if not self.low <= value < self.high:
            value = self.low + (value - self.low) % (self.high - self.low)
        if self._grid is not None:
            value = self._grid.value(self._grid.position(value))
        return value if value < self.high else self.low

    def _last(self) -> float:
        """The greatest allowed value."""
        if self._grid is None or self.high == math.inf:
            return math.nextafter(self.high, self.low) if self.periodic else self.high
        return self._grid.value(int(self._grid.last) - self.periodic)

    def _span(self, value: float) -> float:
        """The change, near `value`, that counts as the whole range when distances are compared."""
        if self.log:
            return value * (math.log(self.high) - math.log(self.low) if self.low < self.high < math.inf else 1)
        if self.high - self.low < math.inf:
            return self.high - self.low or 1.0
        return 10 * (getattr(self, "scale", None) or self.step or 0.1)

    def _read(self, value: Any) -> float:
        """`value` as a plain number. The message of an error continues "x is ..., which is"."""
        if type(value) is float and self._grid is None and self.low < value < self.high and abs(value) <= MAX_REAL:
            return value
        if type(value) is not float and type(value) is not int:
            if not is_number(value):
                raise SpaceTypeError("not a number")
            as_it_is = self._grid is None and self.low <= float(value) <= self.high
            value = float(value) if as_it_is else _as_typed(value)
        if self._grid is not None and -MAX_REAL <= value <= MAX_REAL:
            nearest = self._nearest(value)
            slack = _ROUNDING * self._grid.stride / self._grid.denominator + 2 * math.ulp(nearest)
            is_seam = self.periodic and abs(self.high - value) <= slack
            if is_seam or abs(nearest - value) <= (slack if type(value) is float else 0):
                return nearest
        if value != value:
            raise SpaceError("not a number")
        if not (self.low <= value <= self.high and -MAX_REAL <= value <= MAX_REAL):
            raise OutOfBoundsError(f"outside the bounds [{self.low}, {self.high}]")
        if self._grid is not None:
            raise OutOfBoundsError(f"not on a step of {self!r}; the nearest value is {self._nearest(value)}")
        return self.low if self.periodic and value == self.high else float(value)

    def _default(self) -> float:
        """The middle of the range, or a value of order one where there is no middle."""
        if math.isfinite(self.low) and math.isfinite(self.high):
            middle = math.sqrt(self.low) * math.sqrt(self.high) if self.log else (self.low + self.high) / 2
            return self._nearest(middle)
        if self.low >= 0:
            return self._nearest(self.low + max(1.0, self.low / 10))
        return self._nearest(self.high - max(1.0, -self.high / 10) if self.high <= 0 else 0.0)

    def _quantile(self, share: float, around: float | None = None) -> float:
        """The value at `share` of the range. A missing bound is replaced by one near `around`."""
        center = self._default() if around is None else around
        reach = 3 * max(abs(center), getattr(self, "scale", None) or 1.0)
        low = self.low if math.isfinite(self.low) else center - reach
        high = self.high if math.isfinite(self.high) else center + reach
        if self._grid is not None:  # give the end values a whole cell each
            half = self._grid.stride / self._grid.denominator / 2
            low, high = (
                (max(low - half, low / 2) if self.log else low - half),
                self._nearest(min(high, self._last())) + half,
            )
        if self.log:
            return self._nearest(math.exp(math.log(low) + share * (math.log(high) - math.log(low))))
        return self._nearest(low + share * (high - low))

    def _count(self) -> float:
        """How many values there are."""
        if self._grid is not None:
            return self._grid.last - self._grid.first + 1 - self.periodic
        return 1 if self.low == self.high else math.inf


@dataclass(frozen=True, repr=False)
class Real(_Number):
    """A real variable.

    Parameters
    ----------
    low, high
        Inclusive bounds, which may be infinite.
    log
        Move by ratios, not differences. Needs a positive `low`.
    step
        Keep values on ``low + k * step``.
    scale
        The first poll size, by default a tenth of the range. With `log`, it is a change of ``ln(value)``.
    periodic
        Whether `high` is `low` again, as for an angle. Designs hold `low` in its place.
    unit
        Shown beside its values in the report. Nothing is converted.
    when
        ``{"name": [values]}``, the condition under which the variable exists. A list of them means "any of".

    Examples
    --------
    >>> Real(1e-4, 0.1, log=True)
    Real(0.0001, 0.1, log=True)
    """

    low: float = -math.inf
    high: float = math.inf
    _: KW_ONLY
    log: bool = False
    step: float | None = None
    scale: float | None = None
    periodic: bool = False
    unit: str | None = field(default=None, compare=False)
    when: When = field(default=None, hash=False)

    def __post_init__(self) -> None:
        step = None if self.step is None else self._argument("step", self.step)
        self._declare(self._argument("low", self.low), self._argument("high", self.high), step, self.when, MAX_REAL)
        if self.scale is not None:
            self._set(scale=self._argument("scale", self.scale))
            if not 0 < self.scale <= MAX_REAL:
                raise SpaceError(f"Real: scale must be positive and finite, not {self.scale}")
        self._set(periodic=flag("Real: periodic", self.periodic, SpaceTypeError))
        if self.periodic:
            name = f"Real({self.low}, {self.high}): periodic=True"
            if self.log or not 0 < self.high - self.low < math.inf:
                raise SpaceError(f"{name} needs two different finite bounds, and cannot go with log=True")
            if self._grid is not None and self._grid.value(int(self._grid.last)) != self.high:
                raise SpaceError(f"{name} needs a step that divides the range, which {self.step} does not")


@dataclass(frozen=True, repr=False)
class Integer(_Number):
    """An integer variable, polled on a mesh that never gets finer than `step`.

    Parameters
    ----------
    low, high
        Inclusive bounds, which may be infinite.
    log, step, unit, when
        As for `Real`.
    """

    low: float
    high: float
    _: KW_ONLY
    log: bool = False
    step: int = 1
    unit: str | None = field(default=None, compare=False)
    when: When = field(default=None, hash=False)

    def __post_init__(self) -> None:
        low, high, step = (self._whole(name) for name in ("low", "high", "step"))
        self._declare(low, high, step, self.when, MAX_INTEGER)

    def _whole(self, name: str) -> float:
        given = getattr(self, name)
        value = self._argument(name, given)
        if math.isinf(value):
            return value
        if not value.is_integer():
            raise SpaceTypeError(f"Integer: {name} must be a whole number, not {given}")
        return int(given)

    def _nearest(self, value: float) -> int:
        assert self._grid is not None
        return self._grid.start + self._grid.position(value) * self._grid.stride

    def _read(self, value: Any) -> float:
        if type(value) is not int and is_number(value) and math.isfinite(value) and abs(value - round(value)) > 1e-9:
            raise SpaceTypeError("not a whole number")
        return super()._read(value)


Numeric: TypeAlias = Real | Integer
