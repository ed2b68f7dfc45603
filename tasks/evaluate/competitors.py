"""Forecasts made elsewhere, entered into the scores beside the study's own."""

import pandas as pd

from factorcast.models.evaluation.record import BOUNDS
from factorcast.tasks.load.competitors import KEY, once_each

# An outside forecast stands until the next, but not for this long once its month is over.
_LAPSES = pd.Timedelta(days=28)


def enter(outside: pd.DataFrame, forecasts: pd.DataFrame) -> tuple[pd.DataFrame, list[str]]:
    """The outside forecasts as rows like those of `forecasts`, and a warning for each with none.

    Each origin and period of the study gets a competitor's last forecast up to that day.
    """
    if outside.empty:
        return forecasts.iloc[:0], []
    asked = forecasts.drop_duplicates(KEY).drop(columns=["model", "forecast", *BOUNDS])
    asked = asked.assign(day=pd.to_datetime(asked["as_of"])).sort_values("day", kind="stable")
    # A file may date a quarter by one of its days or months.
    quarterly = outside["target"].isin(asked["target"][asked["period"].str.contains("Q")])
    quarters = {label: str(pd.Period(label).asfreq("Q")) for label in outside["period"].unique()}
    dated = once_each(
        outside.assign(period=outside["period"].map(quarters).where(quarterly, outside["period"]))
    )
    parts, warnings = [], []
    for model, own in dated.groupby("model", sort=False):
        made = own.drop(columns="as_of").assign(made=pd.to_datetime(own["as_of"]))
        made = made.astype({"target": "str", "period": "str"}).sort_values("made")
        rows = pd.merge_asof(asked, made, left_on="day", right_on="made", by=["target", "period"])
        age = rows["day"] - rows["made"]
        parts.append(rows[(age < _LAPSES) | (age.dt.days < rows["day"].dt.day)])
        if parts[-1].empty:
            warnings.append(
                f"The competitor {model} is left out: none of its forecasts, made from "
                f"{own['as_of'].min()} to {own['as_of'].max()}, stood at an origin of this run "
                "that forecast the same period."
            )
    rows = pd.concat(parts, ignore_index=True).assign(status="ok", basis="outside", note="")
    return rows[forecasts.columns], warnings
