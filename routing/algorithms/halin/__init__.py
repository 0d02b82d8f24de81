"""Chen and Burkard, "Constrained Steiner trees in Halin graphs"."""

from routing.spec import TIME_LIMIT, Option, Policy, work_limit

POLICIES = [
    Policy(
        "halin",
        "Chen-Burkard: optimal up to treewidth 3, or within 1 + epsilon under a total delay budget",
        "routing.algorithms.halin.solver:solve",
        {
            "epsilon": Option(float, 0.1, "relative error allowed under a budget; 0 is exact"),
            "max_total_delay": Option(
                float, None, "budget for the sum of the delays of all arcs", is_delay=True
            ),
            "max_cost": Option(float, None, "budget for the cost; the total delay is minimized"),
            "max_link_delay": Option(float, None, "no slower arc is used", is_delay=True),
            "bottleneck": Option(bool, False, "first make the slowest arc as fast as possible"),
            "work_limit": work_limit(1_000_000_000),
            "time_limit": TIME_LIMIT,
        },
        compile_entry="routing.algorithms.halin.solver:compile_kernels",
        seconds_per_step=6e-9,
    )
]
