import numpy as np
import pandas as pd
import pytest
from economy import Economy, catalog

from factorcast.data_catalog.errors import GateError
from factorcast.data_catalog.panel import Vintages
from factorcast.data_catalog.periods.releases import month_end
from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.tasks.gates.fetched import gate_fetched
from factorcast.tasks.gates.forecasts import gate_forecasts
from factorcast.tasks.gates.policy import require_data, require_forecasts
from factorcast.tasks.gates.summaries import summarise
from factorcast.tasks.gates.transformed import gate_transformed
from factorcast.tasks.load.inputs import load
from factorcast.tasks.plan.plan import make_plan

ECONOMY = Economy.simulate()
MONTHS = tuple(pd.period_range("2014-01", "2014-12", freq="M"))


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return make_plan(ECONOMY.study(tmp_path_factory.mktemp("study"))).study


def gated(dataset, study, months=MONTHS):
    levels, stationary = summarise.fn(dataset, study, months)
    fetched = gate_fetched.fn(levels, dataset, study, months[-1])
    return [fetched, gate_transformed.fn(stationary, dataset, study, months[-1], fetched)]


def found(gates, months=MONTHS):
    findings = (finding for result in gates for finding in result.findings(months))
    return {(f.subject, f.check): (f.first_origin, f.last_origin) for f in findings}


def put(where, value):
    def change(series):
        series[where] = value(series[where]) if callable(value) else value

    return change


def test_each_fault_sets_its_series_aside_from_the_origin_that_first_sees_it(study):
    faults = {
        "output": put(slice("2013-10", None), np.nan),
        "orders": put("2014-05", -1),
        "jobs": put(slice("2014-03", None), lambda x: 1000 * x),
        "sales": put(slice(None, "2011-06"), np.nan),
        "trade": put(ECONOMY.monthly.index.month % 3 > 0, np.nan),
        "survey": put(slice(None), 50),
    }
    economy = ECONOMY
    for name, fault in faults.items():
        economy = economy.changed(name, fault)
    gates = gated(economy.dataset(), study)
    assert found(gates) == {
        ("output", "stale"): ("2014-05", "2014-12"),
        ("orders", "positive"): ("2014-06", "2014-12"),
        ("jobs", "jump"): ("2014-04", "2014-12"),
        ("sales", "history"): ("2014-01", "2014-07"),
        ("trade", "calendar"): ("2014-01", "2014-12"),
        ("survey", "constant"): ("2014-01", "2014-12"),
    }
    require_data(gates, study, MONTHS[:3])
    with pytest.raises(GateError, match=r"At 2014-04 the gates set aside 57%.*max_share_set_aside"):
        require_data(gates, study, MONTHS)


def test_empty_series_and_too_many_outliers_are_set_aside(study):
    economy = ECONOMY.changed("trade", put(slice(None), np.nan))
    economy = economy.changed("survey", put(slice(None, None, 6), 900))
    assert found(gated(economy.dataset(), study)).keys() == {
        ("trade", "observations"),
        ("survey", "outliers"),
    }


def test_a_vintage_is_held_against_the_one_before(study):
    later = ECONOMY.changed("output", put(slice(None), lambda x: 1000 * x))
    later = later.changed("orders", put(slice(None, "2005-12"), np.nan))
    later = later.changed("jobs", put(slice("2012-01", None), lambda x: 100 * x))
    later = later.changed("gdp", put(slice(None), lambda x: 1.1 * x))
    months = MONTHS[:2]
    panels = {
        month_end(m): each.known_at(m).panel()
        for m, each in zip(months, (ECONOMY, later), strict=True)
    }
    gates = gated(Dataset(catalog(), [Vintages("economy", panels)]), study, months)
    failures = [("output", "rescaled"), ("orders", "shrunk"), ("jobs", "rescaled")]
    assert found(gates) == dict.fromkeys(failures, ("2014-02", "2014-02"))
    assert any(note.check == "rebased" and "gdp" in note.subject for note in gates[0].notes)


def test_a_failing_target_stops_only_the_origins_that_see_the_fault(study):
    gates = gated(ECONOMY.changed("gdp", put("2014Q2", 0)).dataset(), study)
    require_data(gates, study, MONTHS[:7])
    with pytest.raises(GateError, match=r"target gdp .* from 2014-08 .* not positive\. Mend"):
        require_data(gates, study, MONTHS)


def test_an_origin_before_all_data_stops_the_run(study):
    months = (pd.Period("1990-01"),)
    with pytest.raises(GateError, match=r"target gdp .* at 1990-01: it is empty"):
        require_data(gated(ECONOMY.dataset(), study, months), study, months)


def test_real_events_pass_with_a_note():
    inputs = load.fn(make_plan("us-gdp"), True, (), (), None)
    months = tuple(
        pd.PeriodIndex(["2020-05", "2020-08", "2025-11", "2025-12", "2026-08"], freq="M")
    )
    gates = gated(inputs.dataset, inputs.plan.study, months)
    assert found(gates, months) == {}
    notes = {note.message[:18]: note.subject for result in gates for note in result.notes}
    assert "UNRATE" in notes["2025-10 is missing"]
    assert "PAYEMS" in notes["2020-04 is extreme"]


def test_unsound_forecasts_are_marked_as_failed():
    sound = {"lower_90": 0.0, "lower_68": 1.0, "forecast": 2.0, "upper_68": 3.0, "upper_90": 4.0}
    rows = [
        sound,
        sound | {"forecast": np.inf},
        sound | {"upper_68": 1.0},
        sound,
        {"status": "failed: why"},
    ]
    table = pd.DataFrame([{"status": "ok"} | row for row in rows])
    table = table.assign(
        model=list("abcad"), target="x", origin="2020-01", period="2020Q1", horizon=2
    )
    marked, _ = gate_forecasts.fn(table)
    assert marked["status"].tolist() == [
        "ok",
        "failed: the forecast or its interval is not finite",
        "failed: the intervals are not in order around the forecast",
        "failed: the forecast is given twice",
        "failed: why",
    ]
    assert marked["forecast"].count() == 1
    require_forecasts(marked)
    with pytest.raises(GateError, match="Every forecast of x failed: why"):
        require_forecasts(marked.tail(1))
