"""The check of an extended poll trigger."""

from collections.abc import Iterable
from typing import Any

from mvmads.arguments import listed
from mvmads.checks import is_number
from mvmads.engine.run import Run
from mvmads.hooks.discovery import BUILTIN
from mvmads.space import Real, Space, SpaceLike
from mvmads.space.reading import default
from mvmads.space.space import as_space
from mvmads.testing.bench import center_on, implements, is_plugin, new_run
from mvmads.testing.faults import REPEATABLE, Context, require

HOOK = "mvmads_extended_poll_trigger"

_VALUES = (1.0, 0.0, -1.0, 1e-12, -1e-12, 1e12, -1e12)


def check_trigger(trigger: Any, space: SpaceLike | None = None, *, values: Iterable[float] = _VALUES) -> None:
    """Check that a trigger is a number that is 0 or more, and repeatable, whatever the best value is.

    Parameters
    ----------
    trigger
        A share or a function as for ``trigger=``, or a plugin as for ``plugins=``.
    space
        For a plugin that reads designs from `state` or in `mvmads_evaluated`. By default it has one real, ``x``.
    values
        The best values to try. By default they are of either sign, tiny, huge and 0.

    Raises
    ------
    AssertionError
        With the fault, and the value that shows it.
    """
    __tracebackhide__ = True
    space = Space({"x": Real(0, 1)}) if space is None else as_space(space)
    plugins = listed(trigger) if is_plugin(trigger) and not is_number(trigger) else []
    for best in values:
        runs = [new_run(space, plugins, trigger=None if plugins else trigger) for _ in range(2)]
        require(implements(runs[0].plugins, HOOK), f"{trigger!r} does not implement {HOOK}")
        with Context("At", best=best):
            first, second = (_trigger(run, best) for run in runs)
            require(first == second, f"two runs with the same seed got the triggers {first} and {second}. {REPEATABLE}")


def _trigger(run: Run, best: float) -> float:
    subspaces = run.plugins.implementations("mvmads_subspace")
    subspaces[:] = [each for each in subspaces if each.plugin == BUILTIN]  # the others expect their own designs
    center_on(run, run.space._point({}, fill=default), lambda x: best)
    return run.trigger(best)
