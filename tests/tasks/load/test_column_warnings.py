"""Warnings of columns that are new or unused."""

import pandas as pd
from economy import Economy

from factorcast.tasks.execution import Executor
from factorcast.tasks.load.inputs import load
from factorcast.tasks.plan.plan import make_plan


def test_a_column_is_told_while_it_is_unused_and_once_it_is_new(tmp_path, time_machine):
    economy = Economy.simulate().known_at("2015-09")
    study = economy.study(tmp_path)

    def warnings(day):
        time_machine.move_to(pd.Timestamp(day) + pd.Timedelta(hours=9))
        economy.save(tmp_path)
        return [*load(make_plan(study), Executor(), record=True).warnings]

    assert warnings("2015-10-01") == []
    economy.monthly["freight"] = 2 * economy.monthly["sales"]
    unused = "A column of monthly.csv is not used (not in the catalog): freight"
    assert warnings("2015-10-02") == [f"{unused} (new)."]
    economy.monthly.loc["2015-09", "jobs"] = 150.0
    assert warnings("2015-10-05") == [f"{unused}."]

    economy.monthly["rail"] = 3 * economy.monthly["sales"]
    with (tmp_path / "catalog.toml").open("a") as catalog:
        catalog.write("freight = { code = 5 }\nrail = { code = 5 }\n")
    assert warnings("2015-10-06") == ["New in monthly.csv, and now in use: rail."]
    economy.monthly.loc["2015-09", "output"] = 150.0
    assert warnings("2015-10-07") == []


def test_what_a_catalog_leaves_out_of_a_publishers_panel_is_no_warning(shared):
    files = [shared / "fred_md/2026-02-MD.csv", shared / "fred_qd/2026-02-QD.csv"]
    inputs = load(make_plan("us-gdp"), Executor(), data=files)
    assert len(inputs.dataset.unused()) > 100
    assert inputs.warnings == ()
