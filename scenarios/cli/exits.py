"""From an exception to one message and an exit status."""

import functools
import warnings
from collections.abc import Callable
from typing import NoReturn, ParamSpec

import typer

from routing.errors import PluginError, TooLarge
from scenarios.printing import tell, warn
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
            with warnings.catch_warnings(action="default", category=UserWarning):
                warnings.showwarning = lambda message, *_, **__: warn(str(message))
                command(*args, **kwargs)
        except (InputError, PluginError, TooLarge) as error:
            fail(str(error), BAD_INPUT)
        except BrokenPipeError:
            raise  # Typer ends quietly when the reader of a pipe has gone.
        except OSError as error:
            place = f"{error.filename}: " if error.filename else ""
            fail(_with_notes(f"{place}{error.strerror or error}", error))
        except KeyboardInterrupt as interrupt:
            fail(_with_notes("interrupted", interrupt))

    return guarded


def _with_notes(message: str, error: BaseException) -> str:
    return ". ".join([message, *getattr(error, "__notes__", [])])
