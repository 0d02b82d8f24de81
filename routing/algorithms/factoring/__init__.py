"""Wang and Jan, "A factoring approach for the Steiner tree problem in undirected networks"."""

from routing.spec import SYMMETRIZE, TIME_LIMIT, Option, Policy, work_limit

POLICIES = [
    Policy(
        "factoring",
        "Wang-Jan: exact on symmetric costs, by series-parallel reduction and factoring",
        "routing.algorithms.factoring.solver:solve",
        {
            "bounds": Option(bool, True, "prune with bounds; false is the paper's plain recursion"),
            "work_limit": work_limit(20_000_000),
            "time_limit": TIME_LIMIT,
            "symmetrize": SYMMETRIZE,
        },
        undirected=True,
        compile_entry="routing.algorithms.factoring.solver:compile_kernels",
        seconds_per_step=5e-9,
    )
]
