"""Printing a result, as text or as JSON."""

import ctypes
import os
import shutil
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress
from dataclasses import asdict

from mvmads.cli.front_table import front_table
from mvmads.errors import MvmadsError, MvmadsWarning, printable
from mvmads.hooks.display import description
from mvmads.results.evaluation import Evaluation
from mvmads.results.goal import each_value
from mvmads.results.outcome import Constraints, items_of
from mvmads.results.plain import plain_constraints, plain_value
from mvmads.results.result import Result
from mvmads.space.labels import Names

_KINDS = ("constraints", "hard_constraints", "equalities")


def as_object(result: Result) -> dict[str, object]:
    """The result for strict JSON. With no feasible design, `x` and `fun` are null."""
    names, closest = Names(result.space), result.least_infeasible

    def fields(evaluation: Evaluation) -> dict[str, object]:
        kinds = {kind: plain_constraints(getattr(evaluation, kind)) for kind in _KINDS}
        return {"x": names.design(evaluation._point), "fun": plain_value(evaluation.fun), **kinds}

    return {
        **(fields(result.best) if result.best else {"x": None, "fun": None} | {kind: [] for kind in _KINDS}),
        **{name: getattr(result, name) for name in ("success", "nfev", "nit", "stop", "message", "seed")},
        "standard_error": None if result.standard_error is None else plain_value(result.standard_error),
        "least_infeasible": closest and fields(closest),
        "goals": list(map(asdict, result.goals)),
        "front": list(map(fields, result.front)),
    }


def as_text(result: Result, *, message: str | None = None, notes: Sequence[str] = ()) -> str:
    counts = f"Evaluations: {result.nfev:,}. Iterations: {result.nit:,}. Seed: {result.seed}."
    lines = [printable(message or result.message, keep="\n\t"), counts, *notes]
    has_front = result.success and len(result.goals) > 1
    if has_front:
        lines += ["", *front_table(result, shutil.get_terminal_size().columns)]
    if shown := result.best or result.least_infeasible:
        title = "Most balanced design" if has_front else "Best design"
        title = title if result.success else "Closest design, which is not feasible"
        pairs = zip(result.goals, each_value(shown.fun), strict=True)
        values = ", ".join(f"{goal.name} {goal._shown(value, 8)}" for goal, value in pairs)
        values += f", with a standard error of {result.standard_error:.2g}" if result.standard_error else ""
        lines += ["", printable(f"{title}: {values}"), _described(result) or _listed(result, shown)]
        lines += _constraints("Constraints (at most 0)", shown.constraints, lambda value: value > 0)
        lines += _constraints("Hard constraints (at most 0)", shown.hard_constraints, lambda value: value > 0)
        limit = shown._tolerance
        lines += _constraints(f"Equalities (within {limit:g} of 0)", shown.equalities, lambda value: abs(value) > limit)
    return "\n".join(lines)


def print_error(error: MvmadsError) -> None:
    lines = [f"mvmads: error: {error}", *getattr(error, "__notes__", ())]
    print(printable("\n".join(lines), keep="\n\t"), file=sys.stderr)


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
        with suppress(OSError):
            ctypes.CDLL("ucrtbase" if sys.platform == "win32" else None).fflush(None)
        os.dup2(saved, 1)
        os.close(saved)


def _described(result: Result) -> str:
    try:
        return printable(description(result), keep="\n\t")
    except Exception as error:  # the result of a long run matters more than its wording
        warnings.warn(f"mvmads_describe failed: {error!r}", MvmadsWarning, stacklevel=1)
        return ""


def _listed(result: Result, evaluation: Evaluation) -> str:
    return _aligned(list(Names(result.space).flat(evaluation._point).items()))


def _constraints(title: str, constraints: Constraints, is_violated: Callable[[float], bool]) -> list[str]:
    rows = [(str(name), f"{value:.6g}" + "  violated" * is_violated(value)) for name, value in items_of(constraints)]
    return [f"{title}:", _aligned(rows)] if rows else []


def _aligned(rows: Sequence[tuple[str, object]]) -> str:
    rows = [(printable(name), value) for name, value in rows]
    width = max((len(name) for name, _ in rows), default=0)
    return "\n".join(f"  {name:<{width}}  {value}" for name, value in rows)
