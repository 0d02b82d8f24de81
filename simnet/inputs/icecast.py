"""Icecast's access log: a web server's combined log, with the seconds connected at the end."""

import re
from collections.abc import Generator
from contextlib import closing
from functools import partial

from routing.files.text import TextFile
from simnet.errors import InputError
from simnet.inputs.columns import shown
from simnet.inputs.delimited import MOST_LINE_LENGTH
from simnet.inputs.rows import Reading, Row

_HEADINGS = ["address", "end", "stream", "agent", "duration", "kind"]
_LINE = re.compile(
    r'(\S+) \S+ [^[]+ \[([^\]]*)\] "(\w*) ?([^ ?"]*)[^"]*" (\d{3}) \S+ "[^"]*" "(.*)" (\d+)\s*'
)
_PAGE = re.compile(r"^/admin/|\.(xsl|html?|css|js|json|xml|txt|ico|png|jpg|m3u|pls|xspf)$")
_NOTE = "This is read as Icecast's log, without its sources, web pages and failed requests."


def icecast_reading(file: TextFile) -> Reading | None:
    if not _LINE.fullmatch(file.read(MOST_LINE_LENGTH).lstrip().partition("\n")[0]):
        return None
    notes = (*file.notes, _NOTE)
    return Reading(lambda: closing(_rows(file)), notes=notes, where={"kind": ("listener",)})


def _rows(file: TextFile) -> Generator[Row, None, None]:
    yield 0, _HEADINGS
    with file.open() as text:
        for number, line in enumerate(iter(partial(text.readline, MOST_LINE_LENGTH), ""), 1):
            if request := _LINE.fullmatch(line):
                address, end, method, path, status, agent, seconds = request.groups()
                listens = method == "GET" and status[0] == "2" and not _PAGE.search(path)
                kind = "listener" if listens else "other"
                yield number, [address, end, path, agent, seconds, kind]
            elif line.strip():
                problem = f"{shown(line)} is not a line of Icecast's log; correct or delete it"
                raise InputError(f"{file.path}, line {number}: {problem}")
