"""Printing a result, as text or as JSON."""

import ctypes
import os
import shutil
import sys
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, redirect_stdout, suppress

from mvmads.cli.front_table import front_table
from mvmads.errors import MvmadsError, MvmadsWarning, printable
from mvmads.hooks.display import description
from mvmads.journal.entries import limit_fields
from mvmads.results.evaluation import Evaluation
from mvmads.results.findings import Findings
from mvmads.results.goal import each_value
from mvmads.results.limit import needed
from mvmads.results.outcome import Constraints, items_of
from mvmads.results.plain import plain_constraints, plain_number, plain_value
from mvmads.results.reading import Reading, readings
from mvmads.results.result import Result
from mvmads.space.labels import Names

_KINDS = ("constraints", "hard_constraints", "equalities")
_MOST_MEASUREMENTS = 12


def as_object(result: Result) -> dict[str, object]:
    """The result for strict JSON. With no feasible design, `x` and `fun` are null."""
    names, closest = Names(result.space), result.least_infeasible

    def fields(evaluation: Evaluation) -> dict[str, object]:
        kinds = {kind: plain_constraints(getattr(evaluation, kind)) for kind in _KINDS}
        return {
            "x": names.design(evaluation._point),
            "fun": plain_value(evaluation.fun),
            **kinds,
            "measurements": plain_constraints(dict(evaluation.measurements)),
            "limits": list(map(_limit_object, readings(evaluation))),
            "standard_error": None if evaluation.standard_error is None else plain_value(evaluation.standard_error),
        }

    nothing: dict[str, object] = {"x": None, "fun": None, **{kind: [] for kind in _KINDS}, "measurements": {}}
    nothing["limits"] = [limit_fields(limit) | dict.fromkeys(["value", "holds", "text"]) for limit in result.limits]
    return {
        **(fields(result.best) if result.best else nothing),
        **{name: getattr(result, name) for name in ("success", "nfev", "nit", "stop", "message", "seed")},
        "standard_error": None if result.standard_error is None else plain_value(result.standard_error),
        "least_infeasible": closest and fields(closest),
        "goals": [goal._fields() for goal in result.goals],
        "front": list(map(fields, result.front)),
        **(_robustness_object(result._findings) if result._findings else {}),
    }


def _robustness_object(findings: Findings) -> dict[str, object]:
    return {
        **{name: getattr(findings, name) for name in ("pass_rate", "pass_rate_error", "units")},
        "deciding_scenarios": [each._asdict() | {"value": plain_number(each.value)} for each in findings.deciders],
        "yield_losses": [
            each._asdict() | {"sigmas": plain_number(each.sigmas), "blame": dict(each.blame)}
            for each in findings.losses
        ],
    }


def _limit_object(reading: Reading) -> dict[str, object]:
    found = {"name": reading.name, "value": plain_number(reading.value), "holds": reading.holds, "text": str(reading)}
    return limit_fields(reading.limit) | found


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
        if result.standard_error:
            errors = [f"{error:.2g}" for error in each_value(result.standard_error)]
            values += f", with {'standard errors' if errors[1:] else 'a standard error'} of {' and '.join(errors)}"
        lines += ["", printable(f"{title}: {values}"), _described(result) or _listed(result, shown)]
        lines += _measurements(result, shown)
        soft, hard = (_own(shown, is_hard) for is_hard in (False, True))
        lines += _constraints("Constraints (at most 0)", soft, lambda value: value > 0)
        lines += _constraints("Hard constraints (at most 0)", hard, lambda value: value > 0)
        limit = shown._tolerance
        lines += _constraints(f"Equalities (within {limit:g} of 0)", shown.equalities, lambda value: abs(value) > limit)
        lines += map(printable, result._findings.lines() if result._findings else ())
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


def _measurements(result: Result, evaluation: Evaluation) -> list[str]:
    found, values = readings(evaluation), evaluation.measurements
    lines = ["Limits:"] * bool(found)
    lines += [printable(f"  {each}") + " (hard)" * each.limit.hard + "  violated" * (not each.holds) for each in found]
    shown = {*needed(result.goals, (), values), *(each.name for each in found)}
    if others := [(name, f"{value:.6g}") for name, value in values.items() if name not in shown]:
        lines += ["Also measured:", _aligned(others[:_MOST_MEASUREMENTS])]
        lines += [f"  and {more:,} more, which --json has"] if (more := len(others[_MOST_MEASUREMENTS:])) else []
    return lines


def _own(evaluation: Evaluation, is_hard: bool) -> Constraints:
    """The constraints that do not stand for a limit."""
    constraints = evaluation.hard_constraints if is_hard else evaluation.constraints
    keys = {key for each in readings(evaluation) if each.limit.hard == is_hard for key in each.keys}
    return {str(name): value for name, value in items_of(constraints) if name not in keys}


def _constraints(title: str, constraints: Constraints, is_violated: Callable[[float], bool]) -> list[str]:
    rows = [(str(name), f"{value:.6g}" + "  violated" * is_violated(value)) for name, value in items_of(constraints)]
    return [f"{title}:", _aligned(rows)] if rows else []


def _aligned(rows: Sequence[tuple[str, object]]) -> str:
    rows = [(printable(name), value) for name, value in rows]
    width = max((len(name) for name, _ in rows), default=0)
    return "\n".join(f"  {name:<{width}}  {value}" for name, value in rows)
