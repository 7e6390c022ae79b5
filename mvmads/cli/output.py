"""Printing a result, as text or as JSON."""

import ctypes
import json
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress

from mvmads.errors import MvmadsError, MvmadsWarning
from mvmads.hooks.display import description
from mvmads.results.evaluation import Evaluation
from mvmads.results.outcome import Constraints, items_of
from mvmads.results.plain import plain_constraints, plain_number
from mvmads.results.result import Result
from mvmads.space.labels import Names


def as_json(result: Result) -> str:
    """One object of strict JSON. With no feasible design, `x` and `fun` are null."""
    names, closest = Names(result.space), result.least_infeasible

    def fields(evaluation: Evaluation) -> dict[str, object]:
        return {
            "x": names.design(evaluation._point),
            "fun": plain_number(evaluation.fun),
            "constraints": plain_constraints(evaluation.constraints),
            "hard_constraints": plain_constraints(evaluation.hard_constraints),
        }

    best = fields(result.best) if result.best else {"x": None, "fun": None, "constraints": [], "hard_constraints": []}
    run = {name: getattr(result, name) for name in ("success", "nfev", "nit", "stop", "message", "seed")}
    return json.dumps({**best, **run, "least_infeasible": closest and fields(closest)}, allow_nan=False)


def as_text(result: Result) -> str:
    lines = [result.message, f"Evaluations: {result.nfev:,}. Iterations: {result.nit:,}. Seed: {result.seed}."]
    if shown := result.best or result.least_infeasible:
        title = "Best design" if result.success else "Closest design, which is not feasible"
        lines += ["", f"{title}: objective {shown.fun:.8g}", _described(result) or _listed(result, shown)]
        lines += _constraints("Constraints", shown.constraints)
        lines += _constraints("Hard constraints", shown.hard_constraints)
    return "\n".join(lines)


def print_error(error: MvmadsError) -> None:
    print(f"mvmads: error: {error}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)


@contextmanager
def stdout_to_stderr() -> Iterator[None]:
    """Divert all that is printed, also by compiled code and by child processes."""
    sys.stdout.flush()
    saved = os.dup(1)
    os.dup2(2, 1)
    try:
        with redirect_stdout(sys.stderr):
            yield
    finally:
        sys.stdout.flush()
        with suppress(OSError, TypeError):  # Windows has no C library under this name
            ctypes.CDLL(None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


def _described(result: Result) -> str:
    try:
        return description(result)
    except Exception as error:  # the result of a long run matters more than its wording
        warnings.warn(f"mvmads_describe failed: {error!r}", MvmadsWarning, stacklevel=1)
        return ""


def _listed(result: Result, evaluation: Evaluation) -> str:
    return _aligned(list(Names(result.space).flat(evaluation._point).items()))


def _constraints(title: str, constraints: Constraints) -> list[str]:
    rows = [(str(name), f"{value:.6g}" + "  violated" * (value > 0)) for name, value in items_of(constraints)]
    return [f"{title} (at most 0):", _aligned(rows)] if rows else []


def _aligned(rows: Sequence[tuple[str, object]]) -> str:
    width = max((len(name) for name, _ in rows), default=0)
    return "\n".join(f"  {name:<{width}}  {value}" for name, value in rows)
