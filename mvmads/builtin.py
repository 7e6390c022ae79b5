"""The built-in plugin, through which every default behavior reaches the engine."""

import math
from collections.abc import Callable, Iterator, Mapping
from typing import Any

from mvmads.directions import GENERATORS
from mvmads.engine.view import View
from mvmads.hooks.directions import DirectionGenerator
from mvmads.hooks.move import Move
from mvmads.hooks.specs import hookimpl
from mvmads.neighborhoods import builtin_moves
from mvmads.neighborhoods.transfer import transfer
from mvmads.results.evaluation import Evaluation
from mvmads.searches import SEARCHES
from mvmads.space import Design, Numeric, Path, Space

_RECENT = 128


class Builtin:
    """The built-in moves, trigger, subspace, transfer, searches and directions."""

    def __init__(self) -> None:
        self._incumbent_values: dict[Path, Any] = {}

    @hookimpl
    def mvmads_neighbors(self, x: Design, space: Space) -> Iterator[Move]:
        return builtin_moves(x, space)

    @hookimpl(trylast=True)
    def mvmads_extended_poll_trigger(self, best: float, state: View) -> float:
        """ξ_k = max(ξ, 0.05|f|) (MV-MADS, §2) or, in a selective extended poll, the spread of recent values.

        The second is not changed by adding a constant to the objective, and narrows as the run closes in. It
        opens wide once a descent has stalled, since a far neighbor is then a better bet than a random restart.
        """
        if state.method.extended_poll == "complete":
            return max(state._run.trigger_floor, 0.05 * abs(best))
        if state._run.active and state._run.active.has_stalled:
            return math.inf
        recent = sorted(abs(each.fun - best) for each in state._run.cache.records[-_RECENT:] if not each.error)
        return max([state._run.trigger_floor, *recent[3 * len(recent) // 4 :][:1]])

    @hookimpl(trylast=True)
    def mvmads_subspace(self, declared: dict[Path, Numeric]) -> dict[Path, Numeric]:
        return declared

    @hookimpl(trylast=True)
    def mvmads_transfer(self, target: Design, space: Space) -> Design:
        return transfer(target, space, self._incumbent_values)

    @hookimpl
    def mvmads_evaluated(self, evaluation: Evaluation, state: View) -> None:
        """Remember the incumbent's values, so that a variable that is switched on again resumes where it was."""
        if evaluation is state.incumbent:
            shape, labels, values = evaluation._point
            self._incumbent_values.update(zip(shape.numeric_paths + shape.label_paths, values + labels, strict=True))

    @hookimpl
    def mvmads_searches(self) -> Mapping[str, Callable[[], Any]]:
        return SEARCHES

    @hookimpl
    def mvmads_directions(self) -> Mapping[str, DirectionGenerator]:
        return GENERATORS
