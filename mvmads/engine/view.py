"""The `State` that hooks receive."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

import numpy as np

from mvmads.engine.cache import Cache
from mvmads.engine.mesh import Mesh
from mvmads.engine.settings import Settings
from mvmads.engine.subspace import Subspaces
from mvmads.errors import MissingValueError, OutOfBoundsError
from mvmads.method import Method
from mvmads.results.evaluation import Evaluation
from mvmads.space import Design, Path, Point, Space
from mvmads.space.matching import survivors


class Centered(Protocol):
    """What the view reads of a descent."""

    mesh: Mesh

    @property
    def incumbent(self) -> Evaluation: ...


class Viewed(Protocol):
    """What the view reads of a run."""

    settings: Settings
    cache: Cache
    subspaces: Subspaces
    plugin_rng: np.random.Generator
    iteration: int
    replaying: bool
    active: Centered | None

    def is_new(self, point: Point) -> bool: ...


class History(Sequence[Evaluation]):
    """A list that cannot be changed, without the cost of a copy."""

    def __init__(self, evaluations: list[Evaluation]) -> None:
        self._evaluations = evaluations

    def __getitem__(self, place: Any) -> Any:
        return self._evaluations[place]

    def __len__(self) -> int:
        return len(self._evaluations)


class View:
    """Implements `mvmads.State`."""

    __slots__ = ("_run",)

    def __init__(self, run: Viewed) -> None:
        self._run = run

    @property
    def _active(self) -> Centered | None:
        return self._run.active

    def _at(self, center: Evaluation) -> "View":
        """What a hook sees that is asked about `center`, which need not be that of a descent."""
        return self if self._active is None or self._active.incumbent is center else _Moved(self._run, center)

    @property
    def space(self) -> Space:
        return self._run.settings.space

    @property
    def method(self) -> Method:
        return self._run.settings.method

    @property
    def iteration(self) -> int:
        return self._run.iteration

    @property
    def incumbent(self) -> Evaluation | None:
        return self._run.cache.best

    @property
    def center(self) -> Evaluation | None:
        return self._active.incumbent if self._active else None

    @property
    def history(self) -> Sequence[Evaluation]:
        return History(self._run.cache.history)

    @property
    def known(self) -> Sequence[Evaluation]:
        return History(self._run.cache.known)

    @property
    def frame_size(self) -> Mapping[Path, float]:
        return self._by_path("frame_size")

    @property
    def mesh_size(self) -> Mapping[Path, float]:
        return self._by_path("mesh_size")

    @property
    def batch_size(self) -> int:
        return self._run.settings.batch_size

    @property
    def rng(self) -> np.random.Generator:
        return self._run.plugin_rng

    @property
    def replaying(self) -> bool:
        return self._run.replaying

    def evaluation(self, design: Mapping[str, Any]) -> Evaluation | None:
        try:
            return self._run.cache.get(self.space._point(design))
        except (OutOfBoundsError, MissingValueError):
            return None

    def is_new(self, design: Mapping[str, Any]) -> bool:
        try:
            return self._run.is_new(self.space._point(design))
        except (OutOfBoundsError, MissingValueError):
            return False

    def snap(self, design: Mapping[str, Any]) -> Design:
        point = self.space._point(self.space.repair(design))
        if self._active is None:
            return point.design()
        mesh = self._active.mesh
        origins = survivors(mesh.center, point)
        if point.shape != mesh.center.shape:  # a new variable has no mesh yet: its value becomes the origin of one
            values = (
                mesh.center.values[old] if old >= 0 else new for old, new in zip(origins, point.values, strict=True)
            )
            center = point._replace(values=tuple(values))
            mesh = mesh.moved(center, self._run.subspaces.declared(center), origins)
        snapped = mesh.snapped(np.array(point.values, dtype=float)).values
        kept = tuple(new if free else old for new, old, free in zip(snapped, point.values, mesh.axes.free, strict=True))
        return (self.space._repaired(point._replace(values=kept)) or point).design()

    def _by_path(self, size: str) -> dict[Path, float]:
        if self._active is None:
            return {}
        mesh = self._active.mesh
        sizes = zip(mesh.center.shape.numeric_paths, getattr(mesh, size).tolist(), mesh.axes.free, strict=True)
        return {path: value for path, value, free in sizes if free}


class _Moved(View):
    """The state as it would be if the active descent moved to another design."""

    def __init__(self, run: Viewed, center: Evaluation) -> None:
        super().__init__(run)
        self._center, self._left = center, run.active

    @cached_property
    def _active(self) -> Centered:
        assert self._left is not None
        mesh, point = self._left.mesh, self._center._point
        return _Center(mesh.moved(point, self._run.subspaces.at(point), survivors(mesh.center, point)), self._center)

    @property
    def center(self) -> Evaluation:
        return self._center


@dataclass
class _Center:
    mesh: Mesh
    incumbent: Evaluation
