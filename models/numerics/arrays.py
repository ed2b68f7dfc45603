"""The arrays that pass between kernels."""

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Mask = NDArray[np.bool_]


def plain(values: Floats) -> Floats:
    """As writable floats in C order, copied only if need be. Each other kind compiles anew."""
    values = np.ascontiguousarray(values, dtype=float)
    return values if values.flags.writeable else values.copy()


def zero_filled(values: Floats) -> Floats:
    """A copy with zero for NaN. `np.nan_to_num` is slower, since it looks for inf too."""
    filled = values.copy(order="K")
    np.copyto(filled, 0, where=np.isnan(filled))
    return filled


def rows_with_data(values: Floats) -> int:
    """The number of rows up to the last that is not all NaN."""
    return int(np.flatnonzero(~np.isnan(values).all(axis=1))[-1]) + 1
