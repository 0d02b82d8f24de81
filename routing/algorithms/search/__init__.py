"""Simulated annealing over moves that cut a part out of the tree and join the pieces again."""

from routing.spec import TIME_LIMIT, Policy, work_limit

POLICIES = [
    Policy(
        "search",
        "local search: the best tree found within a budget, on directed costs and delay bounds",
        "routing.algorithms.search.solver:solve",
        {"work_limit": work_limit(None), "time_limit": TIME_LIMIT},
        seconds_per_step=9e-9,
    )
]
