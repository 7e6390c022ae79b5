"""The command line.

Each command is a module with ``add_arguments(parser)`` and ``execute(arguments) -> int``. The first line of its
docstring is its help. An `MvmadsError` that it raises is printed without a traceback, and gives exit status 2.
"""

import argparse
import errno
import io
import os
import re
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Any

from mvmads.cli.output import print_error
from mvmads.errors import MvmadsError, MvmadsWarning, printable
from mvmads.journal.entries import release

COMMANDS = {
    "run": "mvmads.cli.run",
    "status": "mvmads.cli.status",
    "report": "mvmads.cli.report",
    "compare": "mvmads.cli.compare",
    "plugins": "mvmads.cli.plugins",
    "new-plugin": "mvmads.cli.new_plugin",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a command, and return its exit status."""
    arguments = _parser().parse_args(argv)
    if isinstance(sys.stdout, io.TextIOWrapper):  # a label that the terminal cannot show must not cost the result
        sys.stdout.reconfigure(errors="backslashreplace")
    try:
        with warnings.catch_warnings():
            _show_warnings_plainly()
            status = int(arguments.execute(arguments))
        sys.stdout.flush()
        return status
    except MvmadsError as error:
        print_error(error)
        return 2
    except OSError as error:
        if not _is_closed_pipe(error):
            raise
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())  # or Python would complain again at exit
        return 141
    except KeyboardInterrupt:
        print("mvmads: interrupted", file=sys.stderr)
        return 130


def _is_closed_pipe(error: OSError) -> bool:
    """As after `| head`. Windows reports it as an invalid argument, with no file name and no code of its own."""
    is_bare = sys.platform == "win32" and error.filename is None and getattr(error, "winerror", None) is None
    return isinstance(error, BrokenPipeError) or (is_bare and error.errno == errno.EINVAL)


class _Parser(argparse.ArgumentParser):
    def __init__(self, **options: Any) -> None:
        super().__init__(allow_abbrev=False, **options)  # an option added later would break a script's abbreviation
        self._negative_number_matcher = re.compile(r"-\.?\d")  # argparse takes -1e-3 for an option


def _parser() -> argparse.ArgumentParser:
    parser = _Parser(prog="mvmads", description="Optimize designs with mixed variables.")
    parser.add_argument("--version", action="version", version=f"mvmads {release()}")
    commands = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for name, module in COMMANDS.items():
        command = import_module(module)
        summary = (command.__doc__ or "").partition("\n")[0]
        subparser = commands.add_parser(name, help=summary, description=summary)
        subparser.set_defaults(execute=command.execute)
        command.add_arguments(subparser)
    return parser


def _show_warnings_plainly() -> None:
    show_others = warnings.showwarning

    def show(message: Warning | str, category: type[Warning], *where: object) -> None:
        if issubclass(category, MvmadsWarning):
            print(printable(f"mvmads: warning: {message}", keep="\n\t"), file=sys.stderr)
        else:
            show_others(message, category, *where)  # type: ignore[arg-type]

    warnings.showwarning = show  # type: ignore[assignment]
