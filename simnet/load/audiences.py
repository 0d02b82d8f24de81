"""The people of a run who take a copy each."""

from routing.errors import PluginError
from simnet.load.channels import UnicastViewers
from simnet.load.meetings import UnicastMeetings
from simnet.load.service import UnicastAudience
from simnet.network.model import Network
from simnet.spec import RunSpec


def unicast_audiences(spec: RunSpec, network: Network) -> list[UnicastAudience]:
    audiences: list[UnicastAudience] = []
    for workload, context in spec.workloads_on(network):
        if not workload.has_unicast(context.control):
            continue
        if source := workload.viewings(context):
            audiences.append(UnicastViewers(context, *source, workload.copies_per_viewer))
        elif (meetings := workload.meetings(context)) is not None:
            audiences.append(UnicastMeetings(context.workload, meetings))
        else:
            raise PluginError("the viewers of a workload of your own need trees")
    return audiences
