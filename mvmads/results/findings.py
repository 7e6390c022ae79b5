"""Why a robust answer is what it is: which scenario decides each limit, and where its yield is lost."""

from collections.abc import Iterator
from typing import NamedTuple

from mvmads.results.robustness import Robustness

_MOST_SHOWN = 12


class Decider(NamedTuple):
    """The `scenario` in which a limit, a constraint or a goal is at its worst, or None if it is the same in all."""

    name: str
    scenario: str | None
    value: float
    is_goal: bool = False


class YieldLoss(NamedTuple):
    """What the fresh units show of one limit or constraint.

    Attributes
    ----------
    share
        Of the units that break it.
    sigmas
        Its mean margin, in standard deviations.
    blame
        Each tolerance with its share of the variance, the largest first. It is empty if the units are too few to tell.
    """

    name: str
    share: float
    sigmas: float
    blame: tuple[tuple[str, float], ...] = ()


class Findings(NamedTuple):
    """About the answer, or else the closest design. The `losses` have the largest first."""

    robustness: Robustness
    deciders: tuple[Decider, ...] = ()
    losses: tuple[YieldLoss, ...] = ()
    units: int = 0
    pass_rate: float | None = None
    pass_rate_error: float | None = None

    def lines(self) -> Iterator[str]:
        """As the terminal shows them."""
        if deciders := [each for each in self.deciders if each.scenario is not None]:
            yield "The scenario that decides:"
            yield from _table([(each.name, str(each.scenario)) for each in deciders])
        if self.pass_rate is not None and self.pass_rate_error is not None:
            rate = f"{self.pass_rate:.1%} ± {self.pass_rate_error:.1%}"
            yield f"Yield: {rate} of {self.units:,} fresh units, and at least {self.wanted} is wanted"
        if self.losses:
            yield "Where yield is lost, the most first:"
            yield from _table([(each.name, _described(each)) for each in self.losses])

    @property
    def wanted(self) -> str:
        return f"{100 * self.robustness.min_yield:.10g}%"


def _described(loss: YieldLoss) -> str:
    text = f"{loss.share:.1%} of units"
    if abs(loss.sigmas) < 1e3:
        text += f", margin {loss.sigmas:.1f} standard deviations"
    return text + "".join(f"; {name} causes {share:.0%} of its variance" for name, share in loss.blame[:1])


def _table(rows: list[tuple[str, str]]) -> Iterator[str]:
    width = max(len(name) for name, _ in rows[:_MOST_SHOWN])
    yield from (f"  {name:<{width}}  {text}" for name, text in rows[:_MOST_SHOWN])
    if more := len(rows[_MOST_SHOWN:]):
        yield f"  and {more:,} more, which --json has"
