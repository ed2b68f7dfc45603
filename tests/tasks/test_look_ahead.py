"""No model's forecasts may change when data that their origin could not have seen does."""

import numpy as np
import pandas as pd
import pytest
from economy import Economy

from factorcast.data_catalog.panel import UNDATED, Vintages
from factorcast.data_catalog.periods.releases import month_end
from factorcast.data_catalog.realtime.dataset import Dataset
from factorcast.models.registry import METHODS
from factorcast.tasks.forecast.unit import run_unit
from factorcast.tasks.gates.fetched import gate_fetched
from factorcast.tasks.gates.suite import set_aside
from factorcast.tasks.gates.summaries import summarise
from factorcast.tasks.gates.transformed import gate_transformed
from factorcast.tasks.plan.plan import make_plan
from factorcast.tasks.transform.information import prepare

ORIGIN = pd.Period("2014-02")
MONTHS = pd.period_range("2014-01", "2014-03", freq="M")
TRUE, OTHER = Economy.simulate(0), Economy.simulate(1)
# A fault for each gate. One that saw it early would take the series from the earlier origins.
OTHER = Economy(OTHER.monthly.assign(trade=-OTHER.monthly["trade"], survey=50.0), OTHER.quarterly)
SETTINGS = {"ctfm": 'series = ["jobs"]', "ssfm": 'series = ["jobs"]'}


def spliced(origin):
    """The true economy as far as `origin` saw it, and wildly other numbers everywhere else."""
    known = TRUE.known_at(origin)
    return Economy(
        known.monthly.combine_first(3 * OTHER.monthly),
        known.quarterly.combine_first(3 * OTHER.quarterly),
    )


def by_lags(economy):
    return Vintages("economy", {UNDATED: economy.panel()})


def by_vintages(after):
    """Vintages after ORIGIN come from `after`, so they revise all of history."""
    panels = {month_end(m): (TRUE if m <= ORIGIN else after).known_at(m).panel() for m in MONTHS}
    return Vintages("economy", panels)


def through_the_gates(dataset, study):
    levels, stationary = summarise.fn(dataset, study, MONTHS)
    gates = [gate_fetched.fn(levels, dataset, study, MONTHS[-1])]
    gates.append(gate_transformed.fn(stationary, dataset, study, MONTHS[-1], gates[0]))
    return prepare.fn(dataset, study, MONTHS, {m: set_aside(gates, m) for m in MONTHS})


@pytest.fixture(scope="module")
def years(tmp_path_factory):
    """Pairs of information sets that differ only in what ORIGIN could not see."""
    path = TRUE.study(tmp_path_factory.mktemp("study"), tables="[targets.output]")
    plan = make_plan(path)
    entries = dict(plan.catalog.series)
    entries["orders"] = entries["orders"].model_copy(update={"seasonally_adjust": True})
    catalog = plan.catalog.model_copy(update={"series": entries})
    direct = plan.study.model_copy(update={"kind": "direct", "horizons": (3, 6)})

    def pair(study, *publications):
        return [through_the_gates(Dataset(catalog, [each]), study) for each in publications]

    return {
        "lags": pair(plan.study, by_lags(TRUE), by_lags(spliced(ORIGIN))),
        "vintages": pair(direct, by_vintages(TRUE), by_vintages(OTHER)),
    }


@pytest.mark.parametrize(
    ("basis", "faulty"), [("lags", {"trade"}), ("vintages", {"trade", "survey"})]
)
def test_the_gates_see_a_fault_only_once_it_is_published(basis, faulty, years):
    true, changed = ([set(each.info.series) for each in year.occasions] for year in years[basis])
    assert [a - b for a, b in zip(true, changed, strict=True)] == [set(), set(), faulty]


@pytest.mark.parametrize("basis", ["lags", "vintages"])
@pytest.mark.parametrize("method", METHODS)
def test_unseen_data_changes_no_forecast(method, basis, years, tmp_path):
    tables = f'[models.ar]\n[models.tested]\nmethod = "{method}"\n{SETTINGS.get(method, "")}'
    model = make_plan(TRUE.study(tmp_path, tables)).models[-1]
    true, changed = (run_unit(model, year).rows for year in years[basis])
    past = true["origin"] <= str(ORIGIN)
    assert np.isfinite(true.loc[true["origin"] == str(ORIGIN), "mean"]).any(), true[
        "status"
    ].unique()
    pd.testing.assert_frame_equal(
        true[past], changed[changed["origin"] <= str(ORIGIN)], check_exact=True
    )
    # The change is one that matters: the next origin sees it. Some rules ignore all data.
    if method not in ("random-walk", "naive"):
        assert not true[~past].equals(changed[~past])
