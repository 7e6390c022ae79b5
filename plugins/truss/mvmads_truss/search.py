"""Sequential approximate optimization: resize, evaluate, and resize again from the forces that came back."""

from collections.abc import Generator, Iterator
from itertools import chain, islice

import numpy as np

import mvmads as mv
from mvmads_truss.model import Design, Truss
from mvmads_truss.moves import moves

NAME = "resizing"
_DESIGNS, _TOPOLOGIES = 16, 8  # that are followed at a time


class Resizing(mv.Search):
    """Makes the moves from the most promising designs, whether they keep the limits or not.

    A neighborhood would stop at the first design that is slightly too weak, although its forces show the way on.
    """

    def __init__(self, truss: Truss) -> None:
        self._truss = truss
        self._read: int | None = None  # how much of the history it has seen
        self._followed: list[tuple[float, frozenset[int], Iterator[mv.Move]]] = []

    def propose(self, state: mv.State) -> Generator[list[Design], list[mv.Evaluation | None], None]:
        while batch := list(islice(self._new_designs(state), state.batch_size)):
            yield batch

    def _new_designs(self, state: mv.State) -> Iterator[Design]:
        self._take_in(state)
        designs = (dict(move.design) for move in chain.from_iterable(rest for _, _, rest in self._followed))
        return filter(state.is_new, designs)

    def _take_in(self, state: mv.State) -> None:
        """Keep the best designs of all, and the best one of each of the best topologies."""
        truss, news = self._truss, [*state.known, *state.history] if self._read is None else state.history[self._read :]
        self._read = len(state.history)
        for each in news:
            if not each.error:
                self._followed.append(
                    (self._scaled_weight(each), frozenset(truss.sizing(each.x)), moves(truss, each, state))
                )
        ranked = sorted(self._followed, key=lambda entry: entry[0])
        firsts: dict[frozenset[int], int] = {}
        for place, (_, topology, _) in enumerate(ranked):
            firsts.setdefault(topology, place)
        kept = {*range(_DESIGNS), *islice(firsts.values(), _TOPOLOGIES)}
        self._followed = [entry for place, entry in enumerate(ranked) if place in kept]

    def _scaled_weight(self, evaluation: mv.Evaluation) -> float:
        """Its weight if all its areas were scaled until a limit is just met."""
        truss, cases = self._truss, list(evaluation.by_scenario.values()) or [evaluation]
        measured = {name: max(each.measurements.get(name, 0) for each in cases) for name in cases[0].measurements}
        ratios = (
            measured["stress"] / truss.max_stress,
            measured.get("displacement", 0) / (truss.max_displacement or np.inf),
        )
        return measured["weight"] * max(*ratios, measured.get("buckling", 0) ** 0.5)  # inertia goes with area squared
