"""The people of a run who take a copy each."""

import heapq
import itertools

from routing.errors import PluginError
from simnet.load.channels import Channels, UnicastViewers
from simnet.load.meetings import UnicastMeetings
from simnet.load.servers import Servers
from simnet.load.service import UnicastAudience
from simnet.load.sites import caches_of, limits_of
from simnet.network.model import Network
from simnet.spec import RunSpec


def unicast_audiences(spec: RunSpec, network: Network) -> list[UnicastAudience]:
    """All workloads share the servers, so the viewers of channels are one audience, and the people
    in meetings another."""
    channels, meetings = [], []
    for workload, context in spec.workloads_on(network):
        if not workload.has_unicast(context.control):
            continue
        if source := workload.viewings(context):
            channels.append(Channels(context.workload, *source, workload.copies_per_viewer))
        elif (held := workload.meetings(context)) is not None:
            meetings.append(zip(held, itertools.repeat(context.workload)))
        else:
            raise PluginError("the viewers of a workload of your own need trees")
    limits, audiences = limits_of(spec.control, network), list[UnicastAudience]()
    if channels:
        servers = Servers(network, caches_of(spec.control, network), limits)
        audiences.append(UnicastViewers(channels, servers))
    if meetings:
        in_order = heapq.merge(*meetings, key=lambda each: each[0].start)
        audiences.append(UnicastMeetings(in_order, limits.of_sites))
    return audiences
