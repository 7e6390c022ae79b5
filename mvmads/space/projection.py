"""The nearest point of a polyhedron, on plain arrays. Distances are in units of `span`."""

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


def by_single_steps(x: Floats, aim: Floats, span: Floats, step: Floats, sides: Polyhedron) -> Floats:
    """Take whole steps, one at a time, while that lessens the misses. Of equal steps, take the one toward `aim`."""
    x, columns = x.copy(), np.tile(np.flatnonzero(step), 2)
    steps = step[columns] * np.repeat([1, -1], len(columns) // 2)
    effects = sides.matrix[:, columns].T * steps[:, None]
    sizes = np.maximum(abs(effects).max(axis=0), 1e-300)
    for _ in columns:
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


def by_linear_program(x: Floats, span: Floats, step: Floats, sides: Polyhedron) -> tuple[Floats | None, bool]:
    """The least sum of distances from `x`, in whole steps where there are steps. It is slow, and the last resort.

    It also tells whether the solver has proved that there is no such point, which running out of nodes does not.
    """
    from scipy.optimize import Bounds, LinearConstraint, milp

    sums = sides.matrix @ x
    reach = max((sides.misses(sums) / abs(sides.matrix).max(axis=1)).max(), 1e-300)
    unit = np.where(step > 0, step, np.minimum(span, 1e3 * reach))
    rows = sides.matrix * unit
    sizes = np.maximum(abs(rows).max(axis=1), 1e-300)
    with np.errstate(over="ignore"):
        room = np.concatenate([sides.ceiling - x, x - sides.floor]) / np.tile(unit, 2)
        low, high = (sides.low - sums) / sizes, (sides.high - sums) / sizes
    whole = np.tile(step > 0, 2)
    costs = np.tile(unit / span, 2)
    found = milp(  # with its presolve, HiGHS may print to the standard output
        np.maximum(costs / costs.max(), 1e-6),
        integrality=whole,
        bounds=Bounds(0, np.where(whole, np.floor(room + 1e-6), room)),
        constraints=LinearConstraint(np.hstack([rows, -rows]) / sizes[:, None], low, high),
        options={"node_limit": _MOST_NODES, "mip_rel_gap": 0.05, "presolve": False},
    )
    if found.x is None:
        return None, found.status == _INFEASIBLE
    moved: Floats = x + unit * (found.x[: len(x)] - found.x[len(x) :])
    return moved, False
