"""The evaluations of a run, grouped by design."""

import math
from collections.abc import Hashable, Iterable
from dataclasses import dataclass, field
from statistics import fmean

from mvmads.engine.violation import limits
from mvmads.results.evaluation import Evaluation
from mvmads.space import Point, Space

VALUE = "value"  # the key of the objective, among those of the `limits`
_LARGEST = 1e100
_ROUNDING = 1e-13  # repeats that differ by a smaller share are the same


@dataclass(eq=False)
class Site:
    """One design, and all that its evaluations gave.

    Attributes
    ----------
    last
        Its latest evaluation that succeeded, if any did.
    samples
        The values of the objective, signed so that less is better, and those of each of the `limits`.
    """

    point: Point
    last: Evaluation | None = None
    failures: int = 0
    samples: dict[Hashable, list[float]] = field(default_factory=dict)

    def add(self, evaluation: Evaluation) -> None:
        if evaluation.error:
            self.failures += 1
            return
        self.last = evaluation
        for key, value in outputs(evaluation).items():
            self.samples.setdefault(key, []).append(min(max(value, -_LARGEST), _LARGEST))

    @property
    def count(self) -> int:
        """How many of its evaluations succeeded."""
        return len(self.samples.get(VALUE, ()))

    def mean(self, key: Hashable = VALUE) -> float:
        return fmean(self.samples[key])

    def varies(self, key: Hashable) -> bool:
        values = self.samples.get(key, ())
        return len(values) > 1 and not math.isclose(min(values), max(values), rel_tol=_ROUNDING)


def outputs(evaluation: Evaluation) -> dict[Hashable, float]:
    """The loss and the `limits`. The second side of an equality gets a key of its own."""
    found: dict[Hashable, float] = {VALUE: evaluation._loss}
    for key, value in limits(evaluation):
        found[(key, "below") if key in found else key] = value
    return found


def sites_of(space: Space, evaluations: Iterable[Evaluation]) -> list[Site]:
    """In the order of their latest evaluations."""
    sites: dict[Hashable, Site] = {}
    for evaluation in evaluations:
        key = space._key(evaluation._point)
        site = sites[key] = sites.pop(key) if key in sites else Site(evaluation._point)
        site.add(evaluation)
    return list(sites.values())


def noisy_outputs(sites: list[Site]) -> list[Hashable]:
    """The keys of the outputs that some repeat has changed."""
    return list({key: None for site in sites if site.count > 1 for key in site.samples if site.varies(key)})


def deviation(sites: list[Site], key: Hashable = VALUE, latest: int = 15) -> float:
    """A rough standard deviation of the noise: the median over the `latest` designs whose repeats differ, or 0."""
    varying = [site.samples[key] for site in sites if site.varies(key)][-latest:]
    each = sorted(math.dist(values, [fmean(values)] * len(values)) / math.sqrt(len(values) - 1) for values in varying)
    return each[len(each) // 2] if each else 0.0
