"""Twelve LAD factors of the US panel, from cold, against one singular value decomposition."""

from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.harness import Comparison, seconds
from factorcast.data_catalog.readers import ReadOptions, read_panel
from factorcast.data_catalog.transforms import transform
from factorcast.models.methods.factors.lad import LADFactors


def run(data: Path) -> Iterator[Comparison]:
    levels = read_panel(data / "fred_md" / "2015-01.csv", ReadOptions())
    transformed = transform(levels.frames["M"], levels.codes)
    panel = transformed.loc["1971-02":"2011-04"].dropna(axis="columns")
    values = panel.to_numpy()
    svd = seconds(lambda: np.linalg.svd(values, full_matrices=False))
    for estimator in LADFactors(12, scale="mad"), LADFactors(12, scale="sd"):
        yield Comparison(
            job=f"12 LAD factors of {len(panel)} x {panel.shape[1]}, scale {estimator.scale}",
            ours=seconds(partial(estimator.fit, panel)),
            rival="one thin numpy SVD",
            theirs=svd,
            target=1 / 50,
            note=f"{estimator.fit(panel).n_iter} rounds of weighted medians",
        )
