import importlib
import pkgutil
import signal
import typing

import networkx as nx
import pytest
from numba.extending import is_jitted

import routing
from routing.registry import built_in


def test_no_kernel_returns_a_named_tuple():
    """With Ctrl-C pending, numba would crash the process as it hands one to Python."""
    modules = pkgutil.walk_packages(routing.__path__, "routing.")
    results = {
        name: member.py_func.__annotations__["return"]
        for module in modules
        for name, member in vars(importlib.import_module(module.name)).items()
        if is_jitted(member)
    }
    assert "shortest_paths" in results
    for name, result in results.items():
        assert not any(hasattr(part, "_fields") for part in (result, *typing.get_args(result))), (
            name
        )


@pytest.mark.skipif(not hasattr(signal, "setitimer"), reason="needs interval timers")
@pytest.mark.parametrize("policy", sorted(built_in()))
def test_ctrl_c_at_any_moment_is_a_keyboard_interrupt(policy):
    graph = routing.Graph.from_networkx(nx.grid_2d_graph(6, 6))
    request = graph, (0, 0), [(5, 1), (2, 5), (4, 4), (1, 3)], policy

    def solve_until_interrupted():
        # It repeats, since Python drops an exception raised in a garbage collector's callback.
        signal.setitimer(signal.ITIMER_VIRTUAL, 0.001, 0.5)
        try:
            for _ in range(1_000_000):
                routing.solve(*request)
        finally:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)

    expected = routing.solve(*request).arcs
    previous = signal.signal(signal.SIGVTALRM, signal.default_int_handler)
    try:
        for _ in range(25):
            with pytest.raises(KeyboardInterrupt):
                solve_until_interrupted()
    finally:
        signal.signal(signal.SIGVTALRM, previous)
    assert routing.solve(*request).arcs == expected
