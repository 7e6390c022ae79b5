"""The nearest point of a polyhedron, on plain arrays. Distances are in units of `span`."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mvmads.arrays import Floats

_FAR = 1e9  # a side this many times farther than the worst miss cannot matter, and would spoil the arithmetic
_MOST_NODES = 20_000
_INFEASIBLE = 2  # the status of scipy.optimize.milp


class Polyhedron(NamedTuple):
    """``low <= matrix @ x <= high`` and ``floor <= x <= ceiling``."""

    matrix: Floats
    low: Floats
    high: Floats
    floor: Floats
    ceiling: Floats

    def misses(self, sums: Floats) -> Floats:
        return np.maximum(np.maximum(self.low - sums, sums - self.high), 0)


class Options(NamedTuple):
    """By column, the only `numbers` that it may have, and in columns of `effects` what each adds to the rows.

    These stand in for the polyhedron's matrix in those columns, and `low` for its own.
    """

    numbers: dict[int, Floats]
    effects: dict[int, Floats]
    low: Floats


def onto_chain(x: Floats, span: Floats, gap: float, floor: Floats, ceiling: Floats) -> Floats:
    """Make `x` rise by `gap` or more, by pooling adjacent violators."""
    stairs = gap * np.arange(len(x))
    weights = np.where(floor < ceiling, (span.min() / span) ** 2 + 1e-200, 1e15)
    pools: list[tuple[float, float, int]] = []
    for mean, weight in zip((x - stairs).tolist(), weights.tolist(), strict=True):
        count = 1
        while pools and pools[-1][0] > mean:
            before, its_weight, its_count = pools.pop()
            weight, count = weight + its_weight, count + its_count
            mean += (before - mean) * its_weight / weight
        pools.append((mean, weight, count))
    level = np.repeat([pool[0] for pool in pools], [pool[2] for pool in pools])
    lowest, highest = np.maximum.accumulate(floor - stairs), np.minimum.accumulate((ceiling - stairs)[::-1])[::-1]
    level = np.minimum(np.maximum(level, lowest), highest)
    return np.where(level == x - stairs, x, level + stairs)


def onto_row(x: Floats, span: Floats, sides: Polyhedron) -> Floats:
    """Move along the normal of the only row. Each value stops at its bound, and the others go on."""
    row, x = sides.matrix[0], x.copy()
    goal = min(max(row @ x, sides.low[0]), sides.high[0])
    sign = np.sign(goal - row @ x)
    moving = np.where(sign * row > 0, x < sides.ceiling, x > sides.floor)
    while moving.any():
        scaled = np.where(moving, row * span, 0)
        normal = scaled / abs(scaled).max() * span
        aimed = x + (goal - row @ x) / (row @ normal) * normal
        x = np.clip(aimed, sides.floor, sides.ceiling)
        if (x == aimed).all():
            break
        moving &= x == aimed
    return x


def onto_polyhedron(x: Floats, span: Floats, sides: Polyhedron) -> Floats | None:
    """Least distance programming by nonnegative least squares (Lawson and Hanson, chapter 23)."""
    from scipy.optimize import nnls

    free = sides.floor < sides.ceiling
    rows, sums = sides.matrix[:, free] * span[free], sides.matrix @ x
    if not (movable := rows.any(axis=1)).any():
        return x
    lengths = abs(rows[movable]).max(axis=1)
    rows, unit = rows[movable] / lengths[:, None], np.eye(free.sum())
    below, above = (sides.low - sums)[movable] / lengths, (sums - sides.high)[movable] / lengths
    needs = np.concatenate([below, above, ((sides.floor - x) / span)[free], ((x - sides.ceiling) / span)[free]])
    if (worst := needs.max()) <= 0:
        return x
    near = needs > -_FAR * worst
    # Rounding can leave the two sides of an equality with nothing between them, so each gives way a little.
    system = np.vstack([np.vstack([rows, -rows, unit, -unit])[near].T, needs[near] / worst - 1e-13])
    goal = np.zeros(len(system))
    goal[-1] = 1
    try:
        residual = system @ nnls(system, goal, maxiter=10 * system.shape[1])[0] - goal
    except (RuntimeError, ValueError, np.linalg.LinAlgError):
        return None
    if not residual[-1] < -1e-11:
        return None
    moved = x.copy()
    moved[free] -= residual[:-1] / residual[-1] * worst * span[free]
    return moved


def by_single_steps(
    x: Floats, aim: Floats, span: Floats, step: Floats, sides: Polyhedron, strides: Callable[[Floats], Floats]
) -> Floats:
    """Take whole steps, one at a time, while that lessens the misses. Of equal steps, take the one toward `aim`.

    `strides` gives the lengths of the steps up and down from a point.
    """
    x, columns = x.copy(), np.tile(np.flatnonzero(step), 2)
    normals = sides.matrix[:, columns].T
    sizes = np.maximum(abs(normals * step[columns, None]).max(axis=0), 1e-300)
    for _ in columns:
        steps = (strides(x)[:, step > 0] * [[1], [-1]]).ravel()
        effects = normals * steps[:, None]
        sums, after = sides.matrix @ x, x[columns] + steps
        gains = ((sides.misses(sums) - sides.misses(sums + effects)) / sizes).sum(axis=1)
        slack = 1e-6 * abs(steps)
        gains[(after < sides.floor[columns] - slack) | (after > sides.ceiling[columns] + slack)] = 0
        if gains.max() <= 1e-9:
            break
        costs = steps / span[columns] * ((after + x[columns] - 2 * aim[columns]) / span[columns])
        best = np.where(gains >= gains.max() - 1e-9, costs, np.inf).argmin()
        x[columns[best]] = after[best]
    return x


def by_linear_program(
    x: Floats, span: Floats, step: Floats, sides: Polyhedron, options: Options | None = None
) -> tuple[Floats | None, bool]:
    """The least sum of distances from `x`, in whole steps where there are steps. It is slow, and the last resort.

    It also tells whether the solver has proved that there is no such point, which running out of nodes does not.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    numbers, effects, least = options or Options({}, {}, sides.low)
    is_even = ~np.isin(np.arange(len(x)), list(numbers))
    reach = max((sides.misses(sides.matrix @ x) / abs(sides.matrix).max(axis=1)).max(), 1e-300)
    unit = np.where(step > 0, step, np.minimum(span, 1e3 * reach))
    # The unknowns are the steps up, the steps down, and a switch for each option.
    owners = np.repeat(list(numbers), [len(each) for each in numbers.values()]).astype(int)
    values = np.concatenate([[], *numbers.values()])
    rows, sums = sides.matrix * unit * is_even, sides.matrix @ (x * is_even)
    rows = np.hstack([rows, -rows, *effects.values()])
    sizes = np.maximum(abs(rows).max(axis=1), 1e-300)
    with np.errstate(over="ignore"):
        room = np.concatenate([sides.ceiling - x, x - sides.floor]) / np.tile(unit, 2) * np.tile(is_even, 2)
        low, high = (least - sums) / sizes, (sides.high - sums) / sizes
    constraints = [LinearConstraint(rows / sizes[:, None], low, high)]
    constraints += [LinearConstraint(np.append(np.zeros(2 * len(x)), owners == each), 1, 1) for each in numbers]
    whole, room = np.append(np.tile(step > 0, 2), owners >= 0), np.append(room, np.ones(len(owners)))
    costs = np.append(np.tile(unit / span, 2), abs(values - x[owners]) / span[owners])
    found = milp(  # with its presolve, HiGHS may print to the standard output
        np.maximum(costs / costs.max(), 1e-6),
        integrality=whole,
        bounds=Bounds(0, np.where(whole, np.floor(room + 1e-6), room)),
        constraints=constraints,
        options={"node_limit": _MOST_NODES, "mip_rel_gap": 0.05, "presolve": False},
    )
    if found.x is None:
        return None, found.status == _INFEASIBLE
    up, down, is_on = found.x[: len(x)], found.x[len(x) : 2 * len(x)], found.x[2 * len(x) :] > 0.5
    moved: Floats = x + unit * (up - down)
    moved[owners[is_on]] = values[is_on]
    return moved, False
