"""Simulated frames of forecasts, as the pipeline hands them to combination and scoring."""

import numpy as np
import pandas as pd
from scipy.stats import norm

from factorcast.data_catalog.study import Study

NOISE = {"ar": 1.0, "good": 0.3, "poor": 2.0}
QUANTILES = {"lower_68": 0.16, "upper_68": 0.84, "lower_90": 0.05, "upper_90": 0.95}


def study_of(models=NOISE, combinations=None, start="2000-01", subsamples=None, **keys):
    ids = dict.fromkeys(model.partition(":")[0] for model in models)
    return Study.model_validate(
        {
            "catalog": "none",
            "horizons": [1],
            "targets": {"y": {}},
            "evaluation": {
                "start": start,
                "benchmark": next(iter(ids)),
                "subsamples": subsamples or {},
            },
            "models": {id_: {} for id_ in ids},
            "combinations": combinations or {},
        }
        | keys
    )


def track_record(noise=NOISE, months=120, horizons=(1,), freq="M", delay=1, seed=0, target="y"):
    """Each model forecasts the truth plus its own noise, and states that noise correctly.

    A period ends `horizon` months after the origin and is published `delay` months later.
    """
    rng = np.random.default_rng(seed)
    calendar = pd.period_range("1999-01", periods=months + 60, freq="M")
    truth = pd.Series(rng.normal(size=len(calendar)), calendar)
    first = truth + 0.1 * rng.normal(size=len(calendar))
    parts = []
    for horizon in horizons:
        origins = pd.period_range("2000-01", periods=months, freq="M")
        if freq == "Q":
            origins = origins[(origins + horizon).month % 3 == 0]
        ends = origins + horizon
        cell = pd.DataFrame(
            {
                "target": target,
                "origin": origins.astype(str),
                "period": ends.asfreq(freq).astype(str),
                "horizon": horizon,
                "actual": truth[ends].to_numpy(),
                "first_release": first[ends].to_numpy(),
                "released": (ends + delay).astype(str),
                "as_of": origins.asfreq("D").astype(str),
                "released_on": (ends + delay).asfreq("D").astype(str),
                "news": origins.astype("int64"),
                "month_end": True,
                "status": "ok",
                "basis": "publication lags",
                "note": "",
            }
        )
        for model, sd in noise.items():
            forecast = cell["actual"] + sd * rng.normal(size=len(cell))
            bounds = {name: forecast + sd * norm.ppf(q) for name, q in QUANTILES.items()}
            parts.append(cell.assign(model=model, forecast=forecast, **bounds))
    return pd.concat(parts, ignore_index=True)


def fail(frame, model, where):
    """`frame` with the rows of `model` in `where` marked as failed."""
    frame = frame.copy()
    rows = (frame["model"] == model) & where
    frame.loc[rows, ["forecast", *QUANTILES]] = np.nan
    frame.loc[rows, "status"] = "failed: singular"
    return frame
