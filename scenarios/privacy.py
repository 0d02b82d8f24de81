"""A scenario as results show it. People forward those, so they name no person and no folder."""

import hashlib
import json
import os
import re
from collections.abc import Iterable, Iterator
from pathlib import PurePath
from typing import Any

_CELLS = ("nodes", "where")
"""The keys whose tables hold cells of the user's file, such as e-mail addresses."""
_ONE_CELL = re.compile(r"\.(where\..+|defaults\.meeting)$")


class Redactor:
    """Replaces those tables by a count and a digest, and absolute paths by their files' names."""

    def __init__(self, settings: Any, other_paths: Iterable[str] = ()) -> None:
        """It is given all the settings that it will redact, so that different paths stay apart."""
        absolute = list(_absolute_paths(settings))
        self.paths_digest = _digest(absolute) if absolute else None
        self._paths = {PurePath(os.path.normpath(path)) for path in (*absolute, *other_paths)}

    def redacted(self, value: Any, key: str = "") -> Any:
        """`key` may be a dotted one. A list holds several values of its key, as in a sweep."""
        if isinstance(value, list):
            return [self.redacted(each, key) for each in value]
        last = key.rpartition(".")[2]
        if isinstance(value, dict) and value and last in _CELLS:
            return f"a table of {len(value):,} (SHA-256 {_digest(value)})"
        if isinstance(value, dict):
            return {name: self.redacted(each, f"{key}.{name}") for name, each in value.items()}
        # Dates and numbers name nobody, and a sweep over them has to be readable.
        if isinstance(value, str) and _ONE_CELL.search(key) and any(map(str.isalpha, value)):
            return f"text {_digest(value)[:8]}"
        is_path = _is_absolute(value) and last not in ("label", "baseline")
        return self._shortest_name(PurePath(os.path.normpath(value))) if is_path else value

    def _shortest_name(self, path: PurePath) -> str:
        """The file's name, with only as many of its folders as tell it from the other files."""
        others = [other.parts for other in self._paths - {path} if other.name == path.name]
        count = 1
        while any(parts[-count:] == path.parts[-count:] for parts in others):
            count += 1
        return PurePath(*path.parts[-count:]).as_posix()


def _is_absolute(value: Any) -> bool:
    return isinstance(value, str) and PurePath(value).is_absolute()


def _absolute_paths(value: Any) -> Iterator[str]:
    if isinstance(value, dict | list):
        for each in value.values() if isinstance(value, dict) else value:
            yield from _absolute_paths(each)
    elif _is_absolute(value):
        yield value


def _digest(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()[:16]
