"""The seam that decides which neighbors, and which extended polls, get evaluations."""

from mvmads.engine.candidate import Step

TRIGGER_FLOOR = 1e-6


class NeighborStep:
    """The neighbors of one descent. As it stands it has none, which is the case inside an extended poll."""

    @property
    def floor(self) -> float:
        """ξ, the least trigger. A neighbor that is closer than this counts as a tie."""
        return TRIGGER_FLOOR

    def poll(self) -> Step[None]:
        """Poll N(x_k) and, if that fails, run extended polls. It is called in each iteration, also after a success."""
        yield from ()

    def look_further(self) -> Step[bool]:
        """Try what has been put off, before the descent is left, and tell whether that found a gain."""
        yield from ()
        return False

    def moved(self) -> None:
        """Learn that the center now has other labels or variables."""
