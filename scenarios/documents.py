"""Finding a scenario and reading it into plain dicts and lists, before any key is checked."""

import os
import re
import tomllib
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from routing.errors import unknown_name
from routing.files.text import read_text
from scenarios.validation import shown
from simnet.errors import InputError

MOST_BYTES = 4 * 2**20
MOST_NESTING = 32

_BUNDLED = Path(__file__).with_name("bundled")
_TOO_DEEP = f"tables and lists are nested more than {MOST_NESTING} deep; is this a scenario?"
_SYNTAX_HINTS = {
    "[\u2018\u2019\u201c\u201d]": 'use straight quotes (")',
    "[\u00a0\u202f]": "replace the no-break space with a plain one",
    r'"[^"]*\\': "write a path with / or in 'single quotes'",
    r"=\s*\d+,\d+\s*$": "write numbers with a decimal point, and no comma",
    r"""=\s*[^\s"'\[{].*[A-Za-z]|=\s*[A-Za-z]""": 'put text and units in quotes, as in "150 ms"',
}

Source = str | os.PathLike[str] | Mapping[str, Any]


@dataclass(frozen=True)
class Document:
    name: str
    origin: str
    """What messages call it."""
    folder: Path
    """Where its relative paths start."""
    content: dict[str, Any]


def bundled() -> dict[str, Path]:
    return {path.stem: path for path in sorted(_BUNDLED.glob("*.toml"))}


def read_document(source: Source) -> Document:
    if isinstance(source, Mapping):
        return Document("scenario", "scenario", Path(), plain(source))
    if isinstance(source, str) and source in bundled():
        if Path(f"{source}.toml").is_file():
            warnings.warn(
                f"{source} is the bundled scenario; to run your own file, name {source}.toml",
                stacklevel=3,
            )
        return Document(source, source, Path(), _parse(bundled()[source]))
    path = _find(os.fspath(source))
    return Document(path.stem, str(path), path.parent, _parse(path))


def plain(value: Any, depth: int = 0) -> Any:
    """A copy as TOML would give it, also of the tuples, arrays and paths of Python callers."""
    if depth > MOST_NESTING:
        raise InputError(_TOO_DEEP)
    if isinstance(value, Mapping):
        return {str(key): plain(item, depth + 1) for key, item in value.items()}
    if isinstance(value, list | tuple | range):
        return [plain(item, depth + 1) for item in value]
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    return value.tolist() if hasattr(value, "tolist") else value


def _find(name: str) -> Path:
    path = os.path.expanduser(name)
    for candidate in (path, f"{path}.toml"):
        if os.path.isfile(candidate):
            return Path(candidate)
    if os.path.isdir(path):
        raise InputError(f"{name}: this is a folder; name a scenario's .toml file")
    nearby = [str(file) for file in sorted(Path(os.path.dirname(path)).glob("*.toml"))]
    choices = [*bundled(), *nearby]
    raise InputError(f"{name}: there is no such file; {unknown_name('scenario', name, choices)}")


def _parse(path: Path) -> dict[str, Any]:
    text = read_text(path, MOST_BYTES)
    try:
        # tomllib's time and memory grow with the square of a dotted key's length.
        if any(piece.count(".") > 1000 for piece in re.split(r"[,=#\n]", text)):
            raise InputError(_TOO_DEEP)
        content: dict[str, Any] = plain(tomllib.loads(text))
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{path}{_syntax_fault(text, str(error))}") from None
    except ValueError as error:
        raise InputError(f"{path}: {error}") from None
    if not content:
        raise InputError(f"{path}: the file has no settings; `simnet init NAME` writes a scenario")
    return content


def _syntax_fault(text: str, message: str) -> str:
    reason, _, place = message.rpartition(" (at ")
    lines = text.rstrip().split("\n")
    found = re.match(r"line (\d+)", place)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    hints = [hint for sign, hint in _SYNTAX_HINTS.items() if re.search(sign, line[:200])]
    if "twice" in reason or "overwrite" in reason:
        hints = ["give each key and [table] once"]
    elif not found and "=" not in reason:
        hints.insert(0, "close the quote or bracket, or see whether the file was cut off")
    hints.append("`simnet init NAME` writes an example")
    return f", line {number}: {shown(line)} is not valid TOML ({reason}); {hints[0]}"
