"""What a run is doing, as its journal shows it to a reader."""

from collections.abc import Sequence
from typing import NamedTuple

from mvmads.space import Point


class Running(NamedTuple):
    """A design that awaits its result. One that `is_internal` went to the workers of `minimize`, not to `ask`."""

    id: int
    point: Point
    step: str
    since: float
    is_internal: bool


class Activity(NamedTuple):
    """Times are in seconds since the epoch.

    Attributes
    ----------
    is_alive
        Whether a process has the journal open, or None if that cannot be told.
    written, seen
        When the run last wrote anything, and when the reader looked.
    """

    is_alive: bool | None
    written: float
    seen: float
    running: Sequence[Running] = ()
