"""What each entry of a plan changes beside ports, and what its sites need: rows of its tables."""

from collections.abc import Sequence

import numpy as np

from scenarios.planning.contingencies import Case
from scenarios.planning.survey import Entry
from scenarios.planning.tables import Rows
from scenarios.planning.years import EntryPlan
from simnet.load.choosing.delays import delays_of
from simnet.load.crowds import MOST_EXCESS
from simnet.load.sites import limits_by_node, sites_of
from simnet.network.changes import cost_changes

_SITE_KINDS = {"caches": "cache", "relay": "relay", "replicate_at": "copying node"}


def changes(baseline: Entry, plan: EntryPlan) -> Rows:
    """Sites are compared with the baseline's, where both have some of that kind; and costs with the
    scenario's."""
    usual, own = (sites_of(each.spec, each.network) for each in (baseline, plan.entry))
    for key, kind in _SITE_KINDS.items():
        before, after = {*usual.get(key, ())}, {*own.get(key, ())}
        for verb, nodes in (("close", before - after), ("open", after - before)):
            for node in sorted(nodes) if before and after else ():
                yield f"{verb} {kind}", node, None, None, None, None
    yield from (("cost", *change) for change in cost_changes(plan.entry.network))


def delays(changed: Sequence[str], plan: EntryPlan) -> Rows:
    if plan.entry.label in changed:
        yield delays_of(plan.entry.spec, plan.entry.network)


def sites(plan: EntryPlan) -> Rows:
    """Each cache and SFU, and each origin that has a limit; the neediest first."""
    entry, peaks = plan.entry, plan.last.survey.peaks
    network, cases, usual = entry.network, list(peaks), peaks[Case(entry.contingencies[0])]
    needs = np.array([each.egress_needed for each in peaks.values()], np.float64).round(3)
    limits, named = limits_by_node(entry.spec, network), sites_of(entry.spec, network)
    is_site = np.isin(network.nodes, [*named.get("caches", ()), *named.get("relay", ())])
    for node in np.argsort(-needs.max(axis=0), kind="stable").tolist():
        if entry.spec.has_unicast and (
            is_site[node] or (limits[node] < np.inf and needs[:, node].any())
        ):
            worst, limit = needs[:, node].argmax(), limits[node] if limits[node] < np.inf else None
            sent = round(float(usual.egress[node]), 3)
            if limit and limit < sent <= limit * (1 + MOST_EXCESS):
                sent = limit  # Crowds are counted a little high.
            rates = sent, needs[0, node], needs[worst, node]
            yield network.nodes[node], limit, *rates, cases[worst].contingency.name
