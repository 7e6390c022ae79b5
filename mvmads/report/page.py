"""The report: one HTML file that needs no other."""

from base64 import b64encode
from hashlib import sha256
from importlib.resources import files
from pathlib import Path

from matplotlib import style

from mvmads.checks import expect
from mvmads.checks.files import File, Output
from mvmads.report import sections
from mvmads.report.markup import Html, element
from mvmads.results.result import Result

_PAGE = Output("an HTML page", (".html", ".htm"), (b"<!doctype html", b"<html"))
_POLICY = "default-src 'none'; img-src data:; style-src 'unsafe-inline'; script-src 'sha256-{}'"  # ours alone
_STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "mvmads",  # so that the same result gives the same bytes
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
}


def write_report(result: Result, path: File, title: str, pictured: Result | None = None) -> Path:
    """Write the page. Plugins draw and describe the best design of `pictured`, which by default is `result`."""
    expect("title", title, str, "a string")
    target = _PAGE.target(path)  # before the plots take their time
    return _PAGE.write(target, _page(result, title, pictured or result).encode("utf-8", "backslashreplace"))


def _page(result: Result, title: str, pictured: Result) -> str:
    script, css = (files(__package__).joinpath(name).read_text("utf-8") for name in ("evaluations.js", "page.css"))
    policy = _POLICY.format(b64encode(sha256(script.encode()).digest()).decode())
    with style.context(["default", _STYLE]):
        main = element("main", *sections.body(result, pictured))
    body = element("body", sections.header(result, title), main, element("script", Html(script)))
    head = element(
        "head",
        Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'),
        Html(f'<meta http-equiv="Content-Security-Policy" content="{policy}">'),
        element("title", title),
        element("style", Html(css)),
    )
    return f"<!DOCTYPE html>\n{element('html', head, body, lang='en')}\n"
