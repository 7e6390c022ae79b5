"""Choosing one option in each group, at the least cost, under a few limits on sums."""

import numpy as np

from mvmads_truss.model import Floats

_WORK = 30_000  # partial choices that are kept, over all groups
_NARROWEST = 100
_PRICE = 100.0  # of passing a limit by its own size, in units of the greatest cost


def cheapest(costs: list[Floats], uses: list[Floats], count: int, ceiling: float = np.inf) -> list[list[int]]:
    """Up to `count` choices whose `uses`, a row for each option, add up to at most 1 in each column; cheapest first.

    The linear relaxation prices the limits. A beam search then lists the choices of least reduced cost, among which
    the best one lies unless the beam is too narrow. Only choices that cost less than `ceiling` are
    given, and if too few of them keep the limits, those that miss least follow.
    """
    prices, width = _prices(costs, uses), max(_WORK // len(costs), _NARROWEST)
    reduced, cost, used = np.zeros(1), np.zeros(1), np.zeros((1, len(prices)))
    steps = []
    for own_costs, own_uses in zip(costs, uses, strict=True):
        sums = (reduced[:, None] + (own_costs + own_uses @ prices)).ravel()
        kept = np.argpartition(sums, width)[:width] if len(sums) > width else np.arange(len(sums))
        parents, options = np.divmod(kept, len(own_costs))
        reduced, cost, used = sums[kept], cost[parents] + own_costs[options], used[parents] + own_uses[options]
        steps.append((parents, options))
    rows = np.lexsort((cost, np.maximum(used - 1, 0).sum(axis=1)))
    rows = rows[cost[rows] < ceiling][:count]
    columns = []
    for parents, options in reversed(steps):
        columns.append(options[rows])
        rows = parents[rows]
    choices: list[list[int]] = np.transpose(columns[::-1]).tolist()
    return choices


def _prices(costs: list[Floats], uses: list[Floats]) -> Floats:
    """The Lagrange multipliers of the limits, if options could be mixed."""
    from scipy import sparse  # slow to import
    from scipy.optimize import linprog

    if not (limits := uses[0].shape[1]):
        return np.zeros(0)
    scale, groups = sum(each.max() for each in costs), np.repeat(np.arange(len(costs)), list(map(len, costs)))
    shape = len(costs), len(groups) + limits
    found = linprog(
        np.concatenate([np.concatenate(costs) / scale, np.full(limits, _PRICE)]),
        A_ub=np.hstack([np.vstack(uses).T, -np.eye(limits)]),
        b_ub=np.ones(limits),
        A_eq=sparse.csr_matrix((np.ones(len(groups)), (groups, np.arange(len(groups)))), shape=shape),
        b_eq=np.ones(len(costs)),
    )
    return np.asarray(-scale * found.ineqlin.marginals) if found.success else np.zeros(limits)
