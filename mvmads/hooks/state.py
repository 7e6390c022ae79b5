"""What a hook may know about the run."""

from collections.abc import Mapping, Sequence
from typing import Any, Protocol

import numpy as np

from mvmads.method import Method
from mvmads.results.evaluation import Evaluation
from mvmads.space import Design, Path, Space


class State(Protocol):
    """A read-only view of the run. Hooks must be deterministic given it, because a resumed run replays them."""

    @property
    def space(self) -> Space: ...

    @property
    def method(self) -> Method: ...

    @property
    def iteration(self) -> int: ...

    @property
    def incumbent(self) -> Evaluation | None:
        """The best evaluation so far: the least infeasible if none is feasible, and None until one succeeds."""

    @property
    def center(self) -> Evaluation | None:
        """The frame center. It differs from the incumbent in an extended poll and after a restart."""

    @property
    def history(self) -> Sequence[Evaluation]: ...

    @property
    def known(self) -> Sequence[Evaluation]:
        """The evaluations that were given as ``known=``."""

    @property
    def frame_size(self) -> Mapping[Path, float]:
        """The poll size of each polled variable at the center; of its logarithm, for a log variable."""

    @property
    def mesh_size(self) -> Mapping[Path, float]:
        """The mesh size of the same variables; 0 with no mesh."""

    @property
    def batch_size(self) -> int: ...

    @property
    def rng(self) -> np.random.Generator:
        """The plugins' source of random numbers, seeded by the run."""

    @property
    def replaying(self) -> bool:
        """Whether evaluations are coming from a journal."""

    def evaluation(self, design: Mapping[str, Any]) -> Evaluation | None:
        """The record of a design, if it has been evaluated."""

    def is_new(self, design: Mapping[str, Any]) -> bool:
        """Whether proposing a design would lead to an evaluation: it is valid, allowed and not yet evaluated."""

    def snap(self, design: Mapping[str, Any]) -> Design:
        """Round a design to the current mesh, and into its bounds."""
