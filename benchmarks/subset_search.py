"""The 12,950 regressions of one origin: one Gram matrix against a least-squares call for each."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from benchmarks.harness import Comparison, seconds
from factorcast.data_catalog.readers import ReadOptions, read_panel
from factorcast.data_catalog.transforms import transform
from factorcast.models.methods.factors.pca import PCAFactors
from factorcast.models.methods.subspace.search import search, subsets
from factorcast.models.numerics.arrays import Floats


def run(data: Path) -> Iterator[Comparison]:
    panel = read_panel(data / "fred_qd" / "2026-02-QD.csv", ReadOptions())
    frame = transform(panel.frames["Q-DEC"], panel.codes).iloc[4:244]  # 1960 to 2019
    factors = PCAFactors(24).fit(frame).factors.to_numpy()
    prices = frame["CPIAUCSL"].to_numpy()
    y, controls = np.append(prices[1:], np.nan), np.column_stack([np.ones(len(prices)), prices])
    joint = np.hstack([controls, factors])
    models = [np.concatenate([[0, 1], 2 + row[row >= 0]]) for row in subsets(24, 4)]

    def ours() -> Floats:
        return search(y, controls, factors, 4).means

    def loop() -> Floats:
        return np.array([joint[-1, m] @ np.linalg.lstsq(joint[:-1, m], y[:-1])[0] for m in models])

    np.testing.assert_allclose(ours(), loop(), atol=1e-12)
    yield Comparison(
        f"{len(models):,} regressions on {len(y)} quarters",
        seconds(ours),
        "a loop of numpy.linalg.lstsq",
        seconds(loop, repeats=3, warm_up=False),
        target=50,
        note="The forecasts are the same.",
    )
