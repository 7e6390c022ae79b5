"""The report: one HTML file that needs no other, and runs no script."""

import os
from importlib.resources import files
from pathlib import Path

from matplotlib import style

from mvmads.checks import expect
from mvmads.errors import UsageError
from mvmads.report import sections
from mvmads.report.markup import Html, element
from mvmads.result import Result

_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "mvmads",  # so that the same result gives the same bytes
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
}


def write_report(result: Result, path: str | os.PathLike[str], title: str, pictured: Result | None = None) -> Path:
    """Write the page. Plugins draw and describe the best design of `pictured`, which by default is `result`."""
    expect("path", path, str | os.PathLike[str], "the name of a file")
    expect("title", title, str, "a string")
    target = Path(path).expanduser()
    try:
        _check(target)
        target.write_bytes(_page(result, title, pictured or result).encode("utf-8", "backslashreplace"))
    except OSError as error:
        raise UsageError(f"the report cannot be written to {target}: {error.strerror}") from error
    return target


def _check(target: Path) -> None:
    """A slip of the hand must not replace a journal or a table with the report."""
    if target.is_file():
        with target.open("rb") as file:
            start = file.read(200).strip()
        is_page = start.lower().startswith((b"<!doctype html", b"<html")) or target.suffix.lower() in (".html", ".htm")
        if start and not is_page:
            raise UsageError(f"{target} exists and is not an HTML page; give the report another name")


def _page(result: Result, title: str, pictured: Result) -> str:
    with style.context(["default", _STYLE]):
        body = element("body", sections.header(result, title), element("main", *sections.body(result, pictured)))
    head = element(
        "head",
        Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'),
        Html(f'<meta http-equiv="Content-Security-Policy" content="{_POLICY}">'),
        element("title", title),
        element("style", Html(files(__package__).joinpath("page.css").read_text(encoding="utf-8"))),
    )
    return f"<!DOCTYPE html>\n{element('html', head, body, lang='en')}\n"
