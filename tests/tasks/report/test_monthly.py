"""The monthly estimate of a quarterly target, in the target's units."""

import numpy as np
import pytest
from economy import Economy

from factorcast.flows import backtest
from factorcast.tasks.report import charts
from factorcast.tasks.report.monthly import monthly_estimates

ECONOMY = Economy.simulate().known_at("2015-09")


def test_the_months_pass_through_the_published_quarters_and_the_nowcast(tmp_path, monkeypatch):
    drawn = []
    monkeypatch.setattr(charts, "months_of_quarters", lambda *frames: drawn.extend(frames))
    results = backtest(ECONOMY.study(tmp_path, start="2015-08"))._results
    assert len([*monthly_estimates(results)]) == 1
    months, quarters = drawn

    gdp = ECONOMY.quarterly["gdp"]
    growth = (100 * (gdp / gdp.shift()) ** 4 - 100)["2012Q4":]
    assert quarters.to_dict() == pytest.approx(growth.to_dict())
    ends = growth.index.asfreq("M", how="E")
    assert months["quarter"][ends].tolist() == pytest.approx(growth.tolist())
    nowcast = results.latest.query("model == 'ml-dfm' and period == '2015Q3'")["forecast"].item()
    assert months["quarter"]["2015-09"] == pytest.approx(nowcast)
    # Five months at annual rates make a quarter's growth, as in Mariano and Murasawa (2003).
    logs = np.log1p(months["estimate"].tail(5) / 100)
    assert 100 * np.expm1(logs @ [1, 2, 3, 2, 1] / 9) == pytest.approx(nowcast)
    assert (months["lower"] < months["estimate"]).all()
