"""What a link's columns and attributes are called, and what the words in them mean."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Literal, Protocol

from routing.arrays import Floats
from simnet.errors import InputError
from simnet.inputs.columns import Column, Role, Schema, plain
from simnet.inputs.networks.rules import NetworkRules
from simnet.units import LENGTH, RATE, TIME

ENDS = {
    "source": Role(
        "from source src fromnode sourcenode tail origin node1 nodea sitea aend "
        "fromnodeid nodeobjectname sideadevice devicea sidea"
    ),
    "target": Role(
        "to target dst dest destination tonode targetnode head node2 nodeb siteb zend bend "
        "tonodeid remotenodeobjectname sidebdevice deviceb sideb"
    ),
}
_NEAR, _FAR = "from source src local a 1", "to target dst dest destination remote peer b z 2"
_PORT = "{0}port port{0} {0}interface interface{0} {0}intf {0}if side{0}name termination{0}"
PORTS = {
    key: Role(" ".join([*map(_PORT.format, ends.split()), bare]), sparse=True)
    for key, ends, bare in (("source port", _NEAR, "interface ifname"), ("target port", _FAR, ""))
}
VALUES = {
    "cost": Role(
        "cost weight metric linkcost routingcost igpmetric igpweight igpcost ospfcost", percent=True
    ),
    "delay": Role("delay latency linkdelay propagationdelay onewaydelay", TIME, "ms"),
    "capacity": Role("capacity bandwidth bw speed linkcapacity linkspeed cap rate", RATE, "Mbps"),
    "length": Role("length distance dist linklength", LENGTH, "km"),
    "background": Role("background backgroundtraffic backgroundload", RATE, "Mbps", percent=True),
}
_COUNTER = "{0} {0}traffic traffic{0} {0}load load{0} {0}rate rate{0} {0}utilization"
COUNTERS = {
    f"background.{side}": VALUES["background"]._replace(names=_COUNTER.format(word), sparse=True)
    for side, word in (("forward", "out"), ("reverse", "in"))
}
"""Those of the interface at a row's first node."""
GROUPS = {
    "ports": Role("ports portcount numports numberofports", sparse=True),
    "bundle": Role("bundle lag", sparse=True),
    "risk_group": Role("riskgroup riskgroups srlg srlgs", sparse=True),
}

ROUND_TRIP = re.compile(r"(?i)^(?!.*(half|/ ?2|one.?way)).*((?<![a-z])rtt|round.?trip)")

Meaning = Literal["forward", "backward", "both", "not one-way", "up", "down"]
Vocabulary = Mapping[str, Meaning]


def _words(spellings: Mapping[Meaning, str]) -> Vocabulary:
    return {word: meaning for meaning, words in spellings.items() for word in words.split()}


_YES, _NO = "true yes y t 1 1.0 x wahr vrai", "false no n f 0 0.0 falsch faux"
NO_WORDS = [word for word in _NO.split() if word.isalpha()]
ONE_WAY = _words({"forward": _YES, "not one-way": _NO, "backward": "-1 -1.0 reverse"})
DIRECTION = _words(
    {
        "forward": "directed oneway unidirectional simplex forward to -> --> \u2192",
        "backward": "backward reverse from <- <-- \u2190",
        "both": "undirected mutual both twoway bidirectional duplex to,from from,to <-> \u2194",
    }
)
STATUS = _words(
    {
        "up": "up active enabled online connected ok operational inservice true",
        "down": "down inactive disabled offline disconnected failed shutdown admindown "
        "administrativelydown lowerlayerdown outofservice decommissioned false "
        "planned staged notconnect notconnected notpresent errdisabled",
    }
)
MARKS: dict[str, Vocabulary] = {
    name: vocabulary
    for names, vocabulary in (
        ("oneway directed unidirectional isdirected isoneway", ONE_WAY),
        ("twoway bidirectional undirected", _words({"both": _YES, "forward": _NO})),
        ("type edgetype linktype direction arrows", DIRECTION),
        ("status state linkstatus linkstate operstatus operstate adminstatus adminstate", STATUS),
        ("up isup enabled active isactive inservice", _words({"up": _YES, "down": _NO})),
        ("down isdown disabled failed shutdown", _words({"down": _YES, "up": _NO})),
    )
    for name in names.split()
}
"""By heading, the words that mark a link's direction or its status. Each such column counts."""

_TO = r"[\W_]*(?:to|2)?[\W_]*"
_BREAK = r"(?:(?<![A-Za-z])|(?![A-Za-z])|(?<=[a-z])(?=[A-Z]))"
_SIDES = {
    side: re.compile(rf"{_BREAK}(?i:{short}){_BREAK}|(?i:{whole})")
    for side, whole, short in (
        ("forward", "forward", f"fwd|a{_TO}[bz]"),
        ("reverse", "reverse|backward", f"rev|bwd|back|return|[bz]{_TO}a"),
    )
}


class LinkSchema(Schema):
    """Also finds a value for one direction, under a key such as "cost.reverse"."""

    def choose(self, headings: Sequence[str], where: str, notes: list[str]) -> dict[str, Column]:
        named = set(map(plain, self.headings.values()))
        general = [h if plain(h) in named or _side(h)[0] == "" else "" for h in headings]
        chosen = super().choose(general, where, notes)
        for key in VALUES.keys() & self.roles.keys():
            main = chosen.get(key)
            for side in _SIDES:
                if found := self._for_side(key, side, main, headings):
                    column = self.settled(key, found, headings, where)
                    if main and column.unit is None and column.unit_place is None:
                        column = column._replace(unit=main.unit, unit_place=main.unit_place)
                    chosen[f"{key}.{side}"] = column
                    main = main or column
        return chosen

    def _for_side(
        self, key: str, side: str, main: Column | None, headings: Sequence[str]
    ) -> list[Column]:
        """A direction's value is named after the main one: "reverse_fee" goes with "fee"."""
        role = self.roles[key]._replace(sparse=True)
        taken = set(map(plain, self.headings.values()))
        if main:
            rest = _side(main.heading)[1]
            as_named = Schema({key: role}, {key: rest}).candidates(key, [rest])[0]
            role = role._replace(names=as_named.name)
        schema = Schema({key: role})
        found = [
            column._replace(heading=heading)
            for heading in headings
            if _side(heading)[0] == side and plain(heading) not in taken
            for column in schema.candidates(key, [_side(heading)[1]])
        ]
        return sorted(found, key=lambda column: role.names.split().index(column.name))


def link_schema(settings: NetworkRules, has_ends: bool = False) -> Schema:
    roles = (ENDS if has_ends else {}) | ({} if "ports" in settings.ignore else PORTS)
    roles |= {key: role for key, role in (VALUES | GROUPS).items() if key not in settings.ignore}
    roles |= COUNTERS if "background" in roles else {}
    for name, vocabulary in MARKS.items():
        if "status" not in settings.ignore or "down" not in vocabulary.values():
            roles[name] = Role(name, sparse=True)
    schema = LinkSchema.of(settings, roles)
    # A link table has no nodes' attributes to name.
    headings = {k: h for k, h in schema.headings.items() if k != "name"}
    if reverse := headings.pop("reverse_background", None):
        headings["background.reverse"] = reverse
    unit = schema.units.get("background")
    units = dict.fromkeys(COUNTERS, unit) if unit else {}
    return replace(schema, headings=headings, units={**schema.units, **units})


def _side(heading: str) -> tuple[str, str]:
    """The direction that a heading names, if any, and the heading without it."""
    for side, word in _SIDES.items():
        rest, count = word.subn("", heading[:200], count=1)
        if count:
            rest = re.sub(r"[(\[]\s*[)\]]", "", rest)
            return side, re.sub(r"([\s_.-])[\s_.-]+", r"\1", rest).strip(" _.-")
    return "", heading


class LinkCells(Protocol):
    """A row per link, and a column per role."""

    @property
    def columns(self) -> dict[str, Column]:
        """The columns by role. `interpret` removes those that it does not use."""

    def numbers(self, key: str, signed: bool) -> Floats:
        """The values in the role's unit, and NaN where a cell states nothing."""

    def words(self, key: str) -> list[str]: ...

    def error(self, row: int, key: str, problem: str) -> InputError: ...
