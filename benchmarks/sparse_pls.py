"""Plain PLS, fitted and applied, against scikit-learn and ikpls."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd
from ikpls.numpy import PLS
from sklearn.cross_decomposition import PLSRegression

from benchmarks.harness import Comparison, seconds
from factorcast.data_catalog.readers import ReadOptions, read_panel
from factorcast.data_catalog.transforms import transform
from factorcast.models.methods.sparse.components import sparse_pls
from factorcast.models.methods.sparse.pls import SparsePLS
from factorcast.models.numerics.arrays import Floats

Table = Floats | pd.DataFrame
Column = Floats | pd.Series


def _ours(x: Table, y: Column, new: Table, k: int) -> Floats:
    return SparsePLS(k, sparsity=0).fit(x, y).predict(new).to_numpy()


def _scikit_learn(x: Table, y: Column, new: Table, k: int) -> Floats:
    return np.ravel(PLSRegression(k).fit(x, y).predict(new))


def _ikpls(x: Table, y: Column, new: Table, k: int, scale: bool = True) -> Floats:
    model = PLS(algorithm=1, center_X=scale, center_Y=scale, scale_X=scale, scale_Y=scale)
    model.fit(x, y, k)
    return np.ravel(model.predict(new, n_components=k))


def _kernel(x: Floats, y: Floats, new: Floats, k: int) -> Floats:
    path = sparse_pls(x.T, y, k, 0)
    return np.asarray(new @ (path.slopes[-1] @ path.rotations[-1]))


def _compare(
    job: str, ours: Callable[[], Floats], rival: str, theirs: Callable[[], Floats]
) -> Comparison:
    np.testing.assert_allclose(ours(), theirs(), rtol=1e-8)
    return Comparison(job, seconds(ours, 100), rival, seconds(theirs, 100), target=1)


def run(data: Path) -> Iterator[Comparison]:
    panel = read_panel(data / "fred_md" / "2015-01.csv", ReadOptions())
    frame = transform(panel.frames["M"], panel.codes).iloc[14:540].dropna(axis=1)
    past, target = frame[:-1], frame["CPIAUCSL"].shift(-1)[:-1]
    x, y = np.array(past, order="C"), np.array(target)
    z = np.asfortranarray((x - x.mean(axis=0)) / x.std(axis=0))
    inputs = {"arrays": (x, y, frame[-1:].to_numpy()), "frames": (past, target, frame[-1:])}
    for k in (2, 5):
        job = f"PLS, {k} components of {x.shape[0]} x {x.shape[1]}"
        for kind, given in inputs.items():
            for name, rival in ("scikit-learn", _scikit_learn), ("ikpls", _ikpls):
                ours, theirs = partial(_ours, *given, k), partial(rival, *given, k)
                yield _compare(f"{job}, from {kind}", ours, name, theirs)
        # A study standardises once an origin, and this is what it repeats.
        centred = z, y - y.mean(), z[-1:], k
        theirs = partial(_ikpls, *centred, scale=False)
        yield _compare(f"{job}, already standardised", partial(_kernel, *centred), "ikpls", theirs)
