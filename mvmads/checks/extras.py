"""Optional libraries, and the command that installs one that is missing."""

import json
from importlib import import_module, metadata
from pathlib import Path
from types import ModuleType
from typing import Any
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
    """The install line. mvmads is on no index, so it names the source that pip recorded (PEP 610)."""
    try:
        distribution = metadata.distribution("mvmads")
        origin, needs = json.loads(distribution.read_text("direct_url.json") or "{}"), distribution.requires
    except metadata.PackageNotFoundError:
        origin, needs = {}, None
    pairs = (each.replace("'", '"').partition(";") for each in needs or ())
    libraries = [f'"{name.strip()}"' for name, _, marker in pairs if marker.strip() == f'extra == "{extra}"']
    requirement = _requirement(origin, extra) or ""
    is_usable = requirement and not set(requirement) & set('"$`!')
    old_pip_refuses = "+file:///" in requirement  # it wants a host in the URL after "name @"
    if libraries and (old_pip_refuses or not is_usable):
        return f"Run: pip install {' '.join(libraries)}"
    if is_usable:
        editable = "-e " if origin.get("dir_info", {}).get("editable") else ""
        return f'Run: pip install {editable}"{requirement}"'
    return f'In the folder of the mvmads source, run: pip install ".[{extra}]"'


def _requirement(origin: dict[str, Any], extra: str) -> str | None:
    from urllib.request import url2pathname  # slow to import

    url = origin.get("url", "")
    part = f"#subdirectory={origin['subdirectory']}" if origin.get("subdirectory") else ""
    if vcs := origin.get("vcs_info"):  # the very commit, so that adding an extra does not also upgrade
        return f"mvmads[{extra}] @ {vcs['vcs']}+{url}@{vcs['commit_id']}{part}"
    if url and urlsplit(url).scheme != "file":
        return f"mvmads[{extra}] @ {url}{part}"
    source = Path(url2pathname(urlsplit(url).path))
    return f"{source}[{extra}]" if url and source.exists() and "%" not in str(source) else None
