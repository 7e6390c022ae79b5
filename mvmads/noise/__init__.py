"""``noisy=True``: a search that decides by estimates of the mean, and an answer that no lucky draw has picked."""

from dataclasses import replace
from functools import partial

from mvmads.engine.solve import Parts
from mvmads.noise.schedule import under_noise
from mvmads.noise.verdict import Judge


def adapted(parts: Parts) -> Parts:
    """The `parts` of a method, for a noisy run."""
    return replace(parts, schedule=partial(under_noise, parts.schedule), judge=Judge())
