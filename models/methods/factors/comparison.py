"""Whether different methods find the same factors (Kristensen 2012, Table 5)."""

from collections.abc import Mapping

import pandas as pd

LEADING = 4  # how many of a method's factors a report shows


def factor_correlations(factors: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Absolute correlations among the leading factors of each method, over the periods they share.

    Rows and columns are named like "f2 lad". All first factors come first, then all second ones.
    """
    columns = {
        f"f{k + 1} {method}": frame.iloc[:, k]
        for k in range(LEADING)
        for method, frame in factors.items()
        if k < frame.shape[1]
    }
    return pd.DataFrame(columns).corr().abs()
