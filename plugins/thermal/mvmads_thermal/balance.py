"""How a strut's length is best shared among layers whose materials and temperatures are given.

Layer i passes the heat Kᵢ / dᵢ, which is removed at its cold face in place of its hot one. So the power is Σ aᵢ / dᵢ
with aᵢ = Kᵢ (wᵢ − wᵢ₊₁), and for a fixed Σ dᵢ it is least where dᵢ is proportional to √aᵢ.
"""

import math
from collections.abc import Sequence

from mvmads_thermal.model import MIN_THICKNESS, Layer, Strut

_PRICES = 1e-4, 1e4  # of mass, in lengths of the lightest layer that weigh as much


def balanced(strut: Strut, layers: Sequence[Layer]) -> list[Layer]:
    """`layers` with those thicknesses. Under a limit on mass, the heavy ones are made as much thinner as it takes."""
    costs = [_cost(strut, layer) for layer in layers]
    result = _shared(strut, layers, [math.sqrt(cost) for cost in costs])
    if strut.load is None or strut.mass(result) <= strut.load.max_mass:
        return result
    weights = [strut.mass([layer._replace(thickness=1.0)]) for layer in layers]
    lightest = min(weights)

    def at(price: float) -> list[Layer]:
        extras = (1 + price * (weight / lightest - 1) for weight in weights)
        return _shared(strut, layers, [math.sqrt(cost / extra) for cost, extra in zip(costs, extras, strict=True)])

    low, high = _PRICES
    for _ in range(16):
        middle = math.sqrt(low * high)
        is_heavy = (
            sum(weight * each.thickness for weight, each in zip(weights, at(middle), strict=True)) > strut.load.max_mass
        )
        low, high = (middle, high) if is_heavy else (low, middle)
    return at(high)


def _cost(strut: Strut, layer: Layer) -> float:
    area = 1.0 if strut.load is None else strut.area(layer)
    heat = area * strut.materials[layer.material].conduction(layer.cold, layer.hot)
    return max(heat * (strut.work(layer.cold) - strut.work(layer.hot)), 1e-200)


def _shared(strut: Strut, layers: Sequence[Layer], shares: list[float]) -> list[Layer]:
    """`layers` with the length in proportion to `shares`, but none below the least thickness."""
    length, total = strut.length, math.fsum(shares)
    for share in sorted(shares)[:-1]:
        if share * length >= MIN_THICKNESS * total:
            break
        length, total = length - MIN_THICKNESS, total - share
    thicknesses = (max(share * length / total, MIN_THICKNESS) for share in shares)
    return [layer._replace(thickness=each) for layer, each in zip(layers, thicknesses, strict=True)]
