"""The link speeds of the Internet Topology Zoo's GraphML and GML files."""

import re

from simnet.inputs.networks.listing import Listing

_CARRIER = re.compile(r"\b(OC|STM)[- ]?(\d{1,3})(?!\d)|\b(T1|T3|DS-?3|E1|E3)\b")
_CARRIER_MBPS = {"OC": 51.84, "STM": 155.52, "T1": 1.544, "T3": 44.736, "DS3": 44.736}
_CARRIER_MBPS |= {"E1": 2.048, "E3": 34.368}


def read_zoo_speeds(listing: Listing) -> None:
    """The Zoo gives bit/s in LinkSpeedRaw, or just a label. LinkSpeed repeats it in other units."""
    labelled = 0
    for link in listing.links:
        attributes = link.attributes
        if attributes.get("LinkStatus") == "Planned":  # The Zoo's published networks include these.
            attributes["LinkStatus"] = "Planned, on the map"
        if "LinkSpeedRaw" in attributes:
            attributes["speed (bit/s)"] = attributes["LinkSpeedRaw"]
            for repeat in ("LinkSpeed", "LinkSpeedUnits"):
                attributes.pop(repeat, None)
        elif attributes.get("LinkSpeed") and attributes.get("LinkSpeedUnits"):
            speed, units = attributes.pop("LinkSpeed"), attributes.pop("LinkSpeedUnits")
            attributes["speed (bit/s)"] = f"{speed} {units}"
        elif mbps := _carrier_mbps(str(attributes.get("LinkLabel", ""))):
            attributes["speed (bit/s)"] = round(mbps * 1e6)
            labelled += 1
    listing.units["LinkSpeedRaw"] = "bit/s"
    listing.used.add("LinkSpeedRaw")
    if labelled:
        listing.used.add("LinkLabel")
        listing.notes.append(
            f"Links that have only a label such as OC-48 get its line rate: {labelled:,} "
            '(set network.ignore = ["capacity"]).'
        )


def _carrier_mbps(label: str) -> float | None:
    """The line rate that a label names, if it names just one, and no multiple of it."""
    rates = {
        round(_CARRIER_MBPS[family or single.replace("-", "")] * int(level or 1), 3)
        for family, level, single in _CARRIER.findall(label)
    }
    is_plain = not re.search(r"[\d<>*]|\bn ?x", _CARRIER.sub("", label), re.IGNORECASE)
    return rates.pop() if len(rates) == 1 and is_plain else None
