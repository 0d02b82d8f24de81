"""The proven optimum on directed costs, with or without a delay bound."""

from routing.spec import TIME_LIMIT, Policy, work_limit

POLICIES = [
    Policy(
        "exact",
        "the proven optimum; at a limit, the best tree found and a lower bound",
        "routing.algorithms.exact.solver:solve",
        {"work_limit": work_limit(None), "time_limit": TIME_LIMIT},
        compile_entry="routing.algorithms.exact.warming:run_every_kernel",
        seconds_per_step=8e-9,
    )
]
