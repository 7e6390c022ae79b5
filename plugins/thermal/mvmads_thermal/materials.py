"""Materials, and the integrals of their properties that the model needs."""

from dataclasses import dataclass
from functools import cached_property

from mvmads_thermal.curves import Curve

_BISECTIONS = 50
_NARROW = 1e-6  # K. Over a smaller range, a difference of antiderivatives is mostly rounding error.


@dataclass(frozen=True)
class Material:
    """The properties of one material. Only a strut that bears a load needs more than the conductivity."""

    conductivity: Curve
    yield_strength: Curve | None = None
    contraction: Curve | None = None
    density: float | None = None

    @property
    def curves(self) -> list[Curve]:
        return [each for each in (self.conductivity, self.yield_strength, self.contraction) if each is not None]

    @property
    def has_splines_only(self) -> bool:
        return all(curve.is_spline for curve in self.curves)

    def conduction(self, cold: float, hot: float) -> float:
        """∫ k dT, in W/cm."""
        return self._conduction(hot) - self._conduction(cold)

    def mean_contraction(self, cold: float, hot: float) -> float:
        """∫ e k dT / ∫ k dT, the contraction averaged along a layer."""
        assert self.contraction is not None
        if hot - cold < _NARROW:
            return self.contraction(hot)
        return (self._weighted_contraction(hot) - self._weighted_contraction(cold)) / self.conduction(cold, hot)

    def temperature_at(self, share: float, cold: float, hot: float) -> float:
        """The steady temperature at `share` of the way through a layer, from its cold face."""
        goal = self._conduction(cold) + share * self.conduction(cold, hot)
        for _ in range(_BISECTIONS):
            middle = (cold + hot) / 2
            cold, hot = (middle, hot) if self._conduction(middle) < goal else (cold, middle)
        return (cold + hot) / 2

    @cached_property
    def _conduction(self) -> Curve:
        return self.conductivity.antiderivative()

    @cached_property
    def _weighted_contraction(self) -> Curve:
        assert self.contraction is not None
        return self.contraction.times(self.conductivity).antiderivative()
