"""Checks on nested formats, made before a parser takes memory or stack for them."""

import re
from collections import Counter
from xml.etree import ElementTree
from xml.parsers import expat

from simnet.errors import InputError
from simnet.inputs.networks.limits import MOST_NESTING, check_counts

_JSON_TOKEN = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]', re.DOTALL)
_GML_TOKEN = re.compile(r'"[^"]*"?|#.*|[\[\]]')


def check_brackets(text: str, where: str, gml: bool = False) -> None:
    depth = 0
    for token in (_GML_TOKEN if gml else _JSON_TOKEN).finditer(text):
        if token[0] in "[{":
            depth += 1
            if depth > MOST_NESTING:
                raise _too_deep(where, text.count("\n", 0, token.start()) + 1)
        elif token[0] in "]}":
            depth -= 1


def parse_xml(text: str, where: str) -> ElementTree.Element:
    """Refuses entities, deep nesting and broken XML."""
    text = text.lstrip()
    parser = expat.ParserCreate("utf-8", " ")
    elements: Counter[str] = Counter()
    open_elements: list[str] = []

    def start(name: str, _: object) -> None:
        elements[name.rpartition(" ")[2]] += 1
        open_elements.append(name)
        if len(open_elements) > MOST_NESTING:
            raise _too_deep(where, parser.CurrentLineNumber)

    def entity(name: str, *_: object) -> None:
        raise InputError(
            f"{where}, line {parser.CurrentLineNumber}: XML entities such as {name!r} are not "
            "read; remove the DOCTYPE and write their text out"
        )

    parser.StartElementHandler = start
    parser.EndElementHandler = lambda _: open_elements.pop()
    parser.EntityDeclHandler = entity
    try:
        parser.Parse(text, True)
    except expat.ExpatError as error:
        raise InputError(
            f"{where}, line {error.lineno}: broken XML ({expat.ErrorString(error.code)}); "
            "correct it, or if the file is cut off, save it again"
        ) from None
    check_counts(where, elements["node"], elements["edge"] + elements["link"])
    return ElementTree.fromstring(text)


def tag_of(element: ElementTree.Element) -> str:
    """Without its namespace."""
    return element.tag.rpartition("}")[2]


def _too_deep(where: str, line: int) -> InputError:
    return InputError(
        f"{where}, line {line}: nesting is past the limit of {MOST_NESTING} levels; "
        "a network needs only a few, so export it again"
    )
