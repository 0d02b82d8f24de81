"""Everything that makes a network: names, files, generators, and the rules for what is missing."""

from simnet.topology.settings import NetworkSettings

__all__ = ["NetworkSettings"]
