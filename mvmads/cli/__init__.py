"""The command line.

Each command is a module with ``add_arguments(parser)`` and ``execute(arguments) -> int``. The first line of its
docstring is its help. An `MvmadsError` that it raises is printed without a traceback, and gives exit status 2.
"""

import argparse
import io
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module

from mvmads.errors import MvmadsError, MvmadsWarning
from mvmads.evaluation.entries import release

COMMANDS = {
    "run": "mvmads.cli.run",
    "report": "mvmads.cli.report",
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
            return int(arguments.execute(arguments))
    except MvmadsError as error:
        print(f"mvmads: error: {error}", *getattr(error, "__notes__", ()), sep="\n", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("mvmads: interrupted", file=sys.stderr)
        return 130


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(prog="mvmads", description="Optimize designs with mixed variables.")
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
            print(f"mvmads: warning: {message}", file=sys.stderr)
        else:
            show_others(message, category, *where)  # type: ignore[arg-type]

    warnings.showwarning = show  # type: ignore[assignment]
