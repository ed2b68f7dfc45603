"""How kernels are compiled: once per installation, and free of the GIL so that threads scale."""

from collections.abc import Callable
from typing import Any, TypeVar, cast

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered, so that loops vectorise. NaN still means missing, which rules out the
# rest of fastmath.
_FASTMATH = {"reassoc", "contract"}


def kernel(function: F) -> F:
    """Compile `function` with numba. Division by zero gives inf or NaN, as in numpy."""
    return cast(F, njit(cache=True, nogil=True, error_model="numpy", fastmath=_FASTMATH)(function))
