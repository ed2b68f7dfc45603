"""How kernels are compiled: once per installation, and free of the GIL so that threads scale."""

from collections.abc import Callable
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
    return cast(F, njit(cache=True, nogil=True, **_OPTIONS)(function))


def brief_kernel(function: F) -> F:
    """A kernel that keeps the GIL, because it ends sooner than another thread could wake."""
    return cast(F, njit(cache=True, **_OPTIONS)(function))


def formula(function: F) -> F:
    """Let kernels call `function`. For all other callers it stays plain Python."""
    return register_jitable(**_OPTIONS)(function)
