"""The frame of a page: one HTML file that needs no other, and runs no script but ours."""

from base64 import b64encode
from hashlib import sha256
from importlib.resources import files

from mvmads.checks.files import Output
from mvmads.report.markup import Html, element

PAGE = Output("an HTML page", (".html", ".htm"), (b"<!doctype html", b"<html"))
STYLE = {
    "svg.fonttype": "none",
    "svg.hashsalt": "mvmads",  # so that the same result gives the same bytes
    "font.sans-serif": ["DejaVu Sans", "Arial", "Helvetica"],
}


def document(title: str, *body: Html, scripts: tuple[str, ...] = (), **attributes: str) -> bytes:
    """`scripts` are files of this package. `attributes` go on the root, where the scripts can read them at once."""
    script, policy = "".join(map(_resource, scripts)), "default-src 'none'; img-src data:; style-src 'unsafe-inline'"
    if script:
        policy += f"; script-src 'sha256-{b64encode(sha256(script.encode()).digest()).decode()}'"
    if "data_follows" in attributes:
        policy += "; frame-src 'self' file:"
    head = element(
        "head",
        Html('<meta charset="utf-8"><meta name="viewport" content="width=device-width, initial-scale=1">'),
        Html(f'<meta http-equiv="Content-Security-Policy" content="{policy}">'),
        element("title", title),
        element("script", Html(script)) if script else Html(),
        element("style", Html(_resource("page.css"))),
    )
    page = element("html", head, element("body", *body), lang="en", **attributes)
    return f"<!DOCTYPE html>\n{page}\n".encode("utf-8", "backslashreplace")


def _resource(name: str) -> str:
    return files(__package__).joinpath(name).read_text("utf-8")
