"""The columns of a run's tables and of its summary.

Tables cover the whole run, warm-up included, unless they say otherwise. A figure that does not
exist, such as the latency of a blocked join, is null.
"""

from collections.abc import Callable

import polars as pl

Sink = Callable[[str, pl.DataFrame], None]
"""Takes a table's name and its next rows. It is called at least once for each table."""

_REAL, _WHOLE, _TEXT, _FLAG = pl.Float64(), pl.Int64(), pl.String(), pl.Boolean()

SETUP_PARTS = ("signalling_ms", "queueing_ms", "computing_ms", "installing_ms", "propagation_ms")
_TRAFFIC = dict.fromkeys(("bandwidth_mbps", "cost_rate", "delivered_mbps", "unicast_mbps"), _REAL)
_OUTCOME = {
    "counted": _FLAG,  # It was made inside the window.
    "outcome": _TEXT,  # served, blocked, abandoned or pending
    "reason": _TEXT,  # capacity, delay or unreachable
    "setup_ms": _REAL,
}

TABLES: dict[str, dict[str, pl.DataType]] = {
    # The egress is the unicast that a node sends, to its own viewers too, in the window.
    "nodes": {
        "node": _TEXT,
        "x": _REAL,
        "y": _REAL,
        "egress_peak_mbps": _REAL,
        "state_peak": _WHOLE,
        "site_capacity_mbps": _REAL,
        "egress_needed_mbps": _REAL,  # The peak that it would have if no site had a limit.
        "spill_mbps": _REAL,  # How much higher its mean would then be.
        "displaced": _WHOLE,  # The people whom it was serving when it failed.
    },
    # Mean, peak and utilization cover the window. Mean and peak are of reservations and unicast
    # viewers; utilization and the load include background and demands.
    "arcs": {
        "arc": _WHOLE,
        "tail": _TEXT,
        "head": _TEXT,
        "opposite": _WHOLE,
        "cost": _REAL,
        "delay_ms": _REAL,
        "capacity_mbps": _REAL,
        "background_mbps": _REAL,
        "mean_mbps": _REAL,
        "peak_mbps": _REAL,
        **dict.fromkeys(("utilization", "demands_mbps", "load_peak_mbps", "overload_s"), _REAL),
        "member": _WHOLE,
        "ports": _WHOLE,
        "utilization_peak": _REAL,  # Of the ports that were up at the time.
        "moved_mbps": _REAL,  # The mean background that failures added, or took away.
        "spill_mbps": _REAL,  # The mean load that the limits of sites added.
        "unicast_mbps": _REAL,  # The part of the mean that is unicast viewers and caches' feeds.
    },
    # A row per join. Those by multicast are in the order in which they ended.
    "joins": {
        "time_s": _REAL,
        "workload": _WHOLE,  # Its place in the scenario, from 1; session names are its own.
        "session": _TEXT,
        "node": _TEXT,
        "participant": _TEXT,
        "rate_mbps": _REAL,
        "end_s": _REAL,  # When the viewer left; null if blocked, or still there at the end.
        "branch": _FLAG,  # It did not find the stream at its node.
        **_OUTCOME,
        **dict.fromkeys(SETUP_PARTS, _REAL),
        "delay_ms": _REAL,  # From the source, at the first data.
        "max_delay_ms": _REAL,
        "outage_s": _REAL,  # Inside the window.
        "downgraded": _FLAG,  # It stepped down; its session and rate are the last that it tried.
        "unicast": _FLAG,  # The viewer takes a copy of their own.
    },
    "participants": {
        "time_s": _REAL,
        "workload": _WHOLE,
        "meeting": _TEXT,
        "participant": _TEXT,
        "node": _TEXT,
        "streams": _WHOLE,  # The joins, to and from them, that their admission needed.
        **_OUTCOME,
    },
    # In order of time. Applying them in turn gives the arcs that a session holds,
    # each once for every copy.
    "changes": {
        "time_s": _REAL,
        "workload": _WHOLE,
        "session": _TEXT,
        "kind": _TEXT,  # graft, switch, retire (a switch's old arcs), prune or failure
        "added": pl.List(_WHOLE),
        "removed": pl.List(_WHOLE),
        "cost": _REAL,  # Of the session's trees, but not those that are draining, after the change.
        "work": _WHOLE,
        "reroutes": _WHOLE,
    },
    # A row per period in which a session was live. The figures are that period's share of the
    # summary's, so they add up.
    "sessions": {
        "workload": _WHOLE,
        "session": _TEXT,
        "group": _TEXT,  # The meeting or the adaptive channel, or else the session itself.
        "source": _TEXT,  # The first, if it has several.
        "rate_mbps": _REAL,
        "start_s": _REAL,
        "end_s": _REAL,
        "joins": _WHOLE,
        "blocked": _WHOLE,
        **_TRAFFIC,
        "unicast": _FLAG,  # The row is for the session's unicast viewers, and its caches.
        "protected_mbps": _REAL,  # What was delivered on two disjoint paths.
    },
    # A row per workload. `people` is what `not_served` is a share of. `earlier` are those who
    # came before the window and meant to stay into it, such as the viewers of always-on streams.
    "workloads": {
        **dict.fromkeys(("workload", "joins", "blocked", "people"), _WHOLE),
        "not_served": _REAL,
        "earlier": _WHOLE,
        **dict.fromkeys(("earlier_not_served", "bandwidth_mbps", "delivered_mbps"), _REAL),
    },
    # Exact means over intervals. The end of the warm-up is always a boundary.
    "timeline": {
        "start_s": _REAL,
        "end_s": _REAL,
        **_TRAFFIC,
        "viewers": _REAL,
        "viewers_in_outage": _REAL,
        "utilization_peak": _REAL,
    },
    # The same intervals. An arc has no row without streams, demands, failed ports or moves.
    "load": {
        "start_s": _REAL,
        "end_s": _REAL,
        "arc": _WHOLE,
        **dict.fromkeys(("mean_mbps", "peak_mbps", "demands_mbps", "load_peak_mbps"), _REAL),
        "failed_ports_mbps": _REAL,  # The mean capacity that a LAG lacked.
        "moved_mbps": _REAL,
    },
    # What the fullest arcs carry, as means over the window: the ten largest parts, and the rest.
    "causes": {"arc": _WHOLE, "kind": _TEXT, "source": _TEXT, "mbps": _REAL},
    # `other_node` is null for the failure of a node. `end_s` may lie past the end of the run.
    "failures": {
        "start_s": _REAL,
        "end_s": _REAL,
        "node": _TEXT,
        "other_node": _TEXT,
        "member": _WHOLE,  # Null unless one of the parallel links failed alone.
        "site": _FLAG,  # Only the node's cache or SFU failed.
    },
    # The graded trees. The true gap lies from cost / best_cost - 1 to cost / lower_bound - 1.
    "gaps": {
        "time_s": _REAL,
        "workload": _WHOLE,
        "session": _TEXT,
        "receivers": _WHOLE,
        "cost": _REAL,
        "best_cost": _REAL,
        "lower_bound": _REAL,
        "proven": _FLAG,
    },
    # At each sampled instant: those who want a stream, those of them without data, and the
    # fewest that any routing would leave so.
    "floors": {"time_s": _REAL, "viewers": _WHOLE, "unserved": _WHOLE, "floor": _REAL},
    # The arcs that hold that floor up, in viewers per Mbit/s.
    "prices": {"time_s": _REAL, "arc": _WHOLE, "price": _REAL},
}

SUMMARY: dict[str, pl.DataType] = {
    **dict.fromkeys(("joins", "served", "blocked", "abandoned", "pending"), _WHOLE),
    "blocking": _REAL,
    **_TRAFFIC,
    **dict.fromkeys(("setup_ms_mean", "setup_ms_p50", "setup_ms_p95", "setup_ms_p99"), _REAL),
    "branch_joins": _WHOLE,
    **dict.fromkeys(("branch_setup_ms_mean", "branch_setup_ms_p95"), _REAL),
    **dict.fromkeys(("delay_ms_max", "utilization_max"), _REAL),
    "reroutes": _WHOLE,
    "outage_s": _REAL,
    **dict.fromkeys(("blocked_capacity", "blocked_delay", "blocked_unreachable"), _WHOLE),
    **dict.fromkeys(("cost_per_delivered", "bandwidth_per_delivered", "unicast_cost_rate"), _REAL),
    **dict.fromkeys(("delay_repairs", "switches"), _WHOLE),
    **dict.fromkeys(("participants", "participants_served", "participants_blocked"), _WHOLE),
    "participant_blocking": _REAL,
    **dict.fromkeys(("participant_setup_ms_mean", "participant_setup_ms_p95"), _REAL),
    # Gaps are fractions: over the trees whose optimum was proven, then upper bounds for the rest.
    "gaps_proven": _WHOLE,
    **dict.fromkeys(("gap_mean", "gap_max"), _REAL),
    "gaps_unproven": _WHOLE,
    **dict.fromkeys(("gap_bound_mean", "gap_bound_max"), _REAL),
    **dict.fromkeys(("protected_share", "unserved", "unserved_floor"), _REAL),
    **dict.fromkeys(("rate_mbps_mean", "downgraded_share", "not_served"), _REAL),
    "utilization_peak": _REAL,
    "overloaded_arcs": _WHOLE,
    **dict.fromkeys(("overload_s", "excess_mbps", "demands_lost_mbps"), _REAL),
    "state_mean": _REAL,
    "state_max": _WHOLE,
    "branching_mean": _REAL,
    **dict.fromkeys(("utilization_sampled", "utilization_floor"), _REAL),
    "viewers_behind_overload": _REAL,
}
