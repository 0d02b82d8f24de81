"""A file's lines and the numbers on them, with errors that say where."""

import io
import math
from collections.abc import Iterator

from routing.errors import InputError

MOST_NODES = 2_000_000
MOST_EDGES = 20_000_000
_LONGEST_SHOWN = 40


class SteinerFileError(InputError):
    """The file is not a sound Steiner instance. The message names the file and the line."""


def quoted(word: str) -> str:
    return repr(word if len(word) <= _LONGEST_SHOWN else word[:_LONGEST_SHOWN] + "...")


class Lines:
    """The words of each line that has any, without `#` comments. All loops share one iterator."""

    def __init__(self, text: str, name: str) -> None:
        self.name = name
        self.format = ""
        """What the file is taken for, once that is known."""
        self.number = 1
        self._words = self._split(text.removeprefix("\ufeff"))

    def __iter__(self) -> Iterator[list[str]]:
        return self._words

    def take(self, what: str) -> list[str]:
        """The next line, which must be there. `what` describes it for the error."""
        for words in self._words:
            return words
        raise self.cut_short(what)

    def _split(self, text: str) -> Iterator[list[str]]:
        for number, line in enumerate(io.StringIO(text, newline=None), 1):
            if words := line.partition("#")[0].split():
                self.number = number
                yield words

    def error(self, message: str, line: int | None = None) -> SteinerFileError:
        assumed = f" (read as {self.format})" if self.format else ""
        return SteinerFileError(f"{self.name}, line {line or self.number}: {message}{assumed}")

    def cut_short(self, missing: str) -> SteinerFileError:
        return self.error(f"the file ends before {missing}; if it is cut short, fetch it again")

    def require_form(self, words: list[str], form: str) -> None:
        if len(words) != form.count(" ") + 1:
            raise self.error(f"expected '{form}', not {quoted(' '.join(words))}")

    def count(self, word: str, what: str, most: int) -> int:
        if not word.isdecimal():
            raise self.error(f"the number of {what} must be a whole number, not {quoted(word)}")
        if len(word) > _LONGEST_SHOWN or int(word) > most:
            raise self.error(f"{quoted(word)} {what} are declared; the limit is {most:,}")
        return int(word)

    def node(self, word: str, node_count: int) -> int:
        if word.isdecimal() and len(word) <= _LONGEST_SHOWN and 0 < int(word) <= node_count:
            return int(word)
        raise self.error(f"{quoted(word)} is not a node; they are numbered 1 to {node_count}")

    def real(self, word: str, what: str) -> float:
        try:
            value = float(word)
        except ValueError:
            value = math.nan
        if not math.isfinite(value):
            raise self.error(f"a {what} must be a finite number, not {quoted(word)}")
        return value

    def cost(self, word: str) -> float:
        value = self.real(word, "cost")
        if value < 0:
            raise self.error(f"a cost must be 0 or more, not {quoted(word)}")
        return value
