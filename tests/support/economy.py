"""A small made-up economy driven by one factor, as frames and as a study on disk."""

from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from factorcast.data_catalog.catalog import Catalog
from factorcast.data_catalog.panel import UNDATED, Panel, Vintages, by_frequency
from factorcast.data_catalog.realtime.dataset import Dataset

LAGS = {"output": 1, "orders": 1, "jobs": 1, "sales": 2, "trade": 2, "survey": 0, "gdp": 2}
MODELS = """
[models.ar]
[models.pc-bridge]
n_factors = 1
[models.ml-dfm]
n_factors = 1
"""


@dataclass(frozen=True)
class Economy:
    monthly: pd.DataFrame
    quarterly: pd.DataFrame

    @classmethod
    def simulate(cls, seed=0, first="2000-01", last="2015-12"):
        rng = np.random.default_rng(seed)
        months = pd.period_range(first, last, freq="M")
        factor = np.zeros(len(months))
        for month in range(1, len(months)):
            factor[month] = 0.7 * factor[month - 1] + rng.normal()
        growth = 0.002 + 0.004 * (factor[:, None] + 0.7 * rng.normal(size=(len(months), 5)))
        monthly = pd.DataFrame(100 * np.exp(growth.cumsum(axis=0)), months, list(LAGS)[:5])
        monthly["survey"] = 50 + 3 * (factor + rng.normal(size=len(months)))
        hidden = (0.002 + 0.002 * (factor + 0.5 * rng.normal(size=len(months)))).cumsum()
        gdp = 1000 * np.exp(pd.Series(hidden).groupby(months.asfreq("Q")).mean())
        return cls(monthly, gdp.to_frame("gdp"))

    def known_at(self, origin):
        """What the lags allow, worked out cell by cell."""
        origin = pd.Period(origin, "M")

        def cut(frame):
            ends = frame.index.asfreq("M", how="E")
            return frame.apply(lambda column: column.where(ends + LAGS[column.name] <= origin))

        return Economy(*(cut(frame).dropna(how="all") for frame in (self.monthly, self.quarterly)))

    def changed(self, name, change):
        """With `change` applied in place to a copy of one series."""
        part = "quarterly" if name == "gdp" else "monthly"
        frame, column = getattr(self, part).copy(), getattr(self, part)[name].copy()
        change(column)
        frame[name] = column
        return replace(self, **{part: frame})

    def panel(self):
        return Panel(by_frequency([self.monthly, self.quarterly]))

    def dataset(self, **options):
        return Dataset(catalog(), [Vintages("economy", {UNDATED: self.panel()})], **options)

    def save(self, folder):
        self.monthly.rename_axis("period").to_csv(folder / "monthly.csv")
        self.quarterly.rename_axis("period").to_csv(folder / "quarterly.csv")

    def study(self, folder, models=MODELS, top="", tables="", start="2012-01"):
        """Write the data, a catalog and a study of GDP. Returns the study's path."""
        folder = Path(folder)
        folder.mkdir(parents=True, exist_ok=True)
        self.save(folder)
        entries = (
            f"{name} = {{ {', '.join(f'{key} = {value!r}' for key, value in entry.items())} }}"
            for name, entry in _entries().items()
        )
        files = 'files = [{ path = "monthly.csv" }, { path = "quarterly.csv" }]'
        (folder / "catalog.toml").write_text("\n".join([files, "[series]", *entries, ""]))
        (folder / "economy.toml").write_text(
            f'catalog = "catalog.toml"\nhorizons = [-1, 0, 1, 2, 3, 4, 5]\n{top}\n'
            '[targets.gdp]\nscale = "compounded"\nunit = "% annualised"\n'
            f'[evaluation]\nstart = "{start}"\nbenchmark = "ar"\n{tables}\n{models}'
        )
        return folder / "economy.toml"


def catalog():
    return Catalog(series=_entries())


def _entries():
    return {
        name: {
            "title": name.title(),
            "lag": lag,
            "code": 1 if name == "survey" else 5,
            "frequency": "quarterly" if name == "gdp" else "monthly",
            "group": "Soft" if name == "survey" else "Hard",
        }
        for name, lag in LAGS.items()
    }
