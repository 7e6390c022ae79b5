"""Write an HTML page about the run in a journal, which may still be going."""

import argparse
import os

from mvmads.checks.files import path_from
from mvmads.cli.pictures import Pictures
from mvmads.errors import UsageError
from mvmads.study.snapshot import read_journal


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("journal", metavar="JOURNAL", help="the file that was given as --journal")
    parser.add_argument("-o", "--output", metavar="FILE.html", help="default: the journal's name, as .html")
    parser.add_argument("--plugin", action="append", default=[], metavar="NAME", help="let this plugin draw the design")
    parser.add_argument("--title", help="the heading of the page (default: the journal's name)")
    parser.add_argument("--watch", action="store_true", help="write it again until the run ends; an open page follows")


def execute(arguments: argparse.Namespace) -> int:
    from mvmads.cli.watch import watch  # the other commands work without matplotlib
    from mvmads.report.page import write_report

    journal = path_from("JOURNAL", arguments.journal)
    if not journal.name:
        raise UsageError(f"the journal {journal} is not a regular file")
    output = journal.with_suffix(".html") if arguments.output is None else path_from("-o", arguments.output)
    is_same = all(map(os.path.exists, (output, journal))) and output.samefile(journal)
    if is_same or os.path.realpath(output) == os.path.realpath(journal):
        raise UsageError(f"the report would overwrite the journal {journal}; give another name with -o")
    title, pictures = arguments.title or journal.name, Pictures(arguments.plugin)
    if arguments.watch:
        watch(journal, output, title, pictures)
    else:
        result = read_journal(journal)
        print(write_report(result, output, title, pictures(result)))
    return 0
