"""A quarterly target month by month, as a factor model sees it."""

from collections.abc import Iterator

import pandas as pd

from factorcast.models.forecasters.mixed.state_space import StateSpaceForecaster
from factorcast.models.methods.dfm.result import DFMResult
from factorcast.tasks.evaluate.results import Results
from factorcast.tasks.report import charts
from factorcast.tasks.report.blocks import Block, Picture
from factorcast.tasks.targets import in_units

_MONTHS = 36


def monthly_estimates(results: Results) -> Iterator[Block]:
    """From the first factor model of the headline, or else of the study."""
    info, plan = results.log.recent[results.as_of].round.info, results.plan
    if not (targets := [name for name in results.study.targets if name in info.quarterly]):
        return
    for model in sorted(plan.models, key=lambda each: each.id not in plan.headline_models):
        state = results.fitted.states[model.id].get(results.as_of)
        if isinstance(model.forecaster, StateSpaceForecaster) and state is not None:
            fit = model.forecaster.applied(state, model.sees(info))
            for target in (name for name in targets if name in fit.names and fit.n_monthly):
                months, quarters = in_target_units(results, fit, target)
                unit = results.study.targets[target].unit or "Transformed units"
                yield Picture(
                    f"{results.title(target)}, month by month",
                    charts.months_of_quarters(months, quarters),
                    f"As {model.id} estimates it, with its parameters taken as known. A single "
                    "month is shown as if a whole quarter were like it.",
                    unit,
                )
            return


def in_target_units(
    results: Results, fit: DFMResult, target: str
) -> tuple[pd.DataFrame, pd.Series]:
    """The last months' estimates with their 68% band, and the published quarters among them."""
    months = fit.monthly_estimate(target, coverage=0.68).loc[: results.origin]
    weights = fit.model.weights[fit.names.index(target)]  # of a quarter's last month first
    quarter = sum(weight * months["estimate"].shift(lag) for lag, weight in enumerate(weights))
    months = weights.sum() * months[["estimate", "lower", "upper"]]
    months = months.assign(quarter=quarter).tail(_MONTHS)
    published = results.log.recent[results.as_of].round.info.transformed["Q-DEC"][target]
    published = published.loc[months.index[0].asfreq("Q") :].dropna()
    described = results.study.targets[target]
    return (
        months.apply(lambda column: in_units(column.to_numpy(), described, 3, 1)),
        pd.Series(in_units(published.to_numpy(), described, 3, 1), published.index),
    )
