"""The decorators behind every kernel, and the cache of compiled code."""

import functools
import hashlib
import os
import tempfile
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
import platformdirs
from numba.extending import register_jitable

Function = TypeVar("Function", bound=Callable[..., Any])


def kernel(function: Function) -> Function:
    """Compile a function on first use. Keep to one signature, and do not recurse."""
    return _compiled(function)


def leaf_kernel(function: Function) -> Function:
    """A kernel that neither makes nor returns arrays, nor calls one that does.

    It skips reference counting, which otherwise dominates small calls that take arrays.
    """
    return _compiled(function, _nrt=False)


def inlined_kernel(function: Function) -> Function:
    """A leaf kernel so small that passing it its arrays would cost more than its work."""
    return _compiled(function, _nrt=False, forceinline=True)


def constructor(function: Function) -> Function:
    """For a function that returns a named tuple: compiled within kernels, plain Python elsewhere.

    numba crashes the process if Ctrl-C is pending when a kernel hands a named tuple to Python.
    """
    return cast(Function, register_jitable(function))


def _compiled(function: Function, **flags: bool) -> Function:
    folder, users_folder = cache_folder(), numba.config.CACHE_DIR
    # This is NUMBA_CACHE_DIR. numba reads it as it decorates, so users' own kernels keep theirs.
    numba.config.CACHE_DIR = str(folder or "")
    try:
        decorate = numba.njit(
            cache=folder is not None, error_model="numpy", no_cfunc_wrapper=True, **flags
        )
        return cast(Function, decorate(function))
    finally:
        numba.config.CACHE_DIR = users_folder


@functools.cache
def cache_folder() -> Path | None:
    """A writable folder for the compiled code of these exact sources and flags, or None.

    numba notices changes to a kernel's own file only, and would run stale copies of its callees.
    """
    digest = hashlib.sha256(f"{numba.config.BOUNDSCHECK} {numba.config.OPT}".encode())
    for source in sorted(Path(__file__).parents[1].rglob("*.py")):
        digest.update(source.read_bytes())
    chosen = os.environ.get("SIMNET_CACHE_DIR") or numba.config.CACHE_DIR
    root = Path(chosen or platformdirs.user_cache_dir("simnet"))
    folder = root / "kernels" / digest.hexdigest()[:16]
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError:
        return None
    return folder
