"""Finding out that a plugin does not fit the space, before the run has spent its budget on the way to a neighbor."""

from collections.abc import Iterable, Mapping
from itertools import islice
from traceback import walk_tb
from typing import Any

import numpy as np

from mvmads.engine.run import Run
from mvmads.errors import OutOfBoundsError, PluginError, SpaceError, not_one_of
from mvmads.hooks.arguments import ARGUMENT
from mvmads.hooks.discovery import BUILTIN
from mvmads.hooks.manager import Implementation
from mvmads.hooks.move import Move
from mvmads.space import Point, Repeat, Space, Variable
from mvmads.space.reading import default

_NEIGHBORS = 200
_OF_THE_MESH = ("frame_size", "mesh_size", "snap")
_SYMPTOMS = (KeyError, TypeError, AttributeError)  # of code that expects other variables


class Fit:
    """Asks each plugin for the neighbors of the start, and throws them away.

    A hook may count on the objective having run, so only a fault that names a variable ends the run at once. Any other
    must show itself again after the first evaluations.
    """

    def __init__(self, run: Run) -> None:
        self._run = run
        self._doubtful: list[Implementation] = []

    def check_before_evaluating(self) -> None:
        run = self._run
        for hook in run.plugins.implementations("mvmads_neighbors"):
            if hook.plugin == BUILTIN or hook.plugin.startswith(ARGUMENT):
                continue
            try:
                start = next(iter(run.settings.starts), None) or run.space._point({}, fill=default)
                if not (run.allows(start) and self._try(hook, start)):
                    self._doubtful.append(hook)
            except _Misfit as misfit:
                raise PluginError(str(misfit)) from None
            except Exception:
                self._doubtful.append(hook)

    def check_at(self, point: Point) -> None:
        for hook in self._doubtful:
            try:
                self._try(hook, point)
            except _Misfit as misfit:
                raise PluginError(str(misfit)) from None
            except Exception as error:
                if isinstance(error, _SYMPTOMS):
                    error.add_note("It was asked for the neighbors of the first design. Does it fit this space?")
                    raise

    def _try(self, hook: Implementation, point: Point) -> bool:
        """Read some neighbors of `point`, and tell whether the hook could give them so early."""
        space, state, evaluation = self._run.space, _EarlyState(self._run), self._run.cache.get(point)
        if hook.needs_evaluation and (evaluation is None or evaluation.error):
            return False
        try:
            answer = hook(x=_watched(point.design(), space), space=space, state=state, evaluation=evaluation)
            is_list = isinstance(answer, Iterable) and not isinstance(answer, Mapping | str)
            neighbors = list(islice(answer if is_list else (), _NEIGHBORS))
        except _TooEarly:
            return False
        except KeyError as error:
            if (present := _beside(error, space)) is None:
                raise
            if (name := error.args[0]) in _conditional(space):  # the run may never ask where it is inactive
                return True
            reads = f"its mvmads_neighbors reads {name!r}, which is {not_one_of(name, present)}"
            raise _Misfit(f"the plugin {hook.plugin!r} does not fit this space: {reads}") from None
        finally:
            state.is_early = False
        for count, neighbor in enumerate(neighbors):
            try:
                space._point(_design_of(neighbor), name=f"neighbors[{count}]", fill=default)
            except OutOfBoundsError:
                pass
            except SpaceError as error:
                raise _Misfit(f"the plugin {hook.plugin!r} gave a malformed neighbor: {error}") from None
            self._run.neighborhood.count(hook.plugin, point, neighbor)
        return True


class _Misfit(Exception):
    """The hook names a variable or a label that the space does not have."""


class _TooEarly(BaseException):
    """The hook reads a part of the state that does not exist yet. It must not catch this."""


class _Absent(KeyError):
    """The hook reads a name that the design does not have."""

    present: list[str]


class _Watched(dict[str, Any]):
    def __missing__(self, name: str) -> Any:
        absent = _Absent(name)
        absent.present = list(self)
        raise absent


class _EarlyState:
    """The `State` as far as it exists, with a generator of its own so that the run's draws stay the same."""

    def __init__(self, run: Run) -> None:
        self._run, self.is_early = run, True

    def __getattr__(self, name: str) -> Any:
        best = self._run.cache.best
        if self.is_early and name == "rng":
            return np.random.default_rng(0)
        if self.is_early and name == "center" and best:
            return best
        has_answer = name in ("space", "method", "batch_size") or (best and name not in _OF_THE_MESH)
        if self.is_early and not has_answer:
            raise _TooEarly
        return getattr(self._run.state, name)


def _design_of(neighbor: Any) -> Any:
    return neighbor.design if isinstance(neighbor, Move) else neighbor


def _watched(design: Mapping[str, Any], space: Mapping[str, Variable]) -> Any:
    """`design` with dicts that tell a missing variable from any other `KeyError`."""

    def watched(value: Any, variable: Any) -> Any:
        if isinstance(variable, Repeat):
            return [watched(item, variable.item) for item in value]
        return _watched(value, variable) if isinstance(variable, Mapping) else value

    return _Watched({name: watched(value, space[name]) for name, value in design.items()})


def _beside(error: KeyError, space: Space) -> list[str] | None:
    """The names beside the missing one, if it was sought in the design or in the space."""
    if isinstance(error, _Absent):
        return error.present
    *_, (frame, _) = walk_tb(error.__traceback__)
    return list(space) if frame.f_code is Space.__getitem__.__code__ else None


def _conditional(variables: Any) -> set[str]:
    if isinstance(variables, Repeat):
        return _conditional(variables.item)
    if not isinstance(variables, Mapping):
        return set()
    return {name for name, each in variables.items() if each.when}.union(*map(_conditional, variables.values()))
