"""What it costs to detect and check a file's layout, over parsing a layout that is known."""

from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.harness import Comparison, seconds
from factorcast.data_catalog.readers import read_panel


def run(data: Path) -> Iterator[Comparison]:
    path = data / "fred_md" / "2026-02-MD.csv"
    yield Comparison(
        "Read one FRED-MD vintage, with detection and checks",
        seconds(lambda: read_panel(path)),
        "pandas.read_csv, told the layout",
        seconds(lambda: pd.read_csv(path, skiprows=[1], index_col=0, parse_dates=True)),
    )
