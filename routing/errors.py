"""What goes wrong in routing, and how to say it."""

import contextlib
import difflib
import inspect
import traceback
import warnings
from collections.abc import Hashable, Iterable, Iterator, Mapping
from itertools import takewhile
from typing import Any, Literal

Reason = Literal["unreachable", "delay", "capacity"]

_LISTED = 20
_EXPLANATIONS = {
    ("unreachable", True): "no path leads from the source to",
    ("unreachable", False): "this policy finds no path from the source to",
    ("delay", True): "no tree keeps the delay bound for",
    ("delay", False): "this policy finds no tree that keeps the delay bound for",
    ("capacity", True): "no tree has the capacity for",
    ("capacity", False): "this policy finds no tree that has the capacity for",
}


class Infeasible(Exception):
    """Some receivers cannot be served.

    Attributes
    ----------
    receivers : list of nodes
        Those that cannot.
    reasons : dict
        For each of them, "unreachable" or "delay". A plug-in may also say "capacity".
    proven : bool
        False when only the chosen policy failed, so that a tree may still exist.

    Examples
    --------
    >>> import networkx as nx
    >>> import routing
    >>> one_way = nx.DiGraph([("a", "b"), ("c", "b")])
    >>> try:
    ...     routing.solve(one_way, "a", ["b", "c"])
    ... except routing.Infeasible as refusal:
    ...     print(refusal.reasons, refusal.proven)
    {'c': 'unreachable'} True
    """

    def __init__(self, reasons: Mapping[Any, Reason], proven: bool = True) -> None:
        super().__init__(dict(reasons), proven)
        self.reasons = dict(reasons)
        self.receivers = list(reasons)
        self.proven = proven

    def __str__(self) -> str:
        return "; ".join(
            f"{_EXPLANATIONS[reason, self.proven]} "
            + listing(node for node, why in self.reasons.items() if why == reason)
            for reason in dict.fromkeys(self.reasons.values())
        )


class InputError(ValueError):
    """Bad input. The message names the file and line, or the key; the value; and the fix."""


class TooLarge(ValueError):
    """The policy's time or memory would explode. The message names the limit and a way out."""


class PluginError(ValueError):
    """A plug-in could not be loaded or failed, or its answer is not a tree for the request."""


def in_users_file(error: Exception, filename: str) -> PluginError | None:
    """The error, named by the last line of that file through which it passed, if any."""
    frames = traceback.walk_tb(error.__traceback__)
    lines = [line for frame, line in frames if frame.f_code.co_filename == filename]
    if not lines:
        return None
    return PluginError(f"{filename}, line {lines[-1]}: {type(error).__name__}: {error}")


def was_interrupted(error: BaseException | None) -> bool:
    """Ctrl-C inside a kernel comes out as the cause of a SystemError."""
    while isinstance(error, SystemError):
        error = error.__cause__
    return isinstance(error, KeyboardInterrupt)


@contextlib.contextmanager
def plain_interrupts() -> Iterator[None]:
    """Let Ctrl-C inside a kernel leave the block as a KeyboardInterrupt."""
    try:
        yield
    except SystemError as error:
        if was_interrupted(error):
            raise KeyboardInterrupt from None
        raise


def listing(names: Iterable[Hashable]) -> str:
    """The first few names, quoted, and a count of the rest."""
    everything = list(names)
    shown = ", ".join(repr(name) for name in everything[:_LISTED])
    rest = len(everything) - _LISTED
    return f"{shown} and {rest} more" if rest > 0 else shown


def unknown_name(kind: str, name: object, valid: Iterable[Hashable]) -> str:
    """The message for a name that does not exist: the nearest valid one, then the choices."""
    choices = list(valid)
    by_text = {str(choice).casefold(): choice for choice in choices}
    nearest = difflib.get_close_matches(str(name).casefold(), by_text, n=1, cutoff=0.5)
    hint = f"; did you mean {by_text[nearest[0]]!r}?" if nearest else "."
    return f"unknown {kind} {name!r}{hint} Valid choices: {listing(choices) or 'none'}"


def warn_caller(message: str) -> None:
    """Warn at the line that called into this package, however deep the call has gone."""
    frames = traceback.walk_stack(inspect.currentframe())
    inside = takewhile(lambda at: at[0].f_globals.get("__package__") == __package__, frames)
    warnings.warn(message, stacklevel=1 + len(list(inside)))
