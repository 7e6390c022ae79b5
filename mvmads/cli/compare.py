"""Find out whether a problem's own moves pay, by running it with and without them."""

import argparse
import json
import sys
import traceback
from contextlib import nullcontext
from dataclasses import fields
from importlib import import_module
from typing import Any

from mvmads.checks.extras import require
from mvmads.checks.shell import quoted
from mvmads.cli.assignments import assignment
from mvmads.cli.output import stdout_to_stderr
from mvmads.cli.problems import load_problem
from mvmads.cli.starts import read_starts
from mvmads.errors import MvmadsError, printable
from mvmads.results.plain import plain_value
from mvmads.space.space import as_space
from mvmads.testing import Comparison, Variant, compare
from mvmads.workers.signals import Terminated

# The options that go to `compare` as they are: the type, the placeholder and the help of each.
_OPTIONS: dict[str, tuple[type, str, str]] = {
    "seeds": (int, "N", "how many seeds each variant runs on (default: 10)"),
    "seed": (int, "S", "the first seed (default: 0)"),
    "max_evals": (int, "N", "the budget of each run (default: the problem's)"),
    "target": (float, "VALUE", "stop each run at a feasible design that is this good"),
    "patience": (int, "N", "stop each run after this many evaluations with no gain"),
    "method": (str, "M", "the name of a method (default: the problem's, or auto)"),
    "workers": (int, "N", "make this many runs at a time"),
    "batch_size": (int, "N", "designs that each run proposes at a time (default: 1)"),
    "timeout": (float, "SECONDS", "kill an evaluation after this time"),
    "retries": (int, "N", "extra attempts after a failed evaluation"),
    "journal": (str, "FOLDER", "record each run here, and resume from it"),
    "known": (str, "FILE", "earlier evaluations for each run to start from"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("problem", metavar="PROBLEM", help="a name from `mvmads plugins`, or file.py[:name] (default name: problem)")
    add("--set", type=assignment, action="append", default=[], metavar="KEY=VALUE", help="an argument of the problem")
    for name, (kind, metavar, help) in _OPTIONS.items():
        add(f"--{name.replace('_', '-')}", type=kind, metavar=metavar, help=help)
    add("--move", action="append", metavar="NAME", help="judge only this move; may be given several times")
    add("--noisy", action="store_true", help="the same design gives different values: compare the final estimates")
    add("--retry-failed", action="store_true", help="let the failed designs of unfinished runs be evaluated again")
    add("--x0", metavar="FILE", help="start from a design in JSON, or from the x of an earlier `run --json`")
    add("--plugin", action="append", default=[], metavar="NAME", help="also use this installed plugin")
    add("-o", "--output", metavar="FILE.html", help="also write a page with the convergence bands")
    add("--json", action="store_true", help="print one JSON object; all other output goes to stderr")
    add("--progress", action=argparse.BooleanOptionalAction, help="show a progress bar (default: in a terminal)")


def execute(arguments: argparse.Namespace) -> int:
    if arguments.output is not None:  # before the runs take their time
        require("matplotlib", extra="plot", feature="--output")
        import_module("mvmads.testing.comparing.page").check_path(arguments.output)
    try:
        with stdout_to_stderr() if arguments.json else nullcontext():
            comparison = _compared(arguments)
    except MvmadsError:
        raise
    except (Exception, KeyboardInterrupt, Terminated) as error:
        if isinstance(error, Exception):
            print(printable("".join(traceback.format_exception(error)), keep="\n\t"), end="", file=sys.stderr)
        print(_how_to_resume(arguments.journal), file=sys.stderr)
        return 1 if isinstance(error, Exception) else 130
    try:
        print(json.dumps(_as_object(comparison), allow_nan=False) if arguments.json else comparison, flush=True)
    finally:  # a closed pipe must not cost the page
        if arguments.output is not None:
            path = comparison.report(arguments.output, title=f"The moves of {arguments.problem}")
            print(printable(f"Wrote {path}"), file=sys.stderr)
    return 0


def _compared(arguments: argparse.Namespace) -> Comparison:
    problem = load_problem(arguments.problem, dict(arguments.set))
    options: dict[str, Any] = {name: value for name in _OPTIONS if (value := getattr(arguments, name)) is not None}
    options |= {"plugins": arguments.plugin, "retry_failed": arguments.retry_failed}
    if arguments.noisy:
        options["noisy"] = True
    if arguments.x0 is not None:
        options["x0"] = read_starts(arguments.x0, as_space(problem.space))
    return compare(problem, moves=arguments.move, progress=arguments.progress, **options)


def _as_object(comparison: Comparison) -> dict[str, object]:
    def variant(each: Variant) -> dict[str, object]:
        public = {field.name: getattr(each, field.name) for field in fields(each) if not field.name.startswith("_")}
        return public | {"fun": [None if fun is None else plain_value(fun) for fun in each.fun]}

    return {
        "variants": list(map(variant, comparison.variants)),
        "goals": [goal._fields() for goal in comparison.goals],
        **{name: getattr(comparison, name) for name in ("seeds", "max_evals", "target", "notes")},
    }


def _how_to_resume(journal: str | None) -> str:
    if journal:
        return f"To resume, run the same command again. The evaluations are in {quoted(journal)}."
    return "To be able to resume a comparison, start it with --journal FOLDER."
