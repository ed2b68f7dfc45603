"""Panels, information sets and requests for tests of the direct forecasts."""

import numpy as np
import pandas as pd

from factorcast.data_catalog.readers import ReadOptions, read_panel
from factorcast.data_catalog.transforms import DIFFERENCES, transform
from factorcast.models.forecasters import InformationSet, Request, SeriesInfo
from factorcast.models.preparation.screening import Screening

UNSCREENED = Screening(rule="none")


def factor_panel(seed=0, periods=200, series=30, factors=2, noise=0.5, freq="M"):
    """Series x0, x1, ... and the white-noise factors behind them."""
    rng = np.random.default_rng(seed)
    common = rng.standard_normal((periods, factors))
    values = common @ rng.standard_normal((factors, series))
    values += noise * rng.standard_normal(values.shape)
    index = pd.period_range("2000-01", periods=periods, freq=freq)
    return pd.DataFrame(values, index, [f"x{i}" for i in range(series)]), common


def information(*levels, codes=None, screening=UNSCREENED, start=None):
    """What is known at the last row of the first frame. A code is 1 unless given."""
    codes = {name: 1 for frame in levels for name in frame} | (codes or {})
    transformed = {frame.index.freqstr: transform(frame, codes).loc[start:] for frame in levels}
    return InformationSet(
        origin=levels[0].index[-1].asfreq("M"),
        series={name: SeriesInfo(code) for name, code in codes.items()},
        levels={frame.index.freqstr: frame.loc[start:] for frame in levels},
        transformed=transformed,
        screened={freq: screening.apply(frame) for freq, frame in transformed.items()},
        screening=screening,
    )


def direct_request(target, last, steps, code=1):
    weights = [np.eye(steps)[-1], np.ones(steps) / steps, np.arange(steps, 0, -1) / steps]
    return Request(target, last + steps, steps, tuple(weights[DIFFERENCES[code]]))


def fred_md(shared, name):
    """The levels and codes of a FRED-MD file."""
    panel = read_panel(shared / "fred_md" / name, ReadOptions())
    return panel.frames["M"], dict(panel.codes)
