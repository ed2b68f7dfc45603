import numpy as np
import pandas as pd
import pytest

from factorcast.models.methods.trends.steps import holding, spans


@pytest.mark.parametrize(
    ("freq", "base"),
    [(freq, "D") for freq in ("D", "W-SAT", "W-WED", "M", "Q-DEC", "Y-DEC")]
    + [("M", "M"), ("Q-DEC", "M"), ("Q-FEB", "M")],
)
def test_the_arithmetic_is_that_of_pandas_on_both_sides_of_1970(freq, base):
    steps = pd.period_range("1967-02-03", "1973-05-06", freq=base)
    periods = steps.asfreq(freq)
    np.testing.assert_array_equal(holding(steps.asi8, base, freq), periods.asi8)
    expected = [periods.asfreq(base, how).asi8 for how in "SE"]
    np.testing.assert_array_equal(spans(periods, base), expected)
