"""Forecasts made elsewhere, entered into the scores beside the study's own."""

import pandas as pd

from factorcast.models.evaluation.record import BOUNDS
from factorcast.tasks.load.competitors import KEY, once_each


def enter(outside: pd.DataFrame, forecasts: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The outside forecasts as rows like those of `forecasts`, and a warning for each with none.

    One enters where the study forecast the same period of the same target from the same origin.
    """
    if outside.empty:
        return forecasts.iloc[:0], []
    occasions = forecasts.drop_duplicates(KEY).drop(columns=["model", "forecast", *BOUNDS])
    # A file may date a quarter by one of its days or months.
    quarterly = outside["target"].isin(occasions["target"][occasions["period"].str.contains("Q")])
    quarters = {label: str(pd.Period(label).asfreq("Q")) for label in outside["period"].unique()}
    dated = outside.assign(
        period=outside["period"].map(quarters).where(quarterly, outside["period"])
    )
    rows = once_each(dated).merge(occasions, on=KEY).assign(status="ok", basis="outside", note="")
    warnings = [
        f"The competitor {model} is left out: none of its forecasts (origins {own['origin'].min()} "
        f"to {own['origin'].max()}) has the origin and period of a forecast of this run."
        for model, own in outside.groupby("model", sort=False)
        if not (rows["model"] == model).any()
    ]
    return rows[forecasts.columns], warnings
