"""How large a network may be."""

from simnet.errors import InputError

MOST_NODES = 1_000_000
MOST_LINKS = 5_000_000
MOST_DEMANDS = 25_000_000
MOST_PORTS = 1_000
MOST_NESTING = 100


def check_counts(where: object, nodes: int = 0, links: int = 0) -> None:
    for count, most, what in ((nodes, MOST_NODES, "nodes"), (links, MOST_LINKS, "links")):
        if count > most:
            raise InputError(
                f"{where}: {count:,} {what} are past the limit of {most:,}; use a smaller network"
            )
