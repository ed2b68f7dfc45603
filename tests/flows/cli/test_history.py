import re

import pandas as pd
import pytest

from factorcast.tasks.record.files import QUANTITY, Record


@pytest.fixture
def record():
    """Three issues, of which the second repeats the first, and the outcome 2."""
    record = Record("us-gdp")
    what = dict(zip(QUANTITY, ["sample", "GDPC1", "growth", "2020Q1", 0], strict=True))
    for forecast in 5.0, 5.0, 1.0:
        rows = pd.DataFrame({"model": ["ar", "best"], "headline": [False, True]})
        record.append(
            "forecasts",
            rows.assign(**what, origin="2020-03", as_of="2020-03-31", forecast=forecast),
        )
    record.append(
        "outcomes", pd.DataFrame([what]).assign(origin="2020-05", as_of="2020-05-29", value=2.0)
    )


def test_a_forecast_that_was_issued_twice_is_scored_once(record, cli):
    printed = cli("history", "us-gdp").out
    assert re.search(r"best +GDPC1 +0 +2 +2.24 +2.00", printed)
    assert max(map(len, printed.splitlines())) <= 80
    assert len(cli("history", "us-gdp", "--csv").out.splitlines()) == 1 + 6


def test_models_can_be_chosen(record, cli):
    assert "model ar," in cli("history", "us-gdp", "--models", "ar").out
    assert "Did you mean 'best'" in cli("history", "us-gdp", "--models", "bset").err
