import pandas as pd
from economy import Economy


def test_a_backfill_shows_its_scores_where_there_are_outcomes(cli, prefect_api, tmp_path):
    models = "[models.ar]\n[models.long]\nmethod = 'ar'\nlags = 4"
    study = Economy.simulate().known_at("2015-08").study(tmp_path, models, start="2014-01")
    printed = cli("backfill", study, "--from", "2014-01", "--to", "2014-12", "--out", ".").out
    scores = pd.read_csv("scores.csv").query("model == 'long'").sort_values("horizon")
    row = ["long", *(f"{ratio:.2f}" for ratio in scores["relative_mse"])]
    assert row in [line.split() for line in printed.splitlines()]

    status, printed, _ = cli("backfill", study, "--from", "2015-08", "--to", "2015-08")
    assert (status, "MSE" in printed, "report.html" in printed) == (0, False, True)
