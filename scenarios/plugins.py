"""Plug-in files: read once, so that the same text is hashed, run here and sent to workers."""

from dataclasses import dataclass
from pathlib import Path

from routing.plugins import load_plugin
from simnet.errors import InputError


@dataclass(frozen=True)
class PluginFile:
    path: str
    source: bytes

    def load(self) -> None:
        load_plugin(self.source, self.path)


def load_plugin_file(path: Path) -> PluginFile:
    """Register the policies that the file defines."""
    try:
        plugin = PluginFile(str(path), path.read_bytes())
    except OSError as error:
        raise InputError(f"{path}: the plug-in cannot be read: {error.strerror}") from None
    plugin.load()
    return plugin
