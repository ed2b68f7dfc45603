"""Plain PLS, fitted and applied, against scikit-learn and ikpls."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
from ikpls.numpy import PLS
from sklearn.cross_decomposition import PLSRegression

from benchmarks.harness import Comparison, seconds
from factorcast.data_catalog.readers import ReadOptions, read_panel
from factorcast.data_catalog.transforms import transform
from factorcast.models.arrays import Floats
from factorcast.models.sparse.components import sparse_pls
from factorcast.models.sparse.pls import SparsePLS


def _ours(x: Floats, y: Floats, k: int) -> Floats:
    return SparsePLS(k, sparsity=0).fit(x, y).predict(x[-1:]).to_numpy()


def _scikit_learn(x: Floats, y: Floats, k: int) -> Floats:
    return np.ravel(PLSRegression(k).fit(x, y).predict(x[-1:]))


def _ikpls(x: Floats, y: Floats, k: int, scale: bool = True) -> Floats:
    model = PLS(algorithm=1, center_X=scale, center_Y=scale, scale_X=scale, scale_Y=scale)
    model.fit(x, y, k)
    return np.ravel(model.predict(x[-1:], n_components=k))


def _kernel(x: Floats, y: Floats, k: int) -> Floats:
    path = sparse_pls(x.T, y, k, 0)
    return np.asarray(x[-1:] @ (path.slopes[-1] @ path.rotations[-1]))


def _compare(
    job: str, ours: Callable[[], Floats], rival: str, theirs: Callable[[], Floats]
) -> Comparison:
    np.testing.assert_allclose(ours(), theirs(), rtol=1e-8)
    return Comparison(job, seconds(ours, 30), rival, seconds(theirs, 30))


def run(data: Path) -> Iterator[Comparison]:
    panel = read_panel(data / "fred_md" / "2015-01.csv", ReadOptions())
    frame = transform(panel.frames["M"], panel.codes).iloc[14:540].dropna(axis=1)
    x, y = frame.to_numpy()[:-1], frame["CPIAUCSL"].to_numpy()[1:]
    z = np.asfortranarray((x - x.mean(axis=0)) / x.std(axis=0))
    for k in (2, 5):
        job = f"PLS, {k} components of {x.shape[0]} x {x.shape[1]}"
        ours = partial(_ours, x, y, k)
        yield _compare(job, ours, "scikit-learn", partial(_scikit_learn, x, y, k))
        yield _compare(job, ours, "ikpls", partial(_ikpls, x, y, k))
        # A study standardises once an origin, and this is what it repeats.
        yield _compare(
            f"{job}, already standardised",
            partial(_kernel, z, y - y.mean(), k),
            "ikpls",
            partial(_ikpls, z, y - y.mean(), k, scale=False),
        )
