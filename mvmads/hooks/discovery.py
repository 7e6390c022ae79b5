"""Finding installed plugins. Nothing is imported until it is named."""

from importlib.metadata import EntryPoint, entry_points

from mvmads.errors import PluginError, not_one_of
from mvmads.hooks.specs import PROJECT

BUILTIN = "builtin"


def installed() -> dict[str, list[EntryPoint]]:
    """The entry points of each name."""
    found: dict[str, list[EntryPoint]] = {}
    for entry in sorted(entry_points(group=PROJECT), key=lambda entry: entry.name):
        found.setdefault(entry.name, []).append(entry)
    return found


def load(name: str) -> object:
    """Import the installed plugin called `name`."""
    found = installed()
    if name not in found:
        raise PluginError(f"the plugin {name!r} is not installed. It is {not_one_of(name, [BUILTIN, *found])}")
    if len(targets := sorted({entry.value for entry in found[name]})) > 1:
        raise PluginError(f"several installed plugins are called {name!r}: {', '.join(targets)}")
    try:
        return found[name][0].load()
    except (Exception, SystemExit) as error:
        raise PluginError(f"the plugin {name!r} failed on import: {type(error).__name__}: {error}") from error
