"""Bring the tables of ``docs/benchmarks.md`` and of the plugins' pages up to date, in place.

Each table is marked with a digest of the code that it measured. Runs are kept under that digest, so the command
resumes, and never mixes two versions of mvmads.
"""

from __future__ import annotations

import argparse
import os
import re
import sys
from collections.abc import Mapping, Sequence

from benchmarks.catalog import MAIN, PAGES, TABLES, Runs
from benchmarks.trace import source_digest

_BLOCK = re.compile(r"<!-- table (?P<name>\S+) (?P<tag>\S+) -->\n(?P<body>.*?)<!-- end -->", re.DOTALL)
_MISSING = "missing"
_STALE = "*Measured on an earlier version of mvmads.*\n\n"


def states(text: str, tag: str) -> dict[str, str]:
    """Tell for each table of a page whether it is current, stale or missing."""
    known = {tag: "current", _MISSING: _MISSING}
    return {block["name"]: known.get(block["tag"], "stale") for block in _BLOCK.finditer(text)}


def rewritten(text: str, tag: str, tables: Mapping[str, str]) -> str:
    """Put new tables into a page, and a note above each of the others that is stale."""

    def rewrite(block: re.Match[str]) -> str:
        name, own, body = block["name"], block["tag"], block["body"].strip().removeprefix(_STALE)
        if name in tables:
            own, body = tag, tables[name]
        return f"<!-- table {name} {own} -->\n\n{_STALE * (own not in (tag, _MISSING))}{body}\n\n<!-- end -->"

    return _BLOCK.sub(rewrite, text)


def manual() -> str:
    """Return the text of all the pages that have such tables."""
    return "".join(path.read_text("utf-8") for path in PAGES)


def main(argv: Sequence[str] | None = None) -> int:
    """Make the tables that are asked for, and return 1 if any of them could not be made."""
    parser = argparse.ArgumentParser(prog="python -m benchmarks page", description=__doc__)
    parser.add_argument("tables", nargs="*", help=f"default: all that are not current, of {', '.join(TABLES)}")
    parser.add_argument("--main", action="store_true", help=f"only those that are not current of {', '.join(MAIN)}")
    parser.add_argument("--status", action="store_true", help="only say which are current, stale or missing")
    parser.add_argument("--seeds", type=int, help="how many seeds, in place of each table's usual number")
    parser.add_argument("--tag", help="the digest to count as current, after a change that alters no run")
    options = parser.parse_args(argv)
    if unknown := [name for name in options.tables if name not in TABLES]:
        parser.error(f"There is no table {unknown[0]!r}. The tables are {', '.join(TABLES)}.")
    if options.seeds is not None and options.seeds < 1:
        parser.error("--seeds must be at least 1.")
    tag, failed = options.tag or source_digest(), False
    due = [name for name in (MAIN if options.main else TABLES) if states(manual(), tag).get(name) != "current"]
    for name in () if options.status else options.tables or due:
        (make, seeds), started = TABLES[name], sum(os.times()[:4])
        try:
            runs = Runs(tag, options.seeds or seeds)
            made = {name: f"{make(runs)}\n\n{runs.note()}".strip()}
        except (Exception, SystemExit) as error:  # The other tables are still worth making.
            print(f"{name} could not be made: {error!r}", file=sys.stderr)
            made, failed = {}, True
        for path in PAGES:
            path.write_text(rewritten(path.read_text("utf-8"), tag, made), "utf-8")
        print(f"{name}: {sum(os.times()[:4]) - started:.0f} s of CPU time", file=sys.stderr)
    print(f"The code's digest is {tag}.")
    for name, state in states(manual(), tag).items():
        print(f"{name:16}{state}")
    return int(failed)
