"""The supervised and the subspace methods on awkward data."""

import numpy as np
import pandas as pd
import pytest
from direct_data import direct_request, factor_panel, fred_md, information

from factorcast.models.forecasters import Request
from factorcast.models.forecasters.direct.sparse_pls import PLSForecaster
from factorcast.models.forecasters.direct.subset_search import SubsetSearch
from factorcast.models.forecasters.direct.subspace import SubspaceForecaster
from factorcast.models.forecasters.direct.targeted import TargetedPredictors
from factorcast.models.preparation.screening import Screening

MODELS = {
    "pls": PLSForecaster(option=["a", "b", "c", "c-iterated"], sparsity=[0, 0.8]),
    "targeted": TargetedPredictors(),
    "subspace": SubspaceForecaster(),
    "system": SubspaceForecaster(equation="system"),
    "search": SubsetSearch(track=4),
}
each_model = pytest.mark.parametrize("model", MODELS.values(), ids=list(MODELS))


@each_model
@pytest.mark.parametrize(("periods", "series"), [(150, 12), (90, 100), (150, 1)])
def test_nowcasts_across_gaps_and_a_ragged_edge(model, periods, series):
    monthly, _ = factor_panel(periods=periods, series=series)
    monthly = 10 + monthly / monthly.std()
    quarterly = monthly["x0"].groupby(monthly.index.asfreq("Q")).mean().to_frame("gdp")
    monthly.iloc[-2:, :3] = monthly.iloc[-4] = monthly.iloc[20, 0] = quarterly.iloc[-1] = np.nan
    monthly = monthly.assign(flat=1.0, void=np.nan)
    requests = [Request("x0", monthly.index[-1], 0), Request("gdp", quarterly.index[-1], 0)]
    outcome = model.forecast(information(monthly, quarterly), requests)
    assert [each.request for each in outcome.predictions] == requests
    assert all(7 < each.mean < 13 and 0 < each.sd < 4 for each in outcome.predictions)


@each_model
@pytest.mark.parametrize("end", ["2020-09", "2026-01"])
def test_forecasts_stay_sane_after_april_2020_and_october_2025(shared, model, end):
    levels, codes = fred_md(shared, "2026-02-MD.csv")
    targets = ["PAYEMS", "CPIAUCSL"]
    levels = levels.loc[:end, levels.columns[::3].union(targets)]
    info = information(levels, codes=codes, screening=Screening(), start="1985-01")
    requests = [direct_request(name, pd.Period(end), 12, codes[name]) for name in targets]
    employment, inflation = model.forecast(info, requests).predictions
    assert -3 < 1200 * employment.mean < 12
    assert abs(1200 * inflation.mean) < 6
    assert 0.3 < 1200 * employment.sd < 6
