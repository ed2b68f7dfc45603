"""The sentences on why a forecast moved."""

import pytest
from economy import Economy

from factorcast.flows import backtest
from factorcast.tasks.report.cards import card
from factorcast.tasks.report.changes import latest_change, leading_request


@pytest.mark.parametrize(
    ("shock", "moved", "surprise"), [(12, "raised", "above"), (-12, "lowered", "below")]
)
def test_the_story_names_a_planted_surprise_and_its_direction(shock, moved, surprise, tmp_path):
    economy = Economy.simulate().known_at("2015-09")
    economy = economy.changed("survey", lambda x: x.loc.__setitem__("2015-09", 50 + shock))
    models = '[models.ar]\n[models.ml-dfm]\nseries = ["survey"]'
    results = backtest(economy.study(tmp_path, models, start="2015-08"))._results
    change = latest_change(results, leading_request(results, "gdp"), None)
    story = card(results, "gdp", change).story
    assert story.startswith(f"The forecast was {moved} mainly by new data on “Soft”.")
    assert f"was Survey for Sep 2015, which came in {surprise} what was expected" in story
