"""Optional libraries, and the command that installs one that is missing."""

import json
from importlib import import_module, metadata
from pathlib import Path
from types import ModuleType
from urllib.parse import urlsplit

from mvmads.errors import MvmadsError


class MissingExtraError(MvmadsError, ImportError):
    """A feature needs a library that is not installed."""


def require(library: str, *, extra: str, feature: str) -> ModuleType:
    """Import `library`, or say how to install it. One that is installed but broken raises its own error."""
    try:
        return import_module(library)
    except ModuleNotFoundError as error:
        if error.name != library:
            raise
        message = f"{feature} needs {library}, from the extra mvmads[{extra}]. {_advice(extra)}"
        raise MissingExtraError(message, name=library) from None


def _advice(extra: str) -> str:
    """The install line. mvmads is on no index, so it names the folder that pip recorded (PEP 610)."""
    from urllib.request import url2pathname  # slow to import

    try:
        origin = json.loads(metadata.distribution("mvmads").read_text("direct_url.json") or "{}")
    except metadata.PackageNotFoundError:
        origin = {}
    url = urlsplit(origin.get("url", ""))
    source = Path(url2pathname(url.path))
    is_checkout = url.scheme == "file" and source.exists() and "vcs_info" not in origin  # Git's may be bare
    if not is_checkout or set(source.as_posix()) & set('"$`%!'):
        return f'In the folder of the mvmads source, run: pip install ".[{extra}]"'
    editable = "-e " if origin.get("dir_info", {}).get("editable") else ""
    return f'Run: pip install {editable}"{source}[{extra}]"'
