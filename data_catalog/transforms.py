"""The transformation codes of McCracken and Ng (2016).

1 level; 2 first difference; 3 second difference; 4 log; 5 log difference;
6 second log difference; 7 first difference of the simple growth rate.
"""

from collections.abc import Mapping

import numpy as np
import pandas as pd
from numpy.typing import NDArray

LOGGED = frozenset({4, 5, 6})
DIFFERENCES = {1: 0, 2: 1, 3: 2, 4: 0, 5: 1, 6: 2, 7: 2}
"""How many earlier levels a transformed value depends on."""


def transform(levels: pd.DataFrame, codes: Mapping[str, int]) -> pd.DataFrame:
    """Apply each column's code. A log of a level that is not positive is missing."""
    values = levels.to_numpy(dtype=float)
    column_codes = np.array([codes[name] for name in levels.columns])
    result = np.empty_like(values)
    for code in np.unique(column_codes):
        chosen = column_codes == code
        result[:, chosen] = apply_code(values[:, chosen], int(code))
    return pd.DataFrame(result, index=levels.index, columns=levels.columns)


def apply_code(x: NDArray[np.float64], code: int) -> NDArray[np.float64]:
    if code == 7:
        previous = _lag(x)
        growth = x / np.where(previous == 0, np.nan, previous) - 1
        return growth - _lag(growth)
    if code in LOGGED:
        x = np.log(np.where(x > 0, x, np.nan))
    for _ in range(DIFFERENCES[code]):
        x = x - _lag(x)
    return x


def _lag(x: NDArray[np.float64]) -> NDArray[np.float64]:
    lagged = np.full_like(x, np.nan)
    lagged[1:] = x[:-1]
    return lagged
