"""Text from a user's file, in a note. The terminal shows it, and results leave it out."""

import re
from collections.abc import Iterable

_MOST_TEXTS, _LONGEST_TEXT = 20, 60
_QUOTE = re.compile(" «[^»]*»")


def quoted(*texts: str) -> str:
    """The end of a phrase that is whole without it, such as a line's number or a count."""
    shown = [text if len(text) <= _LONGEST_TEXT else f"{text[:_LONGEST_TEXT]}..." for text in texts]
    shown[_MOST_TEXTS:] = ["..."] * (len(texts) > _MOST_TEXTS)
    return f" «{', '.join(shown).replace('»', '>>')}»"


def without_quotes(notes: Iterable[str]) -> list[str]:
    return [_QUOTE.sub("", note) for note in notes]
