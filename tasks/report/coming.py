"""What comes next: each series' next release, its expected value, and what a surprise would do."""

import numpy as np
import pandas as pd

from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.know.due import next_releases
from factorcast.tasks.report.changes import leading_request
from factorcast.tasks.report.surprises import surprises

COLUMNS = ["date", "dated_by", "series", "period", "expected", "surprise"]
COLUMNS += ["target", "target_period", "impact", "note"]


def coming_releases(results: Results) -> pd.DataFrame:
    """A row for each target and each series' next period, by date and then by size of impact.

    `expected` and `surprise` are in the series' published units, and `impact` in the target's.
    `note` says if a release is overdue, and why a figure is missing.
    """
    # Kept as a `cached_property` would be, which a stage before this one cannot declare.
    kept = vars(results)
    if "_coming" not in kept:
        kept["_coming"] = _table(results)
    table: pd.DataFrame = kept["_coming"].copy()
    return table


def _table(results: Results) -> pd.DataFrame:
    recent, today = results.log.recent[results.as_of], results.inputs.judged_on(results.as_of)
    due = next_releases(results.inputs, results.snapshot, results.as_of)
    due = {name: each for name, each in due.items() if name in recent.round.info.series}
    leading = (leading_request(results, target) for target in results.study.targets)
    requests = [request for request in leading if request]
    if not (due and requests):
        return pd.DataFrame(columns=COLUMNS)
    dates = pd.DataFrame(
        {
            "date": str(max(day, today)),
            "dated_by": dated_by,
            "series": name,
            "period": str(period),
            "late": f"overdue since {day}" * (day < today),
        }
        for name, (period, day, dated_by) in due.items()
    )
    periods = {name: each.period for name, each in due.items()}
    table = pd.concat(
        dates.join(found, on="series").assign(target=each.target, target_period=str(each.period))
        for each, found in zip(requests, surprises(results, periods, requests), strict=True)
    )
    table["note"] = ["; ".join(filter(None, both)) for both in table[["late", "note"]].to_numpy()]
    order = np.lexsort((-table["impact"].abs().to_numpy(), table["date"].to_numpy(str)))
    return table.iloc[order][COLUMNS].reset_index(drop=True)
