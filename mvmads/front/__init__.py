"""The search for a front: a schedule of ordinary descents, whose barriers each aim at another part of it.

This file is its registration. The rest is imported when a run has several goals.
"""

from mvmads.engine.candidate import Step
from mvmads.engine.descent import NewNeighborStep
from mvmads.engine.run import Run
from mvmads.engine.solve import Schedule
from mvmads.results.result import Stop


def along_the_front(opening: Schedule) -> Schedule:
    """The schedule for several goals. It follows `opening`, that for one goal, until there is a front to work on."""

    def schedule(run: Run, neighbors: NewNeighborStep) -> Step[Stop]:
        from mvmads.front.sweep import Sweep

        sweep = Sweep(run, neighbors)
        return (yield from sweep.open(opening(run, neighbors))) or (yield from sweep.run())

    return schedule
