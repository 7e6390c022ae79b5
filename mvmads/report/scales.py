"""An axis that is stretched near the best value, so that small gains and poor designs both show."""

import math
from itertools import pairwise

import numpy as np
from matplotlib.axis import Axis
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator

from mvmads.arrays import Floats

_LINEAR_UP_TO = 10  # the ratio of the largest gap to the least one that matters
_MOST_DECADES = 20
_MARGIN = 0.05


def stretch(axis: Axis, values: Floats, best: float, *, finest: float, ticks: int, least: float = 0) -> None:
    """Fit `axis` to `values`: linear near `best`, and logarithmic in the distance from it farther out.

    The linear part reaches to the nearest other value, but no less far than the share `finest` of `best` or of the
    whole range, and no less far than `least`. The ticks are round values.
    """
    gaps = np.abs(values - best)
    span = float(gaps.max(initial=0))
    nearest = gaps[gaps > 0].min(initial=span)
    width = max(finest * min(abs(best), span), nearest, span / 10**_MOST_DECADES, 1e-11 * abs(best), least, 1e-200)
    if span <= _LINEAR_UP_TO * width:
        axis.set_major_locator(MaxNLocator(ticks, steps=[1, 2, 5, 10]))
        axis.set_major_formatter(FuncFormatter(tick_text))
        return

    def forward(value: Floats) -> Floats:
        return np.arcsinh((value - best) / width)

    def inverse(place: Floats) -> Floats:
        return best + width * np.sinh(np.clip(place, -200, 200))

    low, high = forward(np.array([values.min(), values.max()]))
    margin = _MARGIN * (high - low)
    limits = inverse(np.array([low - margin, high + margin]))
    name = "x" if axis is axis.axes.xaxis else "y"
    getattr(axis.axes, f"set_{name}scale")("function", functions=(forward, inverse))
    axis.axes.set(**{f"{name}lim": limits})
    cells = pairwise(np.linspace(low - margin, high + margin, ticks + 1))
    middles = (inverse(np.array([0.8 * start + 0.2 * end, 0.2 * start + 0.8 * end])) for start, end in cells)
    axis.set_major_locator(FixedLocator([roundest(*middle) for middle in middles]))
    axis.set_major_formatter(FuncFormatter(tick_text))


def roundest(low: float, high: float) -> float:
    """The number in a range that has the fewest digits.

    Examples
    --------
    >>> roundest(25.61, 25.74), roundest(180, 620), roundest(-3, 0.5)
    (25.7, 500.0, 0.0)
    """
    if low <= 0 <= high:
        return 0.0
    top = math.floor(math.log10(max(abs(low), abs(high))))
    for power in range(top + 1, top - 14, -1):
        for unit in (10.0**power, 10.0**power / 2):
            if low <= (candidate := float(f"{round((low + high) / 2 / unit) * unit:.14g}")) <= high:
                return candidate
    return float(low)


def tick_text(value: float, _: object = None) -> str:
    """With every digit that tells ticks apart, and no offset to add."""
    text = f"{value:,.12g}"
    return np.format_float_scientific(value, 11, trim="-") if abs(value) >= 1e7 and not value % 1e4 else text
