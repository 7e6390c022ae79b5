"""Optimize a problem that a plugin offers or a Python file defines."""

import argparse
import json
import os
import sys
import traceback
from collections.abc import Iterator
from concurrent.futures import Executor
from contextlib import ExitStack, contextmanager, nullcontext
from typing import Any

from mvmads.checks import number
from mvmads.checks.extras import require
from mvmads.checks.files import path_from
from mvmads.checks.shell import quoted
from mvmads.cli.assignments import assignment
from mvmads.cli.limits import changed, limit_change
from mvmads.cli.output import as_object, as_text, print_error, stdout_to_stderr
from mvmads.cli.problems import load_problem
from mvmads.cli.starts import read_starts
from mvmads.errors import MvmadsError, UsageError, printable
from mvmads.results.limit import limits_from
from mvmads.results.result import Result, Stop
from mvmads.space.space import as_space
from mvmads.tables.history_csv import CSV

# The options that go to `minimize` as they are: the type, the placeholder and the help of each.
_OPTIONS: dict[str, tuple[type, str, str]] = {
    "max_evals": (int, "N", "stop after this many evaluations"),
    "max_time": (float, "SECONDS", "start no evaluation after this time; lifts the problem's own budget"),
    "target": (float, "VALUE", "stop at a feasible design that is this good"),
    "patience": (int, "N", "stop after this many evaluations with no gain"),
    "seed": (int, "S", "repeat a run; by default the journal's seed, or a new one"),
    "method": (str, "M", "the name of a method (default: auto)"),
    "workers": (int, "N", "evaluate in this many processes"),
    "batch_size": (int, "N", "designs to propose at a time (default: the number of workers)"),
    "timeout": (float, "SECONDS", "kill an evaluation after this time"),
    "retries": (int, "N", "extra attempts after a failed evaluation"),
    "journal": (str, "FILE", "record each evaluation here, and resume from it"),
    "known": (str, "FILE", "earlier evaluations to start from: a CSV file, or another run's journal"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("problem", metavar="PROBLEM", help="a name from `mvmads plugins`, or file.py[:name] (default name: problem)")
    add("--set", type=assignment, action="append", default=[], metavar="KEY=VALUE", help="an argument of the problem")
    for name, (kind, metavar, help) in _OPTIONS.items():
        add(f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=help)
    change = "change a limit: NAME=VALUE for its one bound, NAME=LOW:HIGH with either side empty, or NAME=none"
    add("--limit", type=limit_change, action="append", default=[], metavar="NAME=VALUE", help=change)
    add("--related", action="append", metavar="FILE", help="a journal or CSV file of a similar problem, as a guide")
    add("--noisy", action="store_true", help="the same design gives different values: seek the best mean")
    add("--asynchronous", action=argparse.BooleanOptionalAction, help="give each free worker a design at once")
    add("--retry-failed", action="store_true", help="let the journal's failed designs be evaluated again")
    add("--x0", metavar="FILE", help="start from a design in JSON, or from the x of an earlier --json")
    add("--scheduler", metavar="ADDRESS", help="evaluate on the Dask cluster that has this scheduler")
    add("--plugin", action="append", default=[], metavar="NAME", help="also use this installed plugin")
    add("--builtin-moves", action="store_true", help="use the built-in moves in place of the problem's own")
    add("--without-move", action="append", default=[], metavar="NAME", help="leave out this move of the problem")
    add("--no-cheap-model", action="store_true", help="run without the problem's cheap model")
    add("--csv", metavar="FILE.csv", help="write every evaluation to this file at the end")
    add("--json", action="store_true", help="print one JSON object; all other output goes to stderr")
    add("--progress", action=argparse.BooleanOptionalAction, help="show a progress bar (default: in a terminal)")


def execute(arguments: argparse.Namespace) -> int:
    _check(arguments)
    with stdout_to_stderr() if arguments.json else nullcontext():
        result = _run(arguments)
        printed = json.dumps(as_object(result), allow_nan=False) if arguments.json else as_text(result)
    try:
        print(printed, flush=True)
        if result.stop in (Stop.INTERRUPTED, Stop.ERROR, Stop.FAILING):
            print(_how_to_resume(arguments, result.stop), file=sys.stderr)
    finally:  # a closed pipe must not cost the table
        if arguments.csv:
            result.to_csv(arguments.csv)
    return 130 if result.stop is Stop.INTERRUPTED else 0 if result.success and result.stop is not Stop.ERROR else 1


def _check(arguments: argparse.Namespace) -> None:
    if arguments.scheduler and arguments.workers is not None:
        raise UsageError("give --workers or --scheduler, not both; --batch-size sets how many designs a cluster gets")
    if arguments.max_time is not None:
        number("--max-time", arguments.max_time, minimum=0)
    if arguments.csv is not None:
        csv = path_from("--csv", arguments.csv)
        inputs = [path_from(f"--{name}", path) for name in ("journal", "known") if (path := getattr(arguments, name))]
        inputs += [path_from("--related", path) for path in arguments.related or ()]
        if os.path.realpath(csv) in map(os.path.realpath, inputs):
            raise UsageError(f"--csv would overwrite {csv}, which holds earlier evaluations; give another name")
        CSV.target(csv)


def _run(arguments: argparse.Namespace) -> Result:
    """The result, also of a run that was cut short."""
    problem = load_problem(arguments.problem, dict(arguments.set), remote=bool(arguments.scheduler))
    problem = problem.without_moves(*arguments.without_move) if arguments.without_move else problem
    problem = problem.with_builtin_moves() if arguments.builtin_moves else problem
    options: dict[str, Any] = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    options["retry_failed"] = arguments.retry_failed
    options |= {"related": arguments.related, "limits": changed(limits_from(problem.limits), arguments.limit)}
    if arguments.noisy:
        options["noisy"] = True
    options["asynchronous"] = arguments.asynchronous
    if arguments.max_time is not None:
        options.setdefault("max_evals", None)
    if arguments.no_cheap_model:
        options["cheap_model"] = None
    if arguments.x0 is not None:
        options["x0"] = read_starts(arguments.x0, as_space(problem.space))
    with ExitStack() as stack:
        if arguments.scheduler:
            options["workers"] = stack.enter_context(_cluster(arguments.scheduler))
        try:
            return problem.minimize(plugins=arguments.plugin or None, progress=arguments.progress, **options)
        except BaseException as error:
            result: Result | None = getattr(error, "mvmads_result", None)
            if result is None or (isinstance(error, MvmadsError) and not result.nfev):
                raise
            if isinstance(error, MvmadsError):
                print_error(error)
            elif result.stop is not Stop.INTERRUPTED:
                print(printable("".join(traceback.format_exception(error)), keep="\n\t"), end="", file=sys.stderr)
            return result


@contextmanager
def _cluster(address: str) -> Iterator[Executor]:
    distributed = require("distributed", extra="dask", feature="--scheduler")
    try:
        client = distributed.Client(address, set_as_default=False)
    except (OSError, ValueError) as error:
        raise UsageError(f"cannot reach a Dask scheduler at {address}: {error}") from error
    with client:
        if not client.nthreads():  # the designs go out at once, since a cluster may grow only for waiting tasks
            print("mvmads: waiting for the cluster's first worker", file=sys.stderr)
        yield client.get_executor()


def _how_to_resume(arguments: argparse.Namespace, stop: Stop) -> str:
    if arguments.journal and stop is Stop.FAILING:
        return "Once the cause is removed, run the same command with --retry-failed."
    if arguments.journal:
        return f"To resume, run the same command again. The evaluations are in {quoted(arguments.journal)}."
    return "To be able to resume a run, start it with --journal FILE."
