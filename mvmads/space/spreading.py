"""Random values that are spread over the inside of the region that the rules allow."""

import math

import numpy as np

from mvmads.arrays import Floats
from mvmads.space.point import Point
from mvmads.space.region import Block, in_slot

_MOST_ANCHORS = 64
_ANCHOR_WORK = 600_000  # fewer anchors beyond 100 variables, where each takes long to find
_MOST_STEPS = 120


def spread(point: Point, rng: np.random.Generator) -> Point:
    """A random `point`, with new values wherever it breaks a row. Rounding to steps may leave a little to repair."""
    slots, parents = point.slots(), point.shape.parents
    for block in point.shape.declared.blocks:
        if not block.columns or block.keeps(slots):
            continue
        x = block.read(slots)
        drawn = _in_order(block, x, rng) if block.is_chain else _inside(block, x, rng)
        for slot, variable, value in zip(block.columns, block.variables, drawn.tolist(), strict=True):
            if slot not in parents:
                slots[slot] = in_slot(variable, min(value, variable._last()))
    return point.with_slots(slots)


def _in_order(block: Block, x: Floats, rng: np.random.Generator) -> Floats:
    """Sort the values, and squeeze them to make room for the gaps."""
    variable, gap, places = block.variables[0], block.rows[0].low, np.arange(len(x))
    if variable.step and not variable.log and variable._count() < 2**53:
        extra = round(gap / variable.step) - 1
        if (room := int(variable._count()) - extra * (len(x) - 1)) >= len(x):
            return variable.low + variable.step * (np.sort(rng.choice(room, len(x), replace=False)) + extra * places)
    squeeze = gap * (len(x) - 1) / (variable.high - variable.low or 1)
    x = np.sort(x)
    return (x - squeeze * (x - variable.low) if squeeze else x) + gap * places


def _inside(block: Block, x: Floats, rng: np.random.Generator) -> Floats:
    span = block.spans(x)
    if (start := block.nearest(x, span, block.floor, block.ceiling)) is None:
        return x
    start = np.clip(start, block.floor, block.ceiling)
    reach = np.maximum(3 * np.maximum(abs(start), span), abs(start).max())  # stands in for a missing bound
    floor = np.where(np.isfinite(block.floor), block.floor, start - reach)
    ceiling = np.where(np.isfinite(block.ceiling), block.ceiling, start + reach)
    if len(block.rows) == 1:
        return _by_exchanges(block, start, floor, ceiling, rng)
    return _by_hit_and_run(block, start, floor, ceiling, rng)


def _by_exchanges(block: Block, start: Floats, floor: Floats, ceiling: Floats, rng: np.random.Generator) -> Floats:
    """Gibbs sampling under one row: random pairs of its terms, its slack among them, share their sum anew."""
    row = block.matrix[0]
    terms = np.append(row * start, -row @ start)
    least = np.append(np.minimum(row * floor, row * ceiling), -block.high[0])
    most = np.append(np.maximum(row * floor, row * ceiling), -block.low[0])
    free = np.flatnonzero(least < most)
    half = len(free) // 2
    for _ in range(8 + 2 * math.ceil(math.log2(len(terms)))):
        order = rng.permutation(free)
        one, other = order[:half], order[half : 2 * half]
        both = terms[one] + terms[other]
        low, high = np.maximum(least[one], both - most[other]), np.minimum(most[one], both - least[other])
        terms[one] = low + rng.random(half) * (high - low)
        terms[other] = both - terms[one]
    values: Floats = np.clip(terms[:-1] / row, floor, ceiling)
    return values


def _by_hit_and_run(block: Block, start: Floats, floor: Floats, ceiling: Floats, rng: np.random.Generator) -> Floats:
    """Walk along chords. Their directions come from points of the region, so they suit a flat or a thin one."""
    if block.anchors is None:
        block.anchors = _anchors(block)
    points = np.vstack([block.anchors, start])
    x: Floats = points.mean(axis=0)
    floor, ceiling = np.minimum(floor, x), np.maximum(ceiling, x)
    steps = min(10 + 4 * len(x), _MOST_STEPS)
    directions = rng.standard_normal((steps, len(points))) @ (points - x)
    rates = np.hstack([directions @ block.matrix.T, directions])
    sums = np.concatenate([block.matrix @ x, x])
    low, high = np.concatenate([block.low, floor]) - sums, np.concatenate([block.high, ceiling]) - sums
    widths = np.concatenate([abs(block.matrix) @ (ceiling - floor), ceiling - floor])
    moving = abs(rates).max(axis=0) > 1e-10 * widths  # the other sides hold as equalities all over the region
    rates, low, high = rates[:, moving], low[moving], high[moving]
    rates[rates == 0] = 1e-150
    for direction, rate, share in zip(directions, rates, rng.random(steps).tolist(), strict=True) if len(low) else ():
        ends = low / rate, high / rate
        back, forth = np.minimum(*ends).max(), np.maximum(*ends).min()
        if -np.inf < back < forth < np.inf:
            length = back + share * (forth - back)
            x, low, high = x + length * direction, low - length * rate, high - length * rate
    return np.clip(x, floor, ceiling)


def _anchors(block: Block) -> Floats:
    """Projections of points near and far. They depend on the block alone, so that they can be kept."""
    rng = np.random.default_rng(0)
    center = np.array([variable._default() for variable in block.variables], dtype=float)
    span, found = block.spans(center), []
    for turn in range(min(8 + 3 * len(center), _MOST_ANCHORS, 4 + _ANCHOR_WORK // len(center) ** 2)):
        aim = center + span * rng.standard_normal(len(center)) * (1, 0.2, 0.03)[turn % 3]
        if (x := block.nearest(np.clip(aim, block.floor, block.ceiling), span, block.floor, block.ceiling)) is not None:
            found.append(np.clip(x, block.floor, block.ceiling))
            center = np.mean(found, axis=0)
    return np.reshape(found, (-1, len(center)))
