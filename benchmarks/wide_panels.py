"""What width costs: `init` on 1,300 series, and 100 quarterly series beside FRED-MD.

A run is all stages from reading the files to the scores, on one thread with an empty cache.
"""

import logging
from collections.abc import Iterator
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
import pandas as pd

from benchmarks.harness import Comparison, empty_home, seconds
from factorcast.data_catalog.readers import read_panel
from factorcast.flows import backtest, propose

_ORIGINS = "2016-01", "2016-12"


def run(data: Path) -> Iterator[Comparison]:
    logging.disable(logging.INFO)
    with TemporaryDirectory() as folder:
        yield from quarterly_series(data, Path(folder))
        yield first_study(data, Path(folder))


def quarterly_series(data: Path, folder: Path) -> Iterator[Comparison]:
    few, many = (us_study(data, folder, count) for count in (0, 100))
    run_seconds(many)  # loads the kernels
    alone = run_seconds(few)
    rival, target = "GDP alone", 1 / 3
    name = "12 origins of init's study with 100 more quarterly series"
    yield Comparison(name, run_seconds(many), rival, alone, target)

    # `init` gives the factor models only the monthly groups of so wide a panel.
    lines = many.read_text("utf-8").splitlines()
    many.write_text("\n".join(line for line in lines if not line.startswith("groups")), "utf-8")
    ours = run_seconds(many)
    yield Comparison(f"{name}, all of them in every model", ours, rival, alone, target)
    ours, alone = (run_seconds(study, "ml-dfm") for study in (many, few))
    yield Comparison(f"{name}, all of them in ml-dfm alone", ours, rival, alone, target)


def first_study(data: Path, folder: Path) -> Comparison:
    """On the Canadian panel and noisy copies of it."""
    panel = read_panel(data / "canada" / "can_md.csv.xz").frames["M"]
    size, rng = panel.pct_change().abs().median().clip(upper=0.05), np.random.default_rng(0)
    copies = [
        (panel * (1 + size.to_numpy() * rng.normal(size=panel.shape))).add_suffix(f"_{copy}")
        for copy in range(3)
    ]
    pd.concat([panel, *copies], axis=1).iloc[:, :1300].to_csv(path := folder / "wide.csv")
    study = folder / "wide.toml"
    ours = seconds(lambda: propose(path, "GDP_new").save(study), repeats=1, warm_up=False)
    theirs = run_seconds(study, "ridge")
    return Comparison("init on 1,300 series", ours, "12 origins of its ar and ridge", theirs, 1)


def us_study(data: Path, folder: Path, count: int) -> Path:
    """GDP, FRED-MD, and the first `count` series of FRED-QD that are not in it."""
    monthly = data / "fred_md" / "2026-02-MD.csv"
    taken = {name.rstrip("x").upper() for name in read_panel(monthly).frames["M"]} | {"GDPC1"}
    quarterly = read_panel(data / "fred_qd" / "2026-02-QD.csv").frames["Q-DEC"]
    others = [name for name in quarterly if name.rstrip("x").upper() not in taken]
    proposal = propose([monthly, quarterly[["GDPC1", *others[:count]]]], "GDPC1")
    return proposal.save(folder / f"us-{count}.toml")


def run_seconds(study: Path, *models: str) -> float:
    def once() -> None:
        with empty_home():
            found = backtest(study, (), *_ORIGINS, models, workers=1).forecasts
        assert (found["status"] == "ok").all()

    return seconds(once, repeats=1, warm_up=False)
