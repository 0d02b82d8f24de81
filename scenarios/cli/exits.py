"""From an exception to one message and an exit status."""

import functools
from collections.abc import Callable
from typing import NoReturn, ParamSpec

import typer

from routing.errors import PluginError, TooLarge
from scenarios.printing import tell
from simnet.errors import InputError

FAILED, BAD_INPUT = 1, 2

Arguments = ParamSpec("Arguments")


def fail(message: str, status: int = FAILED) -> NoReturn:
    tell(f"error: {message}")
    raise typer.Exit(status)


def with_exit_status(command: Callable[Arguments, None]) -> Callable[Arguments, None]:
    """Faults that a user can mend get no traceback. Any other is a bug, and keeps it."""

    @functools.wraps(command)
    def guarded(*args: Arguments.args, **kwargs: Arguments.kwargs) -> None:
        try:
            command(*args, **kwargs)
        except (InputError, PluginError, TooLarge) as error:
            fail(str(error), BAD_INPUT)
        except BrokenPipeError:
            raise  # Typer ends quietly when the reader of a pipe has gone.
        except OSError as error:
            fail(str(error))
        except KeyboardInterrupt as interrupt:
            fail(" ".join(["interrupted.", *getattr(interrupt, "__notes__", [])]))

    return guarded
