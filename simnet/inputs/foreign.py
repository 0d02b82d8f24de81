"""Names the format in a refusal: the one that was assumed, or one that is not read at all."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from simnet.errors import InputError

DATABASES_READ = (
    "These databases are read, in detail and as text: OSPF and IS-IS of FRRouting, IOS, IOS XR and "
    "Junos, and IS-IS of Arista EOS and Cisco NX-OS"
)
_ROUTER = "a router's output or configuration"
_ROUTER_DUMP = (
    r"OSPF(v[23])? (Router with ID|(Routing )?Process|database, Area|link state database)"
    r"|(Router|Net) Link States|IS-IS (\S+ )?(\(?[Ll]evel[- ][12]\)? )?[Ll]ink[- ][Ss]tate"
    r"|^LSP ?ID +\S+|^\S+[#>] ?sh(ow)? \w+|^(Building|Current) configuration"
    r"|^interface \S+\n +\S|^set (interfaces|protocols) |^Device ID.*(Local Int|\n)"
    r'|"(routerLinkStates|isis-database-information|ospf-database-information)"'
)
_SIGNS = {
    "GEXF": r"<gexf\b",
    "XGMML": r"<graph\b[^>]*XGMML",
    "Graphviz DOT": r'(?i)^[ \t]*(strict\s+)?(di)?graph\b\s*("[^"\n]*"|\w*)\s*\{',
    _ROUTER: _ROUTER_DUMP,
    "GeoJSON": r'"type"\s*:\s*"FeatureCollection"',
    "JSON Lines": r"\A\s*\{.*\}[ \t]*\n\{",
    "JSON": r'\A\s*(\{\s*"|\[\s*[\[{])',
    "XML": r"\A\s*<[?!\w]",
    "YAML": r"^(%YAML|[\w-]+:[ \t]*(\n[ \t]*- |\n +[\w\"'-]+:|\[)|- \{?[\w-]+: )",
    "Pajek": r"(?i)^\*vertices\b",
    "Matrix Market": r"\A%%MatrixMarket",
    "DIMACS": r"^p [a-z]+ \d+ \d+ *$",
    "a web server's raw log": r'^\S+ \S+ \S+ \[\d\d/\w{3}/\d{4}:[^\]\n]*\] "',
}


class OtherFormat(InputError):
    """The file may well be sound, but its format is not one that is read."""


def refuse_other_format(where: object, start: str, but: str = "") -> None:
    """Raise if a text begins like a known format, other than the one named."""
    for name, sign in _SIGNS.items():
        if name != but and re.search(sign, start[:10_000], re.MULTILINE):
            advice = "convert it to a CSV table, or if it is a network to GraphML"
            if name == _ROUTER:
                advice += f". {DATABASES_READ}"
            raise OtherFormat(f"{where}: this is {name}, which is not read here; {advice}")


@contextmanager
def read_as(assumed: str) -> Iterator[None]:
    """Adds to a refusal what the file was taken for."""
    try:
        yield
    except InputError as error:
        if type(error) is not InputError:  # It names its format already.
            raise
        raise InputError(f"{error} (read as {assumed})") from None
