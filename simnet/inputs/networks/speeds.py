"""Ports' speeds as routers report them in 32 bits, which hold no more than 4.29 Gbit/s."""

import numpy as np

from routing.arrays import Bools, Floats

_LIMIT = 2**32
_PORT_MBPS = (1_000, 9_953.28, 10_000, 25_000, 40_000, 50_000, 100_000, 400_000, 800_000)
_MOST_PORTS = 16
_SPEEDS = np.unique(np.outer(_PORT_MBPS, np.arange(1, _MOST_PORTS + 1)))
"""Those of usual ports and LAGs, in Mbit/s."""
TE_DIGITS = 6
"""OSPF and IS-IS carry a bandwidth as a 32-bit float (RFC 3630, RFC 5305), with so many digits."""


def is_saturated(mbps: Floats) -> Bools:
    """SNMP's ifSpeed is 2^32 - 1 for any faster port (RFC 2863), whichever unit it is read in."""
    in_bits = np.isclose(mbps, _LIMIT / 1e6, rtol=1e-6)
    return np.asarray(in_bits | np.isin(mbps, [(_LIMIT - 1) / 1e3, _LIMIT - 1]))


def unwrapped(mbps: Floats, is_te: bool) -> Floats:
    """With the true speed wherever a value is what a usual one leaves in bit/s modulo 2^32."""
    speeds = mbps.copy()
    # A whole number of Mbit/s is what someone has configured.
    odd = np.flatnonzero((mbps % 1 > 0) & (mbps < _LIMIT / 1e6))
    if not len(odd):
        return speeds
    # A TE value is rounded twice: when the router prints it, and when it is read.
    tolerance = 10.0 ** (1 - TE_DIGITS) if is_te else 1e-9
    for speed in _SPEEDS[_SPEEDS * 1e6 > _LIMIT]:
        wrapped = round(speed * 1e6) % _LIMIT / 1e6
        speeds[odd[np.isclose(mbps[odd], wrapped, rtol=tolerance, atol=0)]] = speed
    return speeds
