"""How kernels are compiled: once per installation, and free of the GIL so that threads scale.

numba keeps them beside their source, or in the user's cache folder if that is read-only.
"""

import ast
import inspect
import sys
from collections.abc import Callable
from functools import cache
from hashlib import sha256
from typing import Any, TypeVar, cast

from numba import njit
from numba.extending import register_jitable

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. NaN still means missing, which rules out the
# rest of fastmath.
_FASTMATH = {"reassoc", "contract"}
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "fastmath": _FASTMATH, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile `function` with numba. Division by zero gives inf or NaN, as in numpy."""
    return _compiled(function, nogil=True)


def brief_kernel(function: F) -> F:
    """A kernel that keeps the GIL, because it ends sooner than another thread could wake."""
    return _compiled(function, nogil=False)


def formula(function: F) -> F:
    """Let kernels call `function`. For all other callers it stays plain Python."""
    return register_jitable(**_OPTIONS)(function)


def _compiled(function: F, nogil: bool) -> F:
    # numba names its cache files after the function, and notices changes to that one file only.
    # After an upgrade it would go on running the old code of whatever the kernel calls.
    function.__qualname__ += f"_{_version(function.__module__)}"
    try:
        return cast(F, njit(cache=True, nogil=nogil, **_OPTIONS)(function))
    except RuntimeError as error:
        raise PermissionError(
            "There is no folder for factorcast's compiled code: neither the installation nor your "
            "cache folder can be written to. Set NUMBA_CACHE_DIR to a folder that can."
        ) from error


@cache
def _version(module: str) -> str:
    """A hash of a module's source and of all that it imports from its own package."""
    source = inspect.getsource(sys.modules[module])
    package = module.partition(".")[0] + "."
    imported = [
        submodule if (submodule := f"{node.module}.{alias.name}") in sys.modules else node.module
        for node in ast.parse(source).body
        if isinstance(node, ast.ImportFrom) and node.module and node.module.startswith(package)
        for alias in node.names
    ]
    return sha256("".join([source, *map(_version, imported)]).encode()).hexdigest()[:8]
