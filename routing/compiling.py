"""Compiling policies ahead of their use, so that no timing pays for it."""

import contextlib
import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any

import numpy as np

from routing.registry import built_in
from routing.shared_layer import compile_policy, small_instance


def compile_policies(names: Iterable[str], thorough: bool = True) -> None:
    """Compile the shared kernels and those of the named policies, or load them from the cache.

    See `compile_policy` for `thorough`. Plug-ins among the names are skipped.
    """
    # Shared kernels last, so that processes with different policies seldom wait for each other.
    for name in (*names, "tm"):  # `tm` runs the shared layer's kernels.
        if name in built_in():
            compile_policy(built_in()[name], thorough)
    _compile_grafting()


@functools.cache
def compile_pairs() -> None:
    """Compile the kernels of `route_pair`, or load them from the cache."""
    from routing.pairs.solver import route_pair

    compile_policies([])
    route_pair(small_instance(bounded=True), built_in()["tm"], {}, "node")


@functools.cache
def compile_floor() -> None:
    """Compile the kernels of `unserved_floor`, but not those of `exact`, which it seldom needs."""
    from routing.floor.pricing import WantedStream
    from routing.floor.solver import unserved_floor

    graph = small_instance(bounded=False).graph
    stream = WantedStream(np.array([0]), 1.0, np.array([1]), np.ones(1), None)
    unserved_floor(graph, np.ones(graph.arc_count), [stream] * graph.node_count, 10**9)


@contextlib.contextmanager
def on_first_compile(notify: Callable[[], None]) -> Iterator[None]:
    """Call `notify` once if anything in the block is compiled rather than read from the cache."""
    from numba.core import event

    class Listener(event.Listener):  # type: ignore[misc]
        notified = False

        def on_start(self, _: Any) -> None:
            if not self.notified:
                self.notified = True
                notify()

        def on_end(self, _: Any) -> None:
            pass

    with event.install_listener("numba:compile", Listener()):
        yield


@functools.cache
def _compile_grafting() -> None:
    from routing.grafting import Anchors, Grafter

    graph = small_instance(bounded=False).graph
    Grafter(graph).branch(Anchors.none(graph.node_count), 1, graph.cost, graph.cost, 0.0)
