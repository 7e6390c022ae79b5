"""Write an HTML page about the run in a journal, which may still be going."""

import argparse
import os
import warnings
from dataclasses import replace
from typing import Any

from mvmads.arguments import plugins_from
from mvmads.checks.files import path_from
from mvmads.cli.problems import installed_name, problem_from_key
from mvmads.errors import MvmadsError, MvmadsWarning, UsageError
from mvmads.journal.description import Fitter, described
from mvmads.results.result import Result
from mvmads.space.labels import Names, plain_key
from mvmads.space.space import as_space
from mvmads.study.snapshot import read_journal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("journal", metavar="JOURNAL", help="the file that was given as --journal")
    parser.add_argument("-o", "--output", metavar="FILE.html", help="default: the journal's name, as .html")
    parser.add_argument("--plugin", action="append", default=[], metavar="NAME", help="let this plugin draw the design")
    parser.add_argument("--title", help="the heading of the page (default: the journal's name)")


def execute(arguments: argparse.Namespace) -> int:
    from mvmads.report.page import write_report  # the other commands work without matplotlib

    journal = path_from("JOURNAL", arguments.journal)
    result = read_journal(journal)
    output = journal.with_suffix(".html") if arguments.output is None else path_from("-o", arguments.output)
    if os.path.exists(output) and output.samefile(journal):  # noqa: PTH110 (it takes a name of any length)
        raise UsageError(f"the report would overwrite the journal {journal}; give another name with -o")
    pictured = replace(result, _plugins=plugins_from(arguments.plugin).objects)
    try:
        pictured = pictured if arguments.plugin else _with_plugins(result, result._inputs.get("key"))
    except MvmadsError as error:
        warnings.warn(f"the report has no picture of the design: {error}", MvmadsWarning, stacklevel=1)
    print(write_report(result, output, arguments.title or journal.name, pictured))
    return 0


def _with_plugins(result: Result, key: Any) -> Result:
    """The best design and the front, with the plugins and real labels of the installed problem that `key` names."""
    shown, name = result.best or result.least_infeasible, installed_name(key)
    if shown is None or name is None:
        return result
    if (problem := problem_from_key(key)) is None:
        raise UsageError(f"no installed plugin can build the problem {name!r} with the journal's settings")
    space = as_space(problem.space)
    fit, carried = Fitter(space, described(Names(space))), []
    is_same = plain_key(problem.key) == key.get("key")
    for each in (shown, *result.front):
        if (point := fit(each._point, result.space)) is None or not is_same:
            raise UsageError(f"the problem {name!r} has changed since the run")
        carried.append(replace(each, _point=point))
    shown, *front = carried
    best, closest = (shown, None) if result.success else (None, shown)
    plugins = plugins_from(problem.plugins).objects
    return replace(result, space=space, history=[], best=best, front=front, least_infeasible=closest, _plugins=plugins)
