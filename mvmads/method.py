"""The settings of the algorithm, and the named presets."""

from collections.abc import Sequence
from dataclasses import dataclass, fields, replace
from typing import Literal, get_args, get_type_hints

from mvmads.checks import expect, flag, number
from mvmads.errors import UsageError, UsageTypeError, not_one_of


@dataclass(frozen=True, kw_only=True)
class Method:
    """The parts that make up one variant of MV-MADS. The defaults are the method as published, ``"mvmads"``.

    Parameters
    ----------
    directions
        The name of a direction generator.
    mesh
        "anisotropic" has a mesh index for each variable and "isotropic" one for all. "none" does not round, and asks
        for sufficient decrease.
    barrier
        "extreme" never moves to an infeasible design once it has a feasible one. "progressive" also keeps an
        infeasible incumbent, and scales the constraints.
    searches
        The names of the searches, in order. Built in are "speculative", "latin_hypercube" and "random", from the
        papers, and "space_filling", "surrogate", "lattice", "quadratic", "bundle" and "evolution", which make up
        ``"auto"``.
    opportunistic
        Whether a poll ends at its first success.
    min_frame_size
        A descent has converged when every poll size is this share of its first value, or at its step.
    ordering
        Poll first in the direction of the "last_success", or where a "model" from one of the searches is lowest.
    extended_poll
        "complete" descends from every neighbor within the trigger, on every failed iteration. "selective" rations
        the evaluations of neighbors and their descents until the mesh is at its finest.
    restarts
        Whether to go on from other designs while ``max_evals`` or ``max_time`` remains.
    sensitivity
        Whether to measure how far each number of the best design may move, in place of searching for a better one.

    Examples
    --------
    >>> Method.named("ltmads-2n", mesh="anisotropic").searches
    ('speculative',)
    """

    directions: str = "householder-2n"
    mesh: Literal["anisotropic", "isotropic", "none"] = "anisotropic"
    barrier: Literal["extreme", "progressive"] = "extreme"
    searches: Sequence[str] = ()
    opportunistic: bool = True
    min_frame_size: float = 1e-9
    ordering: Literal["last_success", "model"] = "last_success"
    extended_poll: Literal["complete", "selective"] = "complete"
    restarts: bool = False
    sensitivity: bool = False

    def __post_init__(self) -> None:
        expect("Method: directions", self.directions, str, "the name of a direction generator")
        expect("Method: searches", self.searches, list[str] | tuple[str, ...], "a list of names")
        object.__setattr__(self, "searches", tuple(self.searches))
        for name in ("mesh", "barrier", "ordering", "extended_poll"):
            value, valid = getattr(self, name), get_args(get_type_hints(Method)[name])
            if value not in valid:
                raise UsageError(f"Method: {name} is {value!r}, which is {not_one_of(value, valid)}")
        for name in ("opportunistic", "restarts", "sensitivity"):
            object.__setattr__(self, name, flag(f"Method: {name}", getattr(self, name)))
        if not 1e-100 <= number("Method: min_frame_size", self.min_frame_size) <= 1:
            raise UsageError(f"Method: min_frame_size is a share, from 1e-100 to 1, not {self.min_frame_size}")

    @staticmethod
    def named(name: str, **changes: object) -> "Method":
        """The preset called `name`, with any parts replaced."""
        expect("method", name, str, "a name or a Method")
        if name not in NAMED:
            raise UsageError(f"method is {name!r}, which is {not_one_of(name, NAMED)}")
        parts = [part.name for part in fields(Method)]
        for part in changes.keys() - parts:
            raise UsageTypeError(f"Method: the part {part!r} is {not_one_of(part, parts)}")
        return replace(NAMED[name], **changes)  # type: ignore[arg-type]


PRESETS = {
    "auto": Method(
        directions="simplex-random",
        barrier="progressive",
        searches=["space_filling", "surrogate", "lattice", "quadratic", "bundle", "evolution"],
        extended_poll="selective",
        restarts=True,
    ),
    "mvmads": Method(),
    "mvmads-isotropic": Method(mesh="isotropic"),
    "gps-2n": Method(directions="coordinate-2n", mesh="isotropic"),
    "gps-n+1": Method(directions="coordinate-n+1", mesh="isotropic"),
    "ltmads-2n": Method(directions="ltmads-2n", mesh="isotropic", searches=["speculative"], min_frame_size=1e-12),
    "ltmads-n+1": Method(directions="ltmads-n+1", mesh="isotropic", searches=["speculative"], min_frame_size=1e-12),
    "orthomads": Method(directions="orthomads", mesh="isotropic"),
    "qrmads": Method(directions="qr-random", mesh="isotropic"),
    "eadmads-2n": Method(directions="qr-sobol", mesh="isotropic"),
    "eadmads-n+1": Method(directions="simplex-sobol", mesh="isotropic"),
    "eadgss-2n": Method(directions="qr-sobol", mesh="none"),
    "eadgss-n+1": Method(directions="simplex-sobol", mesh="none"),
}
NAMED = PRESETS | {"sensitivity": Method(sensitivity=True)}
