"""Zhu, Parsa and Garcia-Luna-Aceves' bounded shortest multicast algorithm."""

from routing.spec import TIME_LIMIT, Policy, work_limit

POLICIES = [
    Policy(
        "bsma",
        "BSMA: from the least-delay tree, swap in cheaper paths that keep the delay bound",
        "routing.algorithms.bsma.solver:solve",
        {"work_limit": work_limit(1_000_000_000), "time_limit": TIME_LIMIT},
        seconds_per_step=21e-9,
    )
]
