"""The brief's table of past accuracy."""

from economy import Economy

from factorcast.flows import backtest
from factorcast.tasks.report.accuracy import accuracy

SUBSAMPLE = "[evaluation.subsamples]\ncalm = { without_years = [2012] }"


def test_the_figures_are_those_of_past_forecasts_at_the_same_distance(tmp_path):
    economy = Economy.simulate().known_at("2015-08")
    study = economy.study(tmp_path, tables=SUBSAMPLE, start="2010-01")
    past = backtest(study).forecasts.query("horizon == 1").dropna(subset="actual")
    # The benchmark is not asked for, so it has no row of its own in the scores.
    (table,) = accuracy(backtest(study, models="ml-dfm")._results)

    calm = past[~past["period"].str.startswith("2012")]
    for row, first, sample, rows in zip(
        table.rows, ("2015Q3", ""), ("all periods", "without 2012"), (past, calm), strict=False
    ):
        own, rival = (rows[rows["model"] == model] for model in ("ml-dfm", "ar"))
        errors = [((x["forecast"] - x["actual"]) ** 2).mean() ** 0.5 for x in (own, rival)]
        held = [
            own["actual"].between(own[f"lower_{n}"], own[f"upper_{n}"]).mean() for n in (68, 90)
        ]
        figures = [*map("{:.2f}".format, errors), *map("{:.0%}".format, held)]
        assert row == [first, sample, str(len(own)), *figures]
    assert len(table.rows) >= 4
